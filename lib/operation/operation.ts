// Every read and write is an `Operation`. Steps pass on changed copies.
import type { ClientSession, Db, Document } from "mongodb";
import type { Deadline } from "../pool/deadline";
import type { Handle } from "../pool/handle";
import type { Pool } from "../pool/pool";
import type { Queue } from "../pool/queue";
import type { Change } from "../query/change";
import type { Index } from "../query/index-keys";
import type { Precondition } from "../query/precondition";
import type { Query } from "../query/query";
import type { ShardKey } from "../query/shard-key";
import type { Database } from "../types/database";
import type { Kind } from "../types/hooks";
import type { PendingCheck } from "../values/validation-errors";
import type { JoiningQuery } from "./joining";
import type { Receipt, Result } from "./result";
import type { Target } from "./target";

/** A target, and the handle through which it is reached. */
export interface Source {
  readonly db: Database;
  readonly handle: Handle;
  readonly target: Target;
  readonly wiring: Wiring;
  /** With no database, each operation uses the database that is ambient at the time. */
  readonly database: string | undefined;
  /** For an operation, and a source that it reaches: the context, which the library's own operations take on. */
  readonly context?: Document | undefined;
}

/** Where an operation enters the list of steps. `database/steps.ts` says which steps each route skips. */
export type Route = "call" | "rows" | "record" | "restore" | "purge" | "undelete" | "internal";

/** What the top layer hands down, so that a step can start an operation of its own. */
export interface Wiring {
  readonly routes: Readonly<Record<Route, readonly Step[]>>;
  readonly send: Next;
  /** The target, through a new handle on its own configuration. */
  sourceAtHome(target: Target): Source;
  shardKeyOf(source: Source): ShardKey | undefined;
}

export type Next = (operation: Operation) => Promise<Result>;

/** Returns a handler for an operation, or nothing if the operation does not concern this step. */
export type Step = (operation: Operation) => Handler | undefined;
export interface Handler {
  (next: Next): Promise<Result>;
  /** What the handler needs in a pin, where that is less than a turn of its own. */
  readonly needs?: "nothing" | "turnForReads";
}

/** For a handler that passes one operation on at once, and calls no hook. It needs no turn of its own in a pin. */
export function immediate(handler: Handler): Handler {
  return Object.assign(handler, { needs: "nothing" as const });
}

/** For a handler that calls no hook, and whose other operations are all reads. */
export function onlyReading(handler: Handler): Handler {
  return Object.assign(handler, { needs: "turnForReads" as const });
}

export interface Issued extends Source, Pick<Query, "options" | "hooks" | "alsoHooks" | "typesOnly" | "keepsTimes"> {
  readonly pool: Pool;
  readonly database: string;
  readonly context: Document | undefined;
  /** The pin's or transaction's queue, as it was when the operation was issued. */
  readonly queue: Queue | undefined;
  readonly deadline: Deadline | undefined;
}

/** An operation on the rows that a query chooses. */
export interface Selection extends Issued, JoiningQuery {
  readonly context: Document | undefined;
}

interface GivingRows extends Selection {
  readonly streamed?: boolean;
  /** Keeps each value's BSON type and each object's key order, for rows that are to be stored again. */
  readonly exact?: boolean;
}

export interface Find extends GivingRows {
  readonly kind: "find";
  /** One row, from this end of the order. */
  readonly edge?: "first" | "last";
  /** Reads the rows of each of these filters in turn. The result's `value` is the last row's sort keys, if more follow. */
  readonly keyset?: readonly Document[];
  /** Makes skip and limit count for each of these values of the key. More rows than that may come back. */
  readonly per?: { readonly key: string; readonly values: readonly unknown[] };
  /**
   * Reads the history of the row with one of these ids: only `version`, if that is given. A trail has the live state
   * too, and the result's `value` says who wrote each state.
   */
  readonly archived?: { readonly ids: readonly unknown[]; readonly version?: number; readonly isTrail?: boolean };
}

export interface Aggregate extends GivingRows {
  readonly kind: "aggregate";
  readonly pipeline: Document[];
  /** The stages that give a pipeline a class's rows: under their declared names for a chain, and without what is to stay hidden. */
  readonly renaming?: readonly Document[];
  /** Makes a plain row of each result. */
  readonly load?: (row: Document) => Document;
  /** Asks for the server's plan in place of the rows. */
  readonly verbosity?: string;
}

export interface Count extends Selection {
  readonly kind: "count";
  /** Lets the collection's metadata answer, if nothing has narrowed the count. */
  readonly estimated?: boolean;
}

export interface Distinct extends Selection {
  readonly kind: "distinct";
  readonly field: string;
}

export interface MapReduce extends Selection {
  readonly kind: "mapReduce";
  readonly map: string;
  readonly reduce: string;
}

export interface Explain extends Selection {
  readonly kind: "explain";
  readonly verbosity: string;
}

export interface Watch extends Selection {
  readonly kind: "watch";
  readonly resumeAfter: string | undefined;
  readonly removals: "all" | "matching";
}

/** Who makes a write to a collection with an audit. The library's own writes have none. */
export interface Author {
  readonly by?: unknown;
}

