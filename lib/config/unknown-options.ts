// The driver gives only the position of an option that it does not know, since the name may be part of a password.
import { suggest } from "./nearest";
import { partsOf } from "./uri";

/** Options of earlier drivers and of Mongoose, with the one that has taken each one's place, if any has. */
const RETIRED = new Map<string, string | undefined>([
  ["usenewurlparser", undefined],
  ["useunifiedtopology", undefined],
  ["usecreateindex", undefined],
  ["usefindandmodify", undefined],
  ["autoreconnect", undefined],
  ["reconnecttries", undefined],
  ["reconnectinterval", undefined],
  ["keepalive", undefined],
  ["poolsize", `the setting "pool"`],
  ["sslca", "tlsCAFile"],
  ["sslvalidate", "tlsAllowInvalidCertificates"],
]);

const COMMON = [
  "appName",
  "authMechanism",
  "authSource",
  "compressors",
  "connectTimeoutMS",
  "directConnection",
  "maxIdleTimeMS",
  "readConcernLevel",
  "readPreference",
  "replicaSet",
  "retryReads",
  "retryWrites",
  "serverSelectionTimeoutMS",
  "socketTimeoutMS",
  "tlsCAFile",
  "tlsCertificateKeyFile",
  "wtimeoutMS",
];

const HOLDS_SECRET = /password|authMechanismProperties/i;

/** Says which options the driver's `reason` is about, if it is about unknown ones. */
export function unknownOptions(uri: string, reason: string): string | undefined {
  const positions = /unsupported options, at position: ([\d, ]+)/.exec(reason)?.[1];
  const options = [...new URLSearchParams(partsOf(uri)?.query)];
  return positions
    ?.split(",")
    .map((position) => aboutOption(options, Number(position) - 1))
    .join(" ");
}

function aboutOption(options: readonly [name: string, value: string][], place: number): string {
  const [name = ""] = options[place] ?? [];
  if (RETIRED.has(name.toLowerCase())) {
    const successor = RETIRED.get(name.toLowerCase());
    return `"uri" has the option ${name}, which the driver no longer takes. ${successor ? `Use ${successor}` : "Remove it"}.`;
  }
  if (name.startsWith("amp;")) return `"uri" has "&amp;" before option ${place + 1}. Write "&".`;
  const mayBeSecret =
    options.slice(0, place).some(([earlier]) => HOLDS_SECRET.test(earlier)) ||
    options.slice(place).some((later) => later.join().includes("@"));
  if (mayBeSecret || !/^[\w.-]{1,40}$/.test(name))
    return `"uri" has an unknown option at position ${place + 1}. Remove it. If it is part of a password, that must be percent-encoded.`;
  return `"uri" has the unknown option ${name}.${suggest(name, COMMON) || " Remove it."}`;
}
