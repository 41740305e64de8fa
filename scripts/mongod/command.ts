import { MongoClient, type Document } from "mongodb";
import type { Member } from "./member";

/** Sends one command to that very process, whatever its role in a replica set. */
export async function command(member: Member, body: Document, database = "admin"): Promise<Document> {
  const client = new MongoClient(`mongodb://${member.address}`, { directConnection: true });
  try {
    return await client.db(database).command(body);
  } finally {
    await client.close();
  }
}
