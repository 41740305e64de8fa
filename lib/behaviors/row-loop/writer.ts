import groupBy from "lodash/groupBy";
import { type Document } from "mongodb";
import { innerOperation } from "../../operation/internal";
import { asUpdate, returnsRows, type Next, type RowChange, type Update } from "../../operation/operation";
import { added, resultOf, type Result } from "../../operation/result";
import { keyPathsOf, rowsFilter, rowStillMatching } from "../../operation/row-identity";
import { alsoSetting, type Change, mayWrite } from "../../query/change";
import { allOf } from "../../query/filters";
import { alsoLoading, project, type Projection } from "../../query/projection";
import { sameSortKeys, sortedPaths, withoutLots } from "../../query/unchanged";
import { fingerprint, isSame } from "../../values/equality";
import { promoted } from "../../values/exact";
import { pickKeys } from "../../values/objects";
import { versionOf } from "../history/entries";
import { isSoftDeleting } from "../soft-delete/steps";
import { filterWithVersion, isPredictable, predicted, sameFields, writtenFields } from "./conditions";
import type { Move, Numbering } from "./observer";
import { sendForEach, sendForTotals } from "./statements";

export interface Outcome {
  readonly result: Result;
  /** The rows that somebody else changed first. */
  readonly lost: Document[];
}

/** Writes rows that were read, on the condition that their version and their watched fields are still the same. */
export class RowWriter {
  /** What to read of each row, where not all of it is needed. */
  readonly fields: readonly string[] | undefined;
  /** What was written, for the observers. */
  readonly moves: Move[] = [];
  /** Whether a command is known to have written a row. */
  hasWritten = false;
  /** What is sent of the caller's filter. */
  readonly #filter: Document;
  /** Whether what a row becomes in its watched fields is plain from the change. */
  readonly #isPredictable: boolean;

  constructor(
    private readonly operation: RowChange,
    private readonly watched: readonly string[],
    private readonly numbering: Numbering | undefined,
    private readonly next: Next,
  ) {
    const [{ change }, { returning }] = [asUpdate(operation), operation];
    this.#filter = numbering ? filterWithVersion(operation) : withoutLots(operation.filter);
    this.#isPredictable = operation.kind === "remove" || isPredictable(operation, watched);
    const written = change && !this.#isPredictable ? writtenFields(change) : [];
    const numbered = numbering ? numbering.fields : [];
    this.fields =
      returning !== "before" && written && numbered
        ? [...keyPathsOf(operation), ...sortedPaths(operation.sort), ...watched, ...written, ...numbered]
        : undefined;
  }

  async write(rows: Document[]): Promise<Outcome> {
    const special = rows.length > 0 ? await this.numbering?.beforeWriting(rows) : undefined;
    const usual = special?.size ? rows.filter((row) => !special.has(row)) : rows;
    const alone = [...(special?.keys() ?? [])];
    const lost: Document[] = [];
    let total = resultOf({});
    for (const group of this.#groupsOf(usual)) {
      if (group.length === 1) {
        alone.push(group[0]);
        continue;
      }
      const outcome = await this.#writeGroup(group);
      total = added(total, outcome.result);
      // A numbered row's write may have been refused, and throws its own error if it is sent alone.
      (this.numbering ? alone : lost).push(...outcome.lost);
    }
    for (const row of alone) {
      const write = (): Promise<Result> => this.#writeRow(row);
      const result = await (special?.get(row)?.(write) ?? write());
      if (result.count === 0) lost.push(row);
      total = added(total, result);
    }
    return { result: total, lost };
  }

  /** Sends an upsert that cannot update, and makes the row with the id and the shard key of `newRow`. */
  async create(upsert: Update, newRow: Document, isObserved: boolean): Promise<Result> {
    const version = await this.numbering?.firstVersion(newRow);
    const values = version && this.numbering?.valuesFor(version, true);
    const numbered = values ? { ...upsert, change: alsoSetting(upsert.change, values) } : upsert;
    const result = await this.#send(isObserved ? { ...numbered, ...this.#toLoad(), returning: "after" } : numbered);
    const versions = version ? [version] : undefined;
    if (!isObserved) return { ...result, versions };
    const [row] = result.rows;
    this.moves.push({ rows: [row], count: 1, after: this.#part(row) });
    return { ...result, versions, rows: upsert.returning === "after" ? [project(row, upsert)] : [] };
  }

  get #removes(): boolean {
    return this.operation.kind === "remove" || isSoftDeleting(this.operation);
  }

  /** The server moves a row to another shard only for an update that has a command to itself. */
  get #mayMoveRows(): boolean {
    const [{ change }, paths] = [asUpdate(this.operation), keyPathsOf(this.operation)];
    return change !== undefined && paths.length > 0 && mayWrite(change, paths);
  }

