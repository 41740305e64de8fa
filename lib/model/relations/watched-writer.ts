import groupBy from "lodash/groupBy";
import { BSON, type Document } from "mongodb";
import { ownOperation } from "../../behaviors/derived";
import { project } from "../../behaviors/project";
import { added, forRow, type Outcome, type RowWriter } from "../../behaviors/row-by-row";
import { exactly } from "../../database/driver/chosen-ids";
import { resultOf, type Operation, type Result } from "../../database/operation";
import type { Next } from "../../database/steps";
import { isReplacement, writtenPaths, type Change } from "../../query/change";
import { allOf } from "../../query/filters";
import { alsoLoading } from "../../query/projection";
import { fingerprint, getOwn } from "../../query/values";
import type { Move } from "./upkeep";

/** Writes rows on the condition that their watched fields are as they were read, and reports what became of those. */
export class WatchedWriter implements RowWriter {
  readonly fields: readonly string[] | undefined;
  readonly queues = false;

  constructor(
    private readonly watched: readonly string[],
    { returning }: Operation,
    private readonly next: Next,
    private readonly report: (moves: readonly Move[]) => Promise<void>,
  ) {
    this.fields = returning === "before" ? undefined : watched;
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
      if (!operation.lane?.transaction) await this.report(moves);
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
    const predicted = change && this.#predict(row, operation);
    if (change === undefined || predicted)
      return [await this.next(forRow(operation, row._id, unchanged(row, this.watched))), predicted];
    // Only the server knows what the change makes of the row, and it tells one state. So the other is the one that was read.
    const written =
      returning === "before" ? (writtenPaths(change)?.map((path) => path.split(".")[0]) ?? Object.keys(row)) : [];
    const write = forRow(operation, row._id, unchanged(row, [...this.watched, ...written]), { returning: "after" });
    const result = await this.next({ ...write, ...this.#shape(operation) });
    const [after] = result.rows;
    const shown = after && returning && (returning === "after" ? after : BSON.deserialize(BSON.serialize(row)));
    return [{ ...result, rows: shown ? [project(shown, operation)] : [] }, after && this.#part(after)];
  }

  /** The watched fields after a change that sets them plainly, if at all. */
  #predict(row: Document, { change, carry = {} }: Operation): Document | undefined {
    const given = change as Change;
    if (isReplacement(given)) return this.watched.some((field) => field in carry) ? undefined : this.#part(given);
    const { $set = {}, $unset = {} } = Array.isArray(given) ? {} : given;
    const isPlain = (path: string): boolean =>
      !this.watched.includes(path.split(".")[0]) || (!path.includes(".") && (path in $set || path in $unset));
    if (!writtenPaths(given)?.every(isPlain)) return undefined;
    const after = this.#part({ ...row, ...$set });
    for (const path of Object.keys($unset)) delete after[path];
    return after;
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

/** In `$expr`, since a filter takes an array that holds a value for that value. */
function unchanged(row: Document, fields: readonly string[]): Document {
  const same = fields.map((field) => {
    const value = getOwn(row, field);
    return { $eq: value === undefined ? [{ $type: `$${field}` }, "missing"] : [`$${field}`, { $literal: value }] };
  });
  return same.length > 0 ? { $expr: { $and: same } } : {};
}
