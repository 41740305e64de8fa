// For the behaviours that have to know each row as it was just before a write: reads the rows, writes each on the
// condition that it is still as it was read, and rereads the rows that somebody else changed first.
import { type Document } from "mongodb";
import { DuplicateKeyError } from "../../errors";
import { writeInChunks } from "../../operation/chunks";
import { failedAfterStoring, gravest, partlyApplied, storedPlaces, withoutStored } from "../../operation/failure";
import { innerOperation } from "../../operation/internal";
import {
  type Insert,
  isRowWrite,
  type Next,
  type RowChange,
  type RowWrite,
  type Step,
} from "../../operation/operation";
import { added, batchesIn, resultOf, type Result } from "../../operation/result";
import { filtersForRows, rowsFilter } from "../../operation/row-identity";
import { writeWindow } from "../../operation/window";
import { allOf } from "../../query/filters";
import { hasWindow, type Query } from "../../query/query";
import { withoutLots } from "../../query/unchanged";
import { withEqualities } from "../../query/upsert";
import { numberingOf } from "../history/versions";
import { noteStored } from "../receipt";
import { hasMetRow, insertOnly } from "./insert-only";
import type { Move, Numbering, RowObserver } from "./observer";
import { untilWon } from "./races";
import { RowWriter } from "./writer";

async function report(observers: readonly RowObserver[], moves: readonly Move[]): Promise<void> {
  const real = moves.filter(({ count }) => count > 0);
  for (const observer of real.length > 0 ? observers : []) await observer.moved(real);
}

async function insertObserved(operation: Insert, observers: readonly RowObserver[], next: Next): Promise<Result> {
  const moves = operation.documents.map((row): Move => ({ rows: [row], count: 1, after: row }));
  const reportStored = (places: readonly number[]): Promise<void> =>
    report(
      observers,
      places.map((place) => moves[place]),
    ).catch((error: unknown) => {
      throw failedAfterStoring(error, operation, places);
    });
  const result = await next(operation).catch(async (error: unknown) => {
    await reportStored(storedPlaces(operation, error));
    throw error;
  });
  noteStored(operation, result);
  await reportStored([...moves.keys()]);
  return result;
}

function changeRowByRow(
  operation: RowChange,
  observers: readonly RowObserver[],
  numbering: Numbering | undefined,
  next: Next,
): Promise<Result> {
  return new RowLoop(operation, observers, numbering, next).run();
}

class RowLoop {
  readonly #operation: RowChange;
  readonly #writer: RowWriter;

  constructor(
    given: RowChange,
    private readonly observers: readonly RowObserver[],
    numbering: Numbering | undefined,
    private readonly next: Next,
  ) {
    const isUpsert = given.kind === "update" && given.upsert;
    const operation = given.limit === 1 ? { ...given, multi: false } : given;
    this.#operation = isUpsert
      ? { ...operation, kind: "update", change: withEqualities(given.change, given.filter) }
      : operation;
    const watched = [...new Set(observers.flatMap(({ fields }) => fields))];
    this.#writer = new RowWriter(this.#operation, watched, numbering, next);
  }

