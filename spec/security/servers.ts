// Servers that demand TLS and a login. The kit's own set-up speaks neither, so these are set up here.
import { randomBytes, randomUUID } from "node:crypto";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import once from "lodash/once";
import { MongoClient } from "mongodb";
import { Member } from "../../lib/testing/mongod/member";
import { folderWith, until } from "../support";
import { newAuthority } from "./certificates";

export type Secured = Awaited<ReturnType<typeof startSecured>>;

export const authority = once(() => newAuthority("Spec authority"));

const ROOT = { username: "root", password: randomUUID() };
const QUICK = ["--journalCommitInterval=10", "--setParameter=periodicNoopIntervalSecs=1"];
/** The least that the server takes. Its default makes each login slow on purpose. */
const QUICK_LOGINS = "--setParameter=scramSHA256IterationCount=5000";

export function tlsArgs(certificate: string) {
  return ["--tlsMode=requireTLS", `--tlsCertificateKeyFile=${certificate}`, `--tlsCAFile=${authority().file}`];
}

/** A replica set of one member, or a router in front of one such shard. `root` is a client that may do everything. */
export async function startSecured(kind: "replica set" | "cluster") {
  const keyFile = join(folderWith({ key: randomBytes(24).toString("hex") }), "key");
  chmodSync(keyFile, 0o600);
  const args = [
    ...tlsArgs(authority().issue("server", { names: "IP:127.0.0.1" }).file),
    "--tlsAllowConnectionsWithoutCertificates",
    `--keyFile=${keyFile}`,
    QUICK_LOGINS,
  ];
  const members: Member[] = [];
  const stopMembers = () => Promise.all(members.map((member) => member.stop()));

  async function startSet(name: string, ...role: string[]) {
    const member = await Member.start({ args: [...args, ...QUICK, `--replSet=${name}`, "--oplogSize=128", ...role] });
    members.push(member);
    await withoutLogin(member, async (admin) => {
      await admin.command({ replSetInitiate: { _id: name, members: [{ _id: 0, host: member.address }] } });
      await until("it is the primary", async () => (await admin.command({ hello: 1 })).isWritablePrimary);
    });
    return member;
  }

  try {
    const [first, shard] = await Promise.all(
      kind === "cluster" ? [startSet("config", "--configsvr"), startSet("shard", "--shardsvr")] : [startSet("secured")],
    );
    if (shard) members.push(await Member.start({ routesFor: `config/${first.address}`, args }));
    const front = members.at(-1);
    await withoutLogin(front, (admin) =>
      admin.command({ createUser: ROOT.username, pwd: ROOT.password, roles: ["root"] }),
    );
    const root = await clientOf(front, { auth: ROOT }).connect();
    if (shard) await root.db("admin").command({ addShard: `shard/${shard.address}` });
    return { address: front.address, root, stop: () => root.close().finally(stopMembers) };
  } catch (error) {
    await stopMembers();
    throw error;
  }
}

function clientOf({ address }: Member, options = {}) {
  const trusting = { tls: true, tlsCAFile: authority().file };
  return new MongoClient(`mongodb://${address}`, { directConnection: true, ...trusting, ...options });
}

/** A server with no users yet lets a local client set it up. */
async function withoutLogin(member: Member, work) {
  const client = clientOf(member);
  try {
    await work(client.db("admin"));
  } finally {
    await client.close();
  }
}
