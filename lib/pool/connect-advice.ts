// What to change when a server is there, and TLS or the login stands in the way.
import type { Settings } from "../config/settings";
import { isError } from "../values/objects";
import { hasCertificate, isRefusedLogin, loginAdvice } from "./denials";

/** By the code of Node's own error. */
const CERTIFICATE_ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /SELF_SIGNED_CERT|^UNABLE_TO_(GET_ISSUER_CERT|VERIFY_LEAF)|^CERT_(UNTRUSTED|SIGNATURE_FAILURE)/,
    "The server's certificate is not signed by an authority that this process trusts. Set driver.tlsCAFile to that authority's certificate.",
  ],
  [
    /^ERR_TLS_CERT_ALTNAME_INVALID/,
    "The server's certificate is for another host. Connect by a name that it lists, or issue one that lists this name. A replica set's members are reached by the names in its own configuration.",
  ],
  [
    /^CERT_(HAS_EXPIRED|NOT_YET_VALID)/,
    "The server's certificate, or its authority's, is not valid at this date. Renew it, or correct this machine's clock.",
  ],
];

/** The driver's words and Node's for a socket that the server accepted, and closed without a reply. */
const HUNG_UP = /^connection \S+ to \S+ closed|ECONNRESET|EPIPE|alert/;
const NO_TLS_REPLY = /before secure TLS connection was established|wrong version number/;

/** For a refused login or certificate, which the driver may have put under errors of its own. */
export function accessAdvice(error: unknown, settings: Settings): string | undefined {
  if (!isError(error)) return undefined;
  if (isRefusedLogin(error)) return loginAdvice(settings);
  const { code } = error as NodeJS.ErrnoException;
  return CERTIFICATE_ADVICE.find(([codes]) => codes.test(String(code)))?.[1] ?? accessAdvice(error.cause, settings);
}

/** A server gives no reason when it hangs up on a first connection, so this goes by what the client offered. */
export function hangUpAdvice({ message }: Error, settings: Settings, usesTls: boolean): string | undefined {
  const hungUp = (reason: string): string =>
    `The server hung up, as it does when ${reason}. Otherwise check that MongoDB is running at that port.`;
  if (NO_TLS_REPLY.test(message)) return hungUp("it has no TLS. Turn TLS on there, or set tls: false");
  if (!HUNG_UP.test(message)) return undefined;
  if (!usesTls) return hungUp("it requires TLS. Set tls: true");
  return hasCertificate(settings)
    ? hungUp("the client's certificate has expired, or is from an authority that it does not trust. Issue a new one")
    : hungUp("it requires a client certificate. Set driver.tlsCertificateKeyFile");
}
