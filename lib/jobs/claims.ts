// What a worker reads and writes. A running job's `due_at` is the end of its lease, so one index finds both the jobs
// whose time has come and those of dead workers. Only the server's clock is ever compared with it.
import { inspect, types } from "node:util";
import type { Collection, Document, ObjectId } from "../index";
import type { Settings } from "./input";
import { BACK_TO_WAITING, PRIMARY } from "./rows";

export interface ClaimedRow {
  readonly _id: ObjectId;
  readonly database: string | null;
  readonly payload: unknown;
  readonly attempt: number;
}

/** A job that was due when the worker looked. */
export interface Candidate {
  readonly _id: ObjectId;
  /** A small job that has not started yet comes whole, so that its claim needs no read. */
  readonly content?: Pick<ClaimedRow, "database" | "payload">;
}

export interface Outlook {
  readonly due: Candidate[];
  /** The ms until the next job after those is due, if one was seen. */
  readonly next: number | undefined;
}

/** A dead job has no `due_at`. */
const ANY_DATE = { $gte: new Date(-8.64e15) };
const LONGEST_ERROR = 4000;
/** In bytes. Several workers may look at a job that only one of them gets. */
const SMALL = 4096;
const IS_UNSTARTED = { $eq: ["$attempt", 0] };
const IS_DUE = { $lte: ["$due_at", "$$NOW"] };
const CONTENT = {
  $cond: [
    { $and: [IS_DUE, IS_UNSTARTED, { $lte: [{ $bsonSize: "$$ROOT" }, SMALL] }] },
    { database: "$database", payload: "$payload" },
    "$$REMOVE",
  ],
};
const ABANDONED = {
  name: "ConflictError",
  message: "The job's worker died, stalled or lost the server, and its lease ran out.",
};

const fromNow = (duration: number): Document => ({ $add: ["$$NOW", duration] });

export class Claims {
  constructor(
    private readonly jobs: Collection,
    private readonly filter: Document,
    private readonly settings: Settings,
    private readonly writing: { writeConcern?: { w: "majority" } },
  ) {}

  /** Reads the first entries of the index, due or not. A filter on `$$NOW` would scan all that are not due yet. */
  async look(limit: number): Promise<Outlook> {
    const first = await this.jobs
      .where({ ...this.filter, due_at: ANY_DATE })
      .options(PRIMARY)
      .aggregate<Candidate & { wait: number }>([
        { $sort: { due_at: 1, _id: 1 } },
        { $limit: limit },
        { $project: { wait: { $toDouble: { $subtract: ["$due_at", "$$NOW"] } }, content: CONTENT } },
      ]);
    const due = first.filter(({ wait }) => wait <= 0);
    return { due, next: due.length < first.length ? Number(first[due.length].wait) : undefined };
  }

  /**
   * Takes those of the jobs that are still due, and buries those whose last attempt was abandoned. Repeating it with the
   * same claim counts no second attempt.
   */
  async take(candidates: Candidate[], claim: ObjectId): Promise<ClaimedRow[]> {
    const { attempts, lease } = this.settings;
    const ids = candidates.map(({ _id }) => _id);
    const known = candidates.flatMap(({ _id, content }) => (content ? { _id, ...content, attempt: 1 } : []));
    const areKnown = known.length === ids.length;
    const isOurs = { $eq: ["$claim", claim] };
    const isAbandoned = { $and: [{ $eq: ["$state", "running"] }, { $not: [isOurs] }] };
    const isSpent = { $and: [isAbandoned, { $gte: ["$attempt", attempts] }] };
    // A job that another worker has tried since the look is no longer as it is known, and waits for the next look.
    const isFree = { $and: [areKnown ? IS_UNSTARTED : { $ne: ["$state", "dead"] }, IS_DUE] };
    const taking = {
      state: { $cond: [isSpent, "dead", "running"] },
      claim: { $cond: [isSpent, "$$REMOVE", claim] },
      due_at: { $cond: [isSpent, "$$REMOVE", fromNow(lease)] },
      attempt: { $cond: [{ $or: [isSpent, isOurs] }, "$attempt", { $add: ["$attempt", 1] }] },
      error: { $cond: [isAbandoned, { ...ABANDONED, at: "$$NOW" }, "$error"] },
    };
    const free = { _id: { $in: ids }, $expr: { $or: [isFree, isOurs] } };
    const { matched } = await this.jobs.updateAll(free, [{ $set: taking }], this.writing);
    if (matched === 0) return [];
    return areKnown && matched === ids.length ? known : this.#taken(ids, claim);
  }

  async #taken(ids: ObjectId[], claim: ObjectId): Promise<ClaimedRow[]> {
    const taken = this.jobs.where({ _id: { $in: ids }, claim }).options(PRIMARY);
    const rows = await taken.fields("database", "payload", "attempt").all();
    const places = new Map(ids.map((id, place) => [String(id), place]));
    const placeOf = ({ _id }: Document): number => places.get(String(_id)) ?? 0;
    return rows
      .sort((one, other) => placeOf(one) - placeOf(other))
      .map(({ _id, database, payload, attempt }) => ({ _id, database, payload, attempt: Number(attempt) }));
  }

  /** Gives the ids of the jobs that the claim still holds. */
  async renew(ids: ObjectId[], claim: ObjectId): Promise<ObjectId[]> {
    const renewing = [{ $set: { due_at: fromNow(this.settings.lease) } }];
    const { matched } = await this.jobs.updateAll(heldBy(claim, ids), renewing, this.writing);
    return matched === ids.length ? ids : this.jobs.where(heldBy(claim, ids)).options(PRIMARY).map("_id");
  }

  /** Says whether the claim still held them all. */
  async complete(ids: ObjectId[], claim: ObjectId): Promise<boolean> {
    return (await this.jobs.remove(heldBy(claim, ids), this.writing)) === ids.length;
  }

  /** With no `pause`, the job is dead. Says whether the claim still held it. */
  async fail(id: ObjectId, claim: ObjectId, error: unknown, pause: number | undefined): Promise<boolean> {
    const next =
      pause === undefined ? { state: "dead", due_at: "$$REMOVE" } : { ...BACK_TO_WAITING, due_at: fromNow(pause) };
    const stored = { $mergeObjects: [{ $literal: describe(error) }, { at: "$$NOW" }] };
    const failing = [{ $set: { ...next, claim: "$$REMOVE", error: stored } }];
    return (await this.jobs.update(heldBy(claim, [id]), failing, this.writing)).matched === 1;
  }
}

/** The fence: a write under a claim that was taken over, or whose lease has run out, matches nothing. */
function heldBy(claim: ObjectId, ids: ObjectId[]): Document {
  return { _id: { $in: ids }, claim, $expr: { $gt: ["$due_at", "$$NOW"] } };
}

export function describe(error: unknown): { name: string; message: string; stack?: string } {
  const text = (value: unknown): string => (typeof value === "string" ? value : inspect(value)).slice(0, LONGEST_ERROR);
  if (!(error instanceof Error || types.isNativeError(error))) return { name: "Error", message: text(error) };
  return { name: text(error.name), message: text(error.message), stack: text(error.stack ?? "") };
}
