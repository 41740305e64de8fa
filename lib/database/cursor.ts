import type { Document } from "mongodb";
import type { Aggregate, Find, Request, Source } from "../operation/operation";
import { ignore } from "../pool/lender";
import type { Query } from "../query/query";
import { refuseAsData } from "../values/checked-copy";
import { answer, type Callback } from "./callback";
import { Reader } from "./reader";

/** A position in a query's rows. */
export class Cursor<Row = Document> {
  #reader: Reader<Row>;
  readonly #source: Source;
  readonly #start: () => Reader<Row>;

  constructor(source: Source, query: Query, request: Request<Find | Aggregate>) {
    this.#source = source;
    this.#start = () => new Reader(source, query, request);
    this.#reader = this.#start();
  }

  /** The next row, or `null` at the end. */
  next(callback: Callback<Row | null>): void;
  next(): Promise<Row | null>;
  next(...args: unknown[]): unknown {
    return answer(this.#source.db, args, () => this.#reader.next().then(({ value }) => value ?? null));
  }

  /** Starts again from the first row. It need not be awaited. */
  rewind(callback: Callback<void>): void;
  rewind(): Promise<void>;
  rewind(...args: unknown[]): unknown {
    const used = this.#reader;
    this.#reader = this.#start();
    return answer(this.#source.db, args, () => used.return().then(ignore));
  }

  close(callback: Callback<void>): void;
  close(): Promise<void>;
  close(...args: unknown[]): unknown {
    return answer(this.#source.db, args, () => this.#reader.return().then(ignore));
  }

  /** Goes on from the current position, and closes the cursor on every exit. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Row> {
    return this.#reader;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

refuseAsData(Cursor, "Read it first, as in await cursor.next()");
