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
}

const STATEMENTS: Record<string, string> = { update: "update", remove: "delete" };

/** The commands that a database received while `work` ran, from the server's own profiler. */
export async function commandsDuring(db: Db, work: () => unknown): Promise<ReceivedCommand[]> {
  // The default of 1 MB would silently lose the oldest rows of a long run.
  const profile = await db.createCollection("system.profile", { capped: true, size: 64 * 1024 * 1024 });
  await db.command({ profile: 2 });
  try {
    await work();
    const entries = await profile.find({ appName: { $ne: NATIVE_APP_NAME } }).toArray();
    return entries.map((entry) => ({
      name: STATEMENTS[entry.op] ?? Object.keys(entry.command)[0],
      collection: entry.ns.slice(db.databaseName.length + 1),
      command: entry.command,
      entry,
    }));
  } finally {
    await db.command({ profile: 0 });
    await profile.drop();
  }
}
