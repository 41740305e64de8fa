import { createRequire } from "node:module";
import type { Document, ObjectId } from "mongodb";
import type { Middleware } from "../../lib";
import type { Size } from "../rows";

/** One library's way to do each job, as its own manual would write it. A job that it has no form of is left out. */
export interface Contender {
  byId(id: ObjectId): Promise<Document | null>;
  all(size: Size): Promise<Document[]>;
  iterate(): AsyncIterable<Document> | Promise<AsyncIterable<Document>>;
  each(visit: (row: Document) => void): Promise<unknown>;
  page(group: number, skip: number): Promise<Document[]>;
  count(group: number): Promise<number>;
  /** A read with a session of its own. */
  pinned(id: ObjectId): Promise<Document | null>;
  /** Runs the work of one request: for Poutine in a pin, as `pinRequests()` makes them. */
  request<T>(work: () => Promise<T>): Promise<T>;
  /** What an HTTP server puts in front of its handler. */
  middleware?: Middleware;
  byCode(code: string): Promise<Document | null>;
  /** The notes of a small row that this library has loaded. */
  notesOf(owner: Document): Promise<Document[]>;
  /** The active small rows by group, each with its `rows` and `views`, most viewed first. */
  report?(): Promise<Document[]>;
  /** The notes by their owner's group, each group with its `notes` and their `sum`, largest sum first. */
  joinedReport?(): Promise<Document[]>;
  /** Loads "events", and adds up what each row's variant calls its worth. */
  worthOfEvents?(): Promise<number>;
  /** Loads "orders", and adds up the totals of their lines. */
  totalOfOrders?(): Promise<number>;
  /** Into "written". Gives the new row's id. */
  insert?(values: Document): Promise<ObjectId>;
  written?(id: ObjectId): Promise<Document | null>;
  /** Gives a function that sets `views` in one row of "written", and stores that. */
  editor?(id: ObjectId): Promise<(views: number) => Promise<unknown>>;
  /** Adds 1 to `views` in one row of "written". Returns how many rows matched. */
  increment?(id: ObjectId): Promise<number>;
  /** The same for the row of "tallies" with this code, which it makes if there is none. */
  tally?(code: string): Promise<unknown>;
  /** Reads small rows, and inserts rows into "written", all in one transaction. Returns the rows that it read. */
  transact?(ids: ObjectId[], rows: Document[]): Promise<(Document | null)[]>;
}

export const CONTENDERS = {
  driver: "Driver",
  poutine: "Poutine",
  models: "Poutine models",
  unbatched: "Poutine, `batch: false`",
  mongoose: "Mongoose",
  lean: "Mongoose lean",
  papr: "Papr",
};

export type ContenderName = keyof typeof CONTENDERS;

/** Loads only the one library, since each has a process to itself. */
export async function open(name: ContenderName, uri: string): Promise<Contender> {
  const load = createRequire(__filename);
  if (name === "driver") return load("./driver").openDriver(uri);
  if (name === "papr") return load("./papr").openPapr(uri);
  if (name === "mongoose" || name === "lean") return load("./mongoose").openMongoose(uri, name === "lean");
  const { openCollections, openModels } = load("./poutine");
  return name === "models" ? openModels(uri) : openCollections(uri, name === "poutine");
}
