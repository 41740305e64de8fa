import { type Auth, type Document, MongoClient, type MongoClientOptions } from "mongodb";
import { withOptionsEscaped } from "../../config/uri";
import { releaseFakeMicrotasks } from "../../pool/fake-microtasks";
import type { Member } from "./member";

/** A client apart from every configuration. Like theirs, it works under Jest and its fake timers. */
export function ownClient(uri: string, options: MongoClientOptions = {}): MongoClient {
  return releaseFakeMicrotasks(
    new MongoClient(withOptionsEscaped(uri), {
      runtimeAdapters: { os: process.getBuiltinModule("node:os") },
      ...options,
    }),
  );
}

/** Sends one command to that very process, whatever its role in a replica set. */
export async function command(member: Member, body: Document, database = "admin", auth?: Auth): Promise<Document> {
  const client = ownClient(`mongodb://${member.address}`, { directConnection: true, ...(auth && { auth }) });
  try {
    return await client.db(database).command(body);
  } finally {
    await client.close();
  }
}
