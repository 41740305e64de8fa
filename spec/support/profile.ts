import type { Db, Document } from "mongodb";
import { NATIVE_APP_NAME } from "./servers";

export interface ReceivedCommand {
  /** "find", "getMore", "insert", "update", "delete", "aggregate" and so on. */
  name: string;
  collection: string;
  /** As the server logged it. An update or a delete is one entry per statement, `{ q, u, … }`. */
  command: Document;
  /** The profiler's whole row, with `ninserted`, `nreturned`, `planSummary` and more. */
  entry: Document;
  /** The place of the shard that received it. */
  shard: number;
}

const STATEMENTS: Record<string, string> = { update: "update", remove: "delete" };

/** The commands that a database received while `work` ran, from the profiler of each server that has a part of it. */
export async function commandsDuring(shards: Db[], work: () => unknown): Promise<ReceivedCommand[]> {
  for (const db of shards) {
    // The default of 1 MB would silently lose the oldest rows of a long run.
    await db.createCollection("system.profile", { capped: true, size: 64 * 1024 * 1024 });
    await db.command({ profile: 2 });
  }
  try {
    await work();
    const received = (await Promise.all(shards.map(receivedBy))).flat();
    return shards.length > 1 ? received.sort((one, other) => one.entry.ts - other.entry.ts) : received;
  } finally {
    for (const db of shards) {
      await db.command({ profile: 0 });
      await db.dropCollection("system.profile");
    }
  }
}

async function receivedBy(db: Db, shard: number): Promise<ReceivedCommand[]> {
  const filter = { appName: { $ne: NATIVE_APP_NAME } };
  return (await db.collection("system.profile").find(filter).toArray()).map((entry) => ({
    name: STATEMENTS[entry.op] ?? Object.keys(entry.command)[0],
    collection: entry.ns.slice(db.databaseName.length + 1),
    command: entry.command,
    entry,
    shard,
  }));
}
