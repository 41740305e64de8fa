// Counters and copies are kept by one step, so that they hold on every route to a collection.
import type { Document } from "mongodb";
import { Declarations } from "../../behaviors/declarations";
import { rowByRow } from "../../behaviors/row-by-row";
import { isRowWrite, storedPlaces, type Operation, type Result } from "../../database/operation";
import { runSteps, type Next, type Step } from "../../database/steps";
import { writtenPaths } from "../../query/change";
import { overlaps, withoutPositions } from "../../query/paths";
import { WatchedWriter } from "./watched-writer";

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

/** Keeps something elsewhere in step with a collection's rows. */
export interface Watcher {
  /** The top-level fields whose change concerns it. */
  readonly fields: readonly string[];
  /** Whether it needs those fields' exact values before and after, or only to hear which rows were written. */
  readonly exact: boolean;
  moved(moves: readonly Move[], operation: Operation): Promise<void>;
}

export const watchers = new Declarations<Watcher>();
/** Steps of the collections that hold the counters and copies. Each gives nothing for a write that it can ignore. */
export const holders = new Declarations<(operation: Operation) => Step | undefined>();

export function relationsStep(operation: Operation): Step | undefined {
  if (!isRowWrite(operation)) return undefined;
  const watching = watchers.on(operation);
  const holding = holders.on(operation);
  if (watching.length + holding.length === 0) return undefined;
  // The steps are chosen when the operation arrives, since a hook may have changed it by then.
  return (passed, next) => {
    const steps = holding.flatMap((finder) => finder(passed) ?? []);
    const concerned = watching.filter((watcher) => concerns(watcher, passed));
    return runSteps(steps, passed, concerned.length === 0 ? next : (write) => watched(concerned, write, next));
  };
}

export function writesTo({ change }: Operation, fields: readonly string[]): boolean {
  const paths = change && writtenPaths(change);
  return paths?.some((path) => fields.some((field) => overlaps(withoutPositions(path), field))) ?? true;
}

function concerns({ fields }: Watcher, operation: Operation): boolean {
  return !!operation.upsert || writesTo(operation, fields);
}

async function watched(concerned: readonly Watcher[], operation: Operation, next: Next): Promise<Result> {
  const report = async (moves: readonly Move[]): Promise<void> => {
    const real = moves.filter(({ count }) => count > 0);
    for (const watcher of real.length > 0 ? concerned : []) await watcher.moved(real, operation);
  };
  const { documents } = operation;
  if (documents === undefined) {
    const exact = concerned.flatMap(({ fields, exact }) => (exact ? fields : []));
    return rowByRow(operation, next, new WatchedWriter([...new Set(exact)], operation, next, report));
  }
  const made = (row: Document): Move => ({ ids: [row._id], count: 1, after: row });
  let result: Result;
  try {
    result = await next(operation);
  } catch (error) {
    await report(storedPlaces(operation, error).map((place) => made(documents[place])));
    throw error;
  }
  await report(documents.map(made));
  return result;
}
