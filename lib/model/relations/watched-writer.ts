import groupBy from "lodash/groupBy";
import { BSON, type Document } from "mongodb";
import { ownOperation } from "../../behaviors/derived";
import { added, forRow, type Outcome, type RowWriter } from "../../behaviors/row-by-row";
import { exactly } from "../../database/driver/chosen-ids";
import { resultOf, type Operation, type Result } from "../../database/operation";
import type { Next } from "../../database/steps";
import { isReplacement, writtenPaths, type Change } from "../../query/change";
import { allOf } from "../../query/filters";
import { alsoLoading, project } from "../../query/projection";
import { fingerprint, isSame } from "../../values/equality";
import { getOwn } from "../../values/objects";

/** What one write did to some rows that were alike in every field that a watcher needs to see. */
export interface Move {
  /** The rows that it was sent to. Others may have got to some of them first, so only `count` is exact. */
  readonly ids: readonly unknown[];
  readonly count: number;
  /** Missing for rows that were made. */
  readonly before?: Document;
  /** Missing for rows that were removed. */
  readonly after?: Document;
}

/** Writes rows on the condition that their watched fields are as they were read, and reports what became of those. */
export class WatchedWriter implements RowWriter {
  readonly fields: readonly string[] | undefined;
  readonly queues = false;

  constructor(
    private readonly watched: readonly string[],
    operation: Operation,
    private readonly next: Next,
    private readonly report: (moves: readonly Move[]) => Promise<void>,
  ) {
    const written = operation.change && !this.#isPredictable(operation) ? writtenFields(operation.change) : [];
    this.fields = operation.returning === "before" || written === undefined ? undefined : [...watched, ...written];
  }

  async write(rows: Document[], operation: Operation): Promise<Outcome> {
    const moves: Move[] = [];
    const lost: Document[] = [];
    let total = resultOf({});
    // A row that was removed cannot match again, and an update that nobody counts needs no second try.
    const together = operation.multi && (operation.kind === "remove" || this.watched.length === 0);
    const groups = together
      ? Object.values(groupBy(rows, (row) => fingerprint(this.#part(row))))
      : rows.map((row) => [row]);
    const noteMove = (group: Document[], count: number, after: Document | undefined): void =>
      void moves.push({ ids: group.map(({ _id }) => _id), count, before: this.#part(group[0]), after });
    try {
      for (const group of groups) {
        // A write of many that fails has still changed some of them.
        if (together && this.watched.length === 0) noteMove(group, group.length, operation.change && {});
        const [result, after] = together
          ? await this.#writeGroup(group, operation)
          : await this.#writeRow(group[0], operation);
        if (!together || this.watched.length > 0) noteMove(group, result.count, after);
        if (result.count < group.length && (!together || operation.kind === "remove")) lost.push(...group);
        total = { ...result, ...added(total, result) };
      }
    } catch (error) {
      if (!operation.queue?.transaction) await this.report(moves);
      throw error;
    }
    await this.report(moves);
    return { result: total, lost };
  }

  async create(operation: Operation): Promise<Result> {
    const { returning } = operation;
    const result = await this.next({ ...operation, ...this.#shape(operation), returning: "after" });
    const [row] = result.rows;
    await this.report([{ ids: [row._id], count: 1, after: this.#part(row) }]);
    return { ...result, rows: returning === "after" ? [project(row, operation)] : [] };
  }

  async #writeGroup(group: Document[], operation: Operation): Promise<[Result, undefined]> {
    const { kind, change, arrayFilters, options } = operation;
    const ids = exactly(
      group.map(({ _id }) => _id),
      options.collation,
    );
    const filter = allOf(operation.filter, ids, unchanged(group[0], this.watched));
    const parts = { kind, change, arrayFilters, filter, multi: true, options: { collation: options.collation } };
    return [await this.next(ownOperation(operation, parts)), undefined];
  }

  async #writeRow(row: Document, operation: Operation): Promise<[Result, after: Document | undefined]> {
    const { change, returning } = operation;
    if (change === undefined || this.#isPredictable(operation)) {
      const result = await this.next(forRow(operation, row._id, unchanged(row, this.watched)));
      return [result, change && this.#part(predicted(row, change))];
    }
    // Only the server knows what the change makes of the row, and it tells one state. So the other is the one that was read.
    const written = writtenFields(change);
    const held = returning === "before" ? [...this.watched, ...(written ?? Object.keys(row))] : this.watched;
    const shape = returning ? this.#shape(operation) : { fields: this.fields, omit: [] };
    const result = await this.next(forRow(operation, row._id, unchanged(row, held), { ...shape, returning: "after" }));
    const [after] = result.rows;
    if (after === undefined) return [result, undefined];
    // A find-and-modify does not say whether it changed anything.
    if (!returning) return [{ ...result, rows: [], modified: isSame(row, after) ? 0 : 1 }, this.#part(after)];
    const shown = returning === "after" ? after : BSON.deserialize(BSON.serialize(row));
    return [{ ...result, rows: [project(shown, operation)] }, this.#part(after)];
  }

  /** True where a change sets the watched fields plainly, if at all. */
  #isPredictable({ change = {}, carry = {} }: Operation): boolean {
    if (isReplacement(change)) return !this.watched.some((field) => Object.hasOwn(carry, field));
    const { $set, $unset } = Array.isArray(change) ? ({} as Document) : change;
    const plain = Object.keys({ ...$set, ...$unset }).filter((path) => !path.includes("."));
    const isPlain = (path: string): boolean => plain.includes(path) || !this.watched.includes(path.split(".")[0]);
    return this.watched.length === 0 || !!writtenPaths(change)?.every(isPlain);
  }

  #shape(operation: Operation): Pick<Operation, "fields" | "omit"> {
    return operation.returning ? alsoLoading(operation, ["_id", ...this.watched]) : { fields: this.watched, omit: [] };
  }

  #part(row: Document): Document {
    return Object.fromEntries(
      this.watched.filter((field) => Object.hasOwn(row, field)).map((field) => [field, row[field]]),
    );
  }
}

function writtenFields(change: Change): string[] | undefined {
  return writtenPaths(change)?.map((path) => path.split(".")[0]);
}

/** Right only for the top-level fields that a change sets plainly, or leaves alone. */
function predicted(row: Document, change: Change): Document {
  if (Array.isArray(change)) return row;
  if (isReplacement(change)) return { _id: row._id, ...change };
  const after = { ...row, ...change.$set };
  for (const path of Object.keys(change.$unset ?? {})) delete after[path];
  return after;
}

/** In `$expr`, since a filter takes an array that holds a value for that value. */
function unchanged(row: Document, fields: readonly string[]): Document {
  const same = fields.map((field) => {
    const value = getOwn(row, field);
    return { $eq: value === undefined ? [{ $type: `$${field}` }, "missing"] : [`$${field}`, { $literal: value }] };
  });
  return same.length > 0 ? { $expr: { $and: same } } : {};
}
