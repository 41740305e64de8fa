import type { Document } from "mongodb";
import { endedWithTransaction } from "../driver/stream";
import { keepingDatabase } from "../operation/databases";
import { contextOf } from "../operation/hook-context";
import type { Aggregate, Find, Request, Source } from "../operation/operation";
import { perform } from "../operation/perform";
import type { RowStream } from "../operation/result";
import { ignore } from "../pool/lender";
import type { Query } from "../query/query";
import { isThenable } from "../values/objects";

const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

/** Closes the server's cursor of a reader that was dropped half way. */
const abandoned = new FinalizationRegistry<RowStream>((stream) => void stream.close());

/** One pass over a query's rows. It opens at the first read, and closes at the end and on any failure. */
export class Reader implements AsyncIterableIterator<Document> {
  #rows: Document[] = [];
  #place = 0;
  #stream: RowStream | undefined;
  #filling: Promise<void> | undefined;
  #closed = false;
  #failure: { error: unknown } | undefined;
  /** Set when the transaction that opened it has ended, which also ends the rows that have arrived. */
  #cutOff = false;
  readonly #source: Source;
  readonly #query: Query;
  readonly #request: Request<Find | Aggregate>;
  readonly #signal: AbortSignal | undefined;

  constructor(source: Source, query: Query, request: Request<Find | Aggregate>) {
    this.#source = keepingDatabase(source);
    this.#query = { ...query, context: contextOf(query) };
    this.#request = request;
    this.#signal = query.options.signal;
  }

  next(): Promise<IteratorResult<Document, undefined>> {
    if (this.#hasRow) return Promise.resolve({ done: false, value: this.#rows[this.#place++] });
    if (this.#closed) return this.#failure ? Promise.reject(this.#failure.error) : Promise.resolve(DONE);
    return this.#fill().then(() => this.next());
  }

  async return(): Promise<IteratorReturnResult<undefined>> {
    this.#closed = true;
    await this.#filling;
    this.#rows = [];
    await this.#release();
    return DONE;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** Calls `visit` for each row, and waits only where it returns a promise. `disconnect` lets the loop finish. */
  async forEach(visit: (row: Document) => unknown): Promise<void> {
    await this.#source.handle.pool.activity.track(this.#visitAll(visit));
  }

  async #visitAll(visit: (row: Document) => unknown): Promise<void> {
    try {
      while (!this.#closed) {
        await this.#fill();
        while (this.#hasRow) {
          const outcome = visit(this.#rows[this.#place++]);
          if (isThenable(outcome)) await outcome;
        }
      }
      if (this.#failure) throw this.#failure.error;
    } finally {
      await this.return();
    }
  }

  get #hasRow(): boolean {
    return this.#place < this.#rows.length && !this.#cutOff && !this.#signal?.aborted;
  }

  /** Calls that overlap share one read, and so get their rows in order. */
  #fill(): Promise<void> {
    return (this.#filling ??= this.#readBatch().finally(() => (this.#filling = undefined)));
  }

  async #readBatch(): Promise<void> {
    this.#rows = [];
    this.#place = 0;
    try {
      this.#signal?.throwIfAborted();
      if (this.#cutOff) throw endedWithTransaction();
      const rows = await (this.#stream ?? (await this.#open())).next();
      if (rows !== null) return void (this.#rows = rows);
    } catch (error) {
      this.#failure = { error };
    }
    this.#closed = true;
    await this.#release();
  }

  async #open(): Promise<RowStream> {
    this.#source.handle.queue()?.transaction?.onEnd.add(() => (this.#cutOff = true));
    const stream = (await perform(this.#source, this.#query, { ...this.#request, streamed: true })).stream as RowStream;
    abandoned.register(this, stream, this);
    return (this.#stream = stream);
  }

  async #release(): Promise<void> {
    abandoned.unregister(this);
    await this.#stream?.close().catch(ignore);
  }
}