  async run(): Promise<Result> {
    try {
      return await this.#write();
    } catch (error) {
      throw withoutStored(this.#writer.hasWritten ? partlyApplied(error, this.#operation) : error);
    }
  }

  async #write(): Promise<Result> {
    const operation = this.#operation;
    let duplicate: DuplicateKeyError | undefined;
    for (let attempt = 1; ; attempt++) {
      const result = await (operation.multi ? this.#writeMany() : this.#writeOne());
      if (result.count > 0 || operation.kind === "remove" || !operation.upsert) return result;
      // No row has turned up that explains the duplicate, so the duplicate is real.
      if (duplicate) throw duplicate;
      let made: Result;
      try {
        made = await this.#writer.create(...insertOnly(operation), this.observers.length > 0);
      } catch (error) {
        const raced = hasMetRow(error) && (error instanceof DuplicateKeyError || attempt < 3);
        if (!raced || operation.queue?.transaction) throw error;
        if (error instanceof DuplicateKeyError) duplicate = error;
        continue;
      }
      return this.#reported(made);
    }
  }

  /** After a lost race the row is chosen afresh, as the server would: another may now come first. */
  async #writeOne(): Promise<Result> {
    const { filter, sort, skip, options } = this.#operation;
    const read = async (): Promise<Document[]> =>
      (await this.#read({ filter, sort, skip, limit: 1, options: { hint: options.hint } })).rows;
    return this.#writeAll(await read(), read);
  }

  #writeMany(): Promise<Result> {
    const operation = this.#operation;
    const { filter, sort, skip } = operation;
    const options = { hint: operation.options.hint };
    if (!hasWindow(operation)) return this.#writeMatching(filter, options);
    return writeWindow(operation, {
      choose: async (query) => (await this.#read({ filter, sort, skip, options, ...query })).rows,
      write: (rows, still) =>
        writeInChunks(operation, filtersForRows(operation, rows, still), (some) => this.#writeMatching(some)),
    });
  }

  /** In the order of `_id`, which no write can change, so that no row comes round twice. */
  async #writeMatching(filter: Document, options: Query["options"] = {}): Promise<Result> {
    const readAgain = async (lost: readonly Document[]): Promise<Document[]> =>
      (await this.#read({ filter: allOf(withoutLots(this.#operation.filter), rowsFilter(this.#operation, lost)) }))
        .rows;
    let total = resultOf({});
    for await (const rows of batchesIn(await this.#read({ filter, sort: [["_id", 1]], options }, true)))
      total = added(total, await this.#writeAll(rows, readAgain));
    return total;
  }

  async #writeAll(first: Document[], readAgain: (lost: Document[]) => Promise<Document[]>): Promise<Result> {
    let total = resultOf({});
    let lost: Document[] = [];
    try {
      await untilWon(this.#operation, "rows", async () => {
        const outcome = await this.#writer.write(lost.length > 0 ? await readAgain(lost) : first);
        total = added(total, outcome.result);
        lost = outcome.lost;
        return lost.length === 0;
      });
    } catch (error) {
      // What was written before the failure stays, unless a transaction takes it back.
      if (this.#operation.queue?.transaction) throw error;
      if (total.count > 0) noteStored(this.#operation, total);
      await report(this.observers, this.#writer.moves.splice(0)).catch((later: unknown) => {
        throw gravest([later, error]);
      });
      throw error;
    }
    return this.#reported(total);
  }

  /** Only once the race is over, since an observer's own writes may have to queue in it. */
  async #reported(result: Result): Promise<Result> {
    noteStored(this.#operation, result);
    await report(this.observers, this.#writer.moves.splice(0));
    return result;
  }

  #read(query: Partial<Query>, streamed = false): Promise<Result> {
    const options = { collation: this.#operation.options.collation, ...query.options };
    const request = { kind: "find", exact: true, streamed } as const;
    return this.next(innerOperation(this.#operation, request, { fields: this.#writer.fields, ...query, options }));
  }
}

/** Each function in `observing` returns the observers that a write concerns. */
export function rowLoopStep(observing: readonly ((write: RowWrite) => RowObserver[])[]): Step {
  return (operation) => {
    if (!isRowWrite(operation)) return undefined;
    const observers: RowObserver[] = [];
    for (const observersOf of observing) observers.push(...observersOf(operation));
    if (operation.kind === "insert")
      return observers.length > 0 ? (next) => insertObserved(operation, observers, next) : undefined;
    const numbering = numberingOf(operation);
    if ((observers.length === 0 && !numbering) || operation.limit === 0) return undefined;
    return (next) => changeRowByRow(operation, observers, numbering?.(next), next);
  };
}
