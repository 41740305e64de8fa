// The client options that have no effect on Poutine's operations. The driver itself warns of `timeoutMS`.
import type { Document } from "mongodb";
import { warnOnce } from "./warning";

const NEEDS_TLS = ["tlsCAFile", "tlsCRLFile", "tlsCertificateKeyFile", "ca", "cert", "crl", "key", "pfx"];

/** Each option, the value that is ignored, and what happens instead. */
const IGNORED: readonly (readonly [string, boolean, string])[] = [
  ["raw", true, "rows are always decoded. It holds in db.driver"],
  ["forceServerObjectId", true, "a row gets its id before it is sent. It holds in db.driver"],
  ["serializeFunctions", true, "functions are not stored. Store a Code instead"],
  ["ignoreUndefined", false, "a property that is undefined is not stored. Store null instead"],
  ["checkKeys", true, "the driver reads it only from the options of a single call"],
];

/** `options` are the driver's reading of both the URI and `driver`. */
export function warnOfIgnored(configuration: string, options: Document): void {
  for (const [option, value, instead] of IGNORED)
    if (options[option] === value) warnIgnored(configuration, `"${option}" is ignored: ${instead}.`);
  for (const option of options.tls ? [] : NEEDS_TLS) {
    if (options[option] !== undefined)
      warnIgnored(configuration, `"${option}" is ignored, and nothing is encrypted. Set tls: true.`);
  }
}

/** Says each thing once. */
export function warnIgnored(configuration: string, what: string): void {
  warnOnce("POUTINE_IGNORED_OPTION", `Configuration "${configuration}": ${what}`);
}
