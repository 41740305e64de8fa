import { MongoClient, type Auth, type Document } from "mongodb";
import type { Member } from "./member";

/** Sends one command to that very process, whatever its role in a replica set. */
export async function command(member: Member, body: Document, database = "admin", auth?: Auth): Promise<Document> {
  const client = new MongoClient(`mongodb://${member.address}`, { directConnection: true, ...(auth && { auth }) });
  try {
    return await client.db(database).command(body);
  } finally {
    await client.close();
  }
}
