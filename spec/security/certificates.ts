import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { folderWith } from "../support";

interface Wanted {
  /** Its subjectAltName, for a server. */
  readonly names?: string;
  readonly expired?: boolean;
}

const NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"];

/** So that the machine's own openssl.cnf adds nothing. */
const CONFIG = `
[req]
distinguished_name = subject
[subject]
[authority]
basicConstraints = critical, CA:TRUE
keyUsage = keyCertSign
[ca]
default_ca = signing
[signing]
database = issued.txt
new_certs_dir = .
rand_serial = yes
default_md = sha256
policy = any
unique_subject = no
copy_extensions = copy
[any]
organizationName = supplied
commonName = supplied
`;

/** A new certificate authority, in a folder that goes when the run ends. */
export function newAuthority(name: string) {
  const folder = folderWith({ "openssl.cnf": CONFIG, "issued.txt": "" });
  const openssl = (command: string, ...args: string[]) =>
    execFileSync("openssl", [command, "-config", "openssl.cnf", ...args], { cwd: folder, stdio: "pipe" });
  const itself = ["-x509", "-extensions", "authority", "-days", "2", "-subj", `/CN=${name}`];
  openssl("req", ...NEW_KEY, ...itself, "-keyout", "ca.key", "-out", "ca.pem");
  let count = 0;

  return {
    file: join(folder, "ca.pem"),

    /** MongoDB takes a certificate with the servers' organization for a server's, so clients get another. */
    issue(commonName: string, { names, expired }: Wanted = {}) {
      const organization = names ? "servers" : "clients";
      const request = ["-subj", `/O=${organization}/CN=${commonName}`, "-keyout", "key.pem", "-out", "request.pem"];
      openssl("req", ...NEW_KEY, ...request, ...(names ? ["-addext", `subjectAltName=${names}`] : []));
      const dates = expired ? ["-startdate", "200101000000Z", "-enddate", "200102000000Z"] : ["-days", "2"];
      const signer = ["-cert", "ca.pem", "-keyfile", "ca.key"];
      const certificate = openssl("ca", "-batch", "-notext", ...signer, ...dates, "-in", "request.pem");
      const file = join(folder, `issued-${++count}.pem`);
      writeFileSync(file, Buffer.concat([certificate, readFileSync(join(folder, "key.pem"))]));
      return { file, subject: `CN=${commonName},O=${organization}` };
    },
  };
}
