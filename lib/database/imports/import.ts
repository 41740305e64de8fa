// Reads the rows of an import a batch at a time. The next batch is checked while the server stores the previous one.
import { ConnectionError, PoolTimeoutError } from "../../errors";
import { partlyApplied, withIndex } from "../../operation/failure";
import type { Source, Tolerance, Update } from "../../operation/operation";
import { perform } from "../../operation/perform";
import { ignore } from "../../pool/lender";
import type { Query } from "../../query/query";
import { definitionIn } from "../../record/definition/definition";
import { afterIo } from "../../timers";
import type { UpsertAllOptions, UpsertAllResult } from "../../types/writes";
import { bsonSize } from "../../values/batches";
import { errorsOf, isOfOneRow } from "./faults";
import type { RowRequests } from "./row-request";

export type Rows = Iterable<unknown> | AsyncIterable<unknown>;

const [MAX_ROWS, MAX_BYTES] = [1000, 8 * 1024 * 1024];
/** One row in so many is measured, and stands for the rows after it. */
const SAMPLING = 8;

class Batch {
  readonly requests: Update[] = [];
  /** Each request's place in the source. */
  readonly indexes: number[] = [];
  readonly keys = new Set<string>();
  readonly failed: UpsertAllResult["failed"] = [];
  rows = 0;
  bytes = 0;
  rowBytes = 0;
}

export class Import {
  readonly #result: UpsertAllResult = { inserted: 0, updated: 0, failed: [] };
  /** A conditional `required` reads the stored row, so an earlier row with its key has to be stored first. */
  readonly #readsRows: boolean;
  #batch = new Batch();
  #read = 0;
  /** Settles once the last batch that was begun is stored and reported. */
  #storing: Promise<void> = Promise.resolve();

  constructor(
    private readonly source: Source,
    private readonly query: Query,
    private readonly requests: RowRequests,
    private readonly onProgress: UpsertAllOptions["onProgress"],
  ) {
    this.#readsRows = !!definitionIn(source)?.rowFields.withConditions.length;
  }

  async run(rows: Rows): Promise<UpsertAllResult> {
    try {
      try {
        await this.#readAll(rows);
      } finally {
        // What a source gave before it threw is stored too. After a batch has failed, this only throws that failure.
        await this.#send();
        await this.#storing;
      }
      return this.#result;
    } catch (error) {
      // These two errors say that nothing was written.
      const isCutShort = error instanceof ConnectionError || error instanceof PoolTimeoutError;
      if (!isCutShort || this.#result.inserted + this.#result.updated === 0) throw error;
      throw partlyApplied(error, { queue: this.source.handle.queue() });
    }
  }

  async #readAll(rows: Rows): Promise<void> {
    if (Symbol.asyncIterator in rows) {
      for await (const row of rows) {
        const sending = this.#add(row);
        if (sending) await sending;
      }
    } else {
      for (const row of rows) {
        const sending = this.#add(row);
        if (sending) await sending;
      }
    }
  }

  /** Returns a promise only where the row has sent a batch off. */
  #add(row: unknown): Promise<void> | undefined {
    const index = this.#read;
    let request;
    try {
      request = this.requests.of(row);
    } catch (error) {
      if (!isOfOneRow(error)) throw withIndex(error, index);
      this.#batch.failed.push({ index, errors: errorsOf(error) });
    }
    if (request && this.#readsRows && this.#batch.keys.has(request.key)) return this.#send().then(() => this.#add(row));

    const batch = this.#batch;
    if (request) {
      if (batch.requests.length % SAMPLING === 0) batch.rowBytes = bsonSize(request.operation.change);
      batch.bytes += batch.rowBytes;
      batch.requests.push(request.operation);
      batch.indexes.push(index);
      batch.keys.add(request.key);
    }
    this.#read++;
    return ++batch.rows < MAX_ROWS && batch.bytes < MAX_BYTES ? undefined : this.#send();
  }

  /** Resolves once the batch is on its way, and so the previous batch is done. */
  async #send(): Promise<void> {
    const [batch, previous] = [this.#batch, this.#storing];
    if (batch.rows === 0) return;
    this.#batch = new Batch();
    let begin = ignore;
    const begun = new Promise<void>((resolve) => (begin = resolve));
    this.#storing = this.#store(batch, this.#read, () => previous.then(begin)).catch(async (error: unknown) => {
      // The previous batch may still be running, and its own failure came first.
      await previous;
      throw error;
    });
    await (this.#readsRows ? this.#storing : Promise.race([begun, this.#storing]));
    // Checking rows never leaves the microtask queue, which would keep the command from the socket.
    await afterIo();
  }

  async #store({ requests, indexes, keys, failed }: Batch, done: number, turn: Tolerance["turn"]): Promise<void> {
    const result = this.#result;
    const tolerance: Tolerance = {
      turn,
      isOfOneRow,
      refused: (place, error) => void failed.push({ index: indexes[place], errors: errorsOf(error) }),
      stored(inserted, updated) {
        result.inserted += inserted;
        result.updated += updated;
      },
    };
    // The collation and hint have gone to each request.
    const { collation, hint, ...options } = this.query.options;
    // A collation, which may be the collection's, makes keys equal that differ here.
    const isCollated = !!(collation ?? definitionIn(this.source)?.settings.collation);
    const ordered = isCollated || keys.size < requests.length;
    const bulk = { kind: "bulk", requests, given: [], ordered, tolerance } as const;
    await perform(this.source, { ...this.query, options }, bulk).catch((error: unknown) => {
      const { index } = Object(error) as { index?: number };
      throw index === undefined ? error : withIndex(error, indexes[index]);
    });
    result.failed.push(...failed.sort((one, other) => one.index - other.index));
    await this.onProgress?.({ done, ...result });
  }
}