  /** Rows share a command if they are alike in the watched fields, and its count tells all that the observers need. */
  #groupsOf(rows: Document[]): Document[][] {
    // A row that was removed cannot match again, and an update that nobody counts needs no second try.
    const countsTell = this.numbering
      ? this.#isPredictable && !this.#mayMoveRows
      : this.#removes || this.watched.length === 0;
    if (!countsTell) return rows.map((row) => [row]);
    return Object.values(groupBy(rows, (row) => (this.watched.length > 0 ? fingerprint(this.#part(row)) : "")));
  }

  async #writeGroup(group: Document[]): Promise<Outcome> {
    const { watched } = this;
    // A write of many that fails has still changed some of them.
    if (watched.length === 0) this.#noteMove(group, group.length);
    const outcome = await (this.numbering ? this.#writeInBulk(group) : this.#writeByIds(group));
    if (watched.length === 0) this.moves.pop();
    this.#noteMove(group, outcome.result.count);
    return this.#removes || this.numbering ? outcome : { ...outcome, lost: [] };
  }

  async #writeByIds(group: Document[]): Promise<Outcome> {
    const rows = rowsFilter(this.operation, group);
    const result = await this.#send({
      ...this.#statement(allOf(this.#filter, rows, sameFields(group[0], this.watched))),
      multi: true,
    });
    return { result, lost: result.count < group.length ? group : [] };
  }

  /** Each row gets its own next version, and so needs a statement of its own. */
  async #writeInBulk(group: Document[]): Promise<Outcome> {
    const statements = group.map((row) => this.#statementFor(row, this.#unchanged(row)));
    const send = this.#removes ? sendForTotals : sendForEach;
    const { result, unsettled } = await send(statements, this.operation, this.next);
    return { result: this.#noted(result), lost: unsettled.map((place) => group[place]) };
  }

  /** Matches the row for as long as its version, or else its place in the order, and its watched fields are as they were read. */
  #unchanged(row: Document, fields = this.watched): Document {
    const { multi, sort } = this.operation;
    const asRead = this.numbering?.unchanged(row) ?? sameSortKeys(row, multi ? [] : sort);
    return allOf(asRead, sameFields(row, fields));
  }

  async #writeRow(row: Document): Promise<Result> {
    const { operation, numbering } = this;
    const isPlain = operation.kind === "remove" || this.#isPredictable;
    const result = await (isPlain
      ? this.#send(this.#statementFor(row, this.#unchanged(row)))
      : this.#modifyRow(operation, row));
    if (isPlain) this.#noteMove([row], result.count);
    return numbering ? { ...result, versions: [versionOf(row) + 1] } : result;
  }

  /**
   * Only the server knows what the change makes of the row, and it returns one state. So the state before must be the
   * row that was read.
   */
  async #modifyRow(operation: Update, row: Document): Promise<Result> {
    const { change, returning } = operation;
    const held =
      returning === "before" ? [...this.watched, ...(writtenFields(change) ?? Object.keys(row))] : this.watched;
    const statement = this.#statementFor(row, this.#unchanged(row, held)) as Update;
    const toLoad = returning ? this.#toLoad() : { fields: this.fields, omit: [] };
    const result = await this.#send({ ...statement, ...toLoad, returning: "after" });
    const [after] = result.rows;
    if (after === undefined) return result;
    this.moves.push({ rows: [row], count: result.count, before: this.#part(row), after: this.#part(after) });
    // A find-and-modify does not say whether it changed anything.
    if (!returning) return { ...result, rows: [], modified: isSame(row, after) ? 0 : 1 };
    return { ...result, rows: [project(returning === "after" ? after : promoted(row), operation)] };
  }

  async #send(statement: RowChange): Promise<Result> {
    return this.#noted(await this.next(statement));
  }

  #noted(result: Result): Result {
    this.hasWritten ||= result.count > 0 || result.upsertedId !== null;
    return result;
  }

  #statementFor(row: Document, condition: Document): RowChange {
    const { change } = asUpdate(this.operation);
    const numbered =
      this.numbering && change && alsoSetting(change, this.numbering.valuesFor(versionOf(row) + 1, false));
    return this.#statement(allOf(rowStillMatching(this.operation, row, this.#filter), condition), numbered);
  }

  #statement(filter: Document, change?: Change): RowChange {
    const { operation } = this;
    const query = {
      filter,
      fields: operation.fields,
      omit: operation.omit,
      options: { collation: operation.options.collation },
    };
    if (operation.kind === "remove")
      return innerOperation(operation, { kind: "remove", returning: operation.returning }, query);
    const { kind, arrayFilters, carry, returning } = operation;
    return innerOperation(
      operation,
      { kind, change: change ?? operation.change, arrayFilters, carry, returning },
      query,
    );
  }

  #noteMove(rows: Document[], count: number): void {
    const { change } = asUpdate(this.operation);
    const after = change && this.#part(predicted(rows[0], change));
    this.moves.push({ rows, count, before: this.#part(rows[0]), after });
  }

  #toLoad(): Projection {
    const { operation, watched } = this;
    const needed = [...keyPathsOf(operation), ...watched];
    return returnsRows(operation) ? alsoLoading(operation, ["_id", ...needed]) : { fields: needed, omit: [] };
  }

  #part(row: Document): Document {
    return pickKeys(row, this.watched);
  }
}