export interface Insert extends Issued {
  readonly kind: "insert";
  readonly author?: Author;
  readonly documents: Document[];
  /** The ids that we made, at their documents' places. Only those rows are safe to send twice. */
  readonly generatedIds: readonly unknown[];
  /** The caller's own items, for `error.stored`. */
  readonly given: readonly unknown[];
  readonly ordered: boolean;
  /** For a class: the objects to store. Their rows are made once their hooks have run. */
  readonly objects?: readonly object[];
  readonly receipt?: Receipt;
}

export interface Remove extends Selection {
  readonly kind: "remove";
  readonly author?: Author;
  readonly multi?: boolean;
  /** Makes it a find-and-modify. */
  readonly returning?: "before";
  /** A step needs this write's own counts, and not the totals of a bulk: to pass them to a hook, or to judge the write by them. */
  readonly needsCounts?: "forHook" | "forCheck";
  readonly receipt?: Receipt;
  /** Under soft delete: the date that the rows get, in place of being removed. */
  readonly deletedAt?: Date;
  /** For the dependants of rows that are being removed. */
  readonly cascade?: Cascade;
}

export interface Cascade {
  /** The rows on whose account this removal happens, which go afterwards. Leaving them out ends a cycle. */
  readonly waiting: Set<string>;
  /**
   * Whether a waiting row is being purged. Soft-deleted dependants are then removed too, and no row is merely
   * soft-deleted.
   */
  readonly purges: boolean;
  /** Matches the rows that are still dependants. It joins the filter below the access levels, which may hide the key. */
  readonly pointing?: Document;
}

export interface Update extends Omit<Remove, "kind" | "returning" | "deletedAt" | "cascade"> {
  readonly kind: "update";
  readonly change: Change;
  readonly upsert?: boolean;
  readonly arrayFilters?: Document[];
  /** Makes it a find-and-modify. */
  readonly returning?: "before" | "after";
  /** Paths whose stored values a replacement keeps, each with the value to use where the row has no value. */
  readonly carry?: Document;
  readonly precondition?: Precondition;
  /** For an import: the fields of `$set` that are to keep the hidden values which the stored row has inside them. */
  readonly lackingHidden?: readonly LackingHidden[] | undefined;
  /** For a class: the checks of the change's values, and the instance that a replacement was made of. */
  readonly checks?: readonly PendingCheck[];
  readonly instance?: object;
  /** The paths with `select: false` whose stored values a replacement cannot keep, and may lack. */
  readonly atRisk?: readonly string[];
}

export interface LackingHidden {
  /** The declared name of a top-level field. */
  readonly name: string;
  /** The value as its caller gave it, before any default. */
  readonly given: unknown;
  /** Its stored form, before any hook. */
  readonly cast: unknown;
}

export interface Bulk extends Issued {
  readonly kind: "bulk";
  readonly requests: readonly RowWrite[];
  readonly given: readonly unknown[];
  readonly ordered: boolean;
  /** Asks for each request's own result. Where the server cannot report each result, nothing is sent. */
  readonly itemized?: boolean;
  /** For a bulk of upserts in which a request may fail alone. */
  readonly tolerance?: Tolerance | undefined;
}

export interface Tolerance {
  /** Is called once the requests are prepared, and resolves when they may be stored. */
  turn(): Promise<void>;
  /** Any other error ends the bulk. */
  isOfOneRow(error: unknown): boolean;
  refused(place: number, error: unknown): void;
  stored(inserted: number, updated: number): void;
}

export interface CreateIndex extends Issued {
  readonly kind: "index";
  readonly index: Index;
}

export interface Command extends Issued {
  readonly kind: "command";
  readonly command: Document;
  /** Known for the library's own commands. A caller's command counts as a write. */
  readonly isRead?: boolean;
}

export interface DriverWork extends Issued {
  readonly kind: "driver";
  readonly work: (db: Db, session: ClientSession | undefined) => unknown;
}

export type RowChange = Update | Remove;
export type RowWrite = Insert | RowChange;
export type Filtered = Find | Aggregate | Count | Distinct | MapReduce | Explain | Watch | RowChange;
export type Operation = Filtered | Insert | Bulk | CreateIndex | Command | DriverWork;

/** What a call asks for beyond its query. */
export type Request<O extends Operation = Operation> = O extends unknown ? Omit<O, keyof Selection> : never;

export function isRowWrite(operation: Operation): operation is RowWrite {
  return operation.kind === "insert" || operation.kind === "update" || operation.kind === "remove";
}

const UNFILTERED = new Set<Kind>(["insert", "bulk", "index", "command", "driver"]);
const READS = new Set<Kind>(["find", "count", "distinct", "mapReduce", "explain", "watch"]);

export function hasFilter(operation: Operation): operation is Filtered {
  return !UNFILTERED.has(operation.kind);
}

export function isRead(request: Request): boolean {
  if (request.kind === "command") return !!request.isRead;
  if (request.kind !== "aggregate") return READS.has(request.kind);
  return !request.pipeline.some((stage) => "$out" in stage || "$merge" in stage);
}

/** True for an operation whose result holds the collection's rows. */
export function returnsRows(operation: Operation): operation is Find | Watch | RowChange {
  if (operation.kind === "update" || operation.kind === "remove") return !!operation.returning;
  return operation.kind === "find" || operation.kind === "watch";
}

/** What a removal has of an update's properties: none. */
export function asUpdate(operation: Operation): Partial<Update> {
  return operation.kind === "update" ? operation : {};
}
