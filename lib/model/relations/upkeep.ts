// Counters and copies are kept by one step, so that they hold on every route to a collection.
import type { Document } from "mongodb";
import { Declarations, ownerOf, type Owner } from "../../behaviors/declarations";
import { rowByRow } from "../../behaviors/row-by-row";
import { isRowWrite, storedPlaces, type Operation, type Result } from "../../database/operation";
import { runSteps, type Next, type Step, type StepFinder } from "../../database/steps";
import { isReplacement, writtenPaths } from "../../query/change";
import { getOwn } from "../../values/objects";
import { overlaps, withoutPositions } from "../../values/paths";
import type { Definition } from "../definition";
import { WatchedWriter, type Move } from "./watched-writer";

/** Keeps something elsewhere in step with a collection's rows. */
export interface Watcher {
  /** The top-level fields whose values it needs, from before and after. With none, it only hears which rows were written. */
  readonly fields: readonly string[];
  concerns(operation: Operation): boolean;
  moved(moves: readonly Move[], operation: Operation): Promise<void>;
}

export const watchers = new Declarations<Watcher>();
/** Steps of the collections that hold the counters and copies. Each gives nothing for a write that it can ignore. */
export const holders = new Declarations<StepFinder>();

/** Both ends of a counter or copy belong to the class that declared it, and go only when that class is defined again. */
export function ownerAt(end: Definition, declarer: Definition): Owner {
  return { ...ownerOf(end.source), mapper: declarer.mapper };
}

export function relationsStep(operation: Operation): Step | undefined {
  if (!isRowWrite(operation)) return undefined;
  const watching = watchers.on(operation);
  const holding = holders.on(operation);
  if (watching.length + holding.length === 0) return undefined;
  const stepsFor = (write: Operation): Step[] => {
    const steps = holding.flatMap((finder) => finder(write) ?? []);
    const concerned = watching.filter((watcher) => watcher.concerns(write));
    return concerned.length === 0 ? steps : [...steps, (passed, next) => watched(concerned, passed, next)];
  };
  // With no step, the library's own updates can share a command. Any other write may yet be changed by a hook.
  if (operation.derived && stepsFor(operation).length === 0) return undefined;
  return (passed, next) => runSteps(stepsFor(passed), passed, next);
}

/** A replacement, or a restored version, would bring back a value that is out of date. */
export function keeping(key: string, { change }: Operation): Step | undefined {
  if (change === undefined || !isReplacement(change)) return undefined;
  return (operation, next) => next({ ...operation, carry: { [key]: getOwn(change, key), ...operation.carry } });
}

/** True for inserts, removals and upserts too. */
export function writesTo({ change, upsert }: Operation, fields: readonly string[]): boolean {
  const paths = change && !upsert ? writtenPaths(change) : undefined;
  return paths?.some((path) => fields.some((field) => overlaps(withoutPositions(path), field))) ?? true;
}

async function watched(concerned: readonly Watcher[], operation: Operation, next: Next): Promise<Result> {
  const report = async (moves: readonly Move[]): Promise<void> => {
    const real = moves.filter(({ count }) => count > 0);
    for (const watcher of real.length > 0 ? concerned : []) await watcher.moved(real, operation);
  };
  const { documents } = operation;
  if (documents === undefined) {
    const fields = new Set(concerned.flatMap((watcher) => watcher.fields));
    return rowByRow(operation, next, new WatchedWriter([...fields], operation, next, report));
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
