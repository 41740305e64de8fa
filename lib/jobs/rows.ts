// What a queue's own calls read and write. docs/jobs.md has the format of the rows.
import { type Document, DuplicateKeyError, ObjectId } from "../index";
import type { Home } from "./home";
import type { AddJobOptions, JobCounts } from "./types";

export const PRIMARY = { readPreference: "primary" } as const;
export const BACK_TO_WAITING = { state: "waiting", returned: "$_id" };

const IS_NEW = { $eq: [{ $type: "$attempt" }, "missing"] };
/** An add loses a race only if a twin appears, and then loses again only if that twin starts and another appears. */
const MAX_RACES = 10;

/** The jobs of a queue that a caller means: all of them, or those of the database that it is in. */
export function callersJobs({ callersDatabase }: Home, queue: string): Document {
  return callersDatabase === undefined ? { queue } : { queue, database: callersDatabase };
}

/**
 * One upsert, since a refused insert would end the caller's transaction. A duplicate still writes to its twin, which
 * keeps that job from starting before the caller's commit, when it would miss what the caller wrote.
 */
export function addJob(home: Home, queue: string, payload: unknown, { at, key }: AddJobOptions): Promise<boolean> {
  const database = home.callersDatabase ?? null;
  const filter = key === undefined ? { _id: new ObjectId() } : { queue, key, database, state: "waiting" };
  const job = {
    queue: { $literal: queue },
    database: { $literal: database },
    state: "waiting",
    payload: payload === undefined ? "$$REMOVE" : { $literal: payload },
    attempt: 0,
    added_at: "$$NOW",
    due_at: at ? new Date(at) : "$$NOW",
  };
  const unlessTwin = Object.entries(job).map(([field, value]) => [field, { $cond: [IS_NEW, value, `$${field}`] }]);
  const adds = { $add: [{ $ifNull: ["$adds", 0] }, 1] };
  const change = [{ $set: key === undefined ? job : { ...Object.fromEntries(unlessTwin), adds } }];

  return home.withIndexes(async () => {
    for (let race = 1; ; race++) {
      try {
        return (await home.jobs.upsert(filter, change)).matched === 0;
      } catch (error) {
        if (!(error instanceof DuplicateKeyError) || race === MAX_RACES) throw error;
      }
    }
  });
}

export async function countJobs(home: Home, queue: string): Promise<JobCounts> {
  const counts = { waiting: 0, running: 0, dead: 0 };
  const groups = await home.jobs
    .where(callersJobs(home, queue))
    .options(PRIMARY)
    .aggregate<{ _id: keyof JobCounts; jobs: number }>([{ $group: { _id: "$state", jobs: { $sum: 1 } } }]);
  for (const { _id, jobs } of groups) counts[_id] = Number(jobs);
  return counts;
}

export async function reviveJobs(home: Home, queue: string): Promise<number> {
  const dead = { ...callersJobs(home, queue), due_at: null, state: "dead" };
  const { matched } = await home.jobs.updateAll(dead, [{ $set: { ...BACK_TO_WAITING, attempt: 0, due_at: "$$NOW" } }]);
  return matched;
}
