import type { Document } from "mongodb";
import type { Operation } from "../../database/operation";
import { writtenPaths, type Change } from "../../query/change";
import { copyDocument } from "../../query/copy";
import { fillPath, isWithin, overlaps } from "../../query/paths";
import { equalitiesOf } from "../../query/upsert";
import { isPlainObject, mapValues } from "../../query/values";
import { castObject, checkObject } from "../fields/check";
import { fillDefaults } from "../fields/defaults";
import type { FieldTable } from "../fields/field";
import { Findings } from "../fields/findings";
import { joined, resolvePath } from "../fields/paths";
import { liveObject, storedObject } from "../fields/values";

/** Adds the defaults to an upsert with operators or a pipeline, and finds what the row that it may make has wrong. */
export function planUpsert(table: FieldTable, operation: Operation): { change: Change; ifNew: Findings } {
  const change = operation.change as Change;
  const written = writtenPaths(change);
  const equalities = equalitiesOf(operation.filter);
  const operators: Document = Array.isArray(change) ? {} : change;
  const known: Document = {};
  for (const [path, value] of [...Object.entries({ ...operators.$set, ...operators.$setOnInsert }), ...equalities])
    fillPath(known, path, copyDocument(value));

  const live = liveObject(table, known);
  fillDefaults(table, live, live);
  castObject(table, live);
  const ifNew = new Findings();
  const computed = written?.filter(
    (path) => !(path in { ...operators.$set, ...operators.$setOnInsert, ...operators.$unset }),
  );
  const unloaded = (path: string): boolean =>
    computed?.some((other) => overlaps(other, resolvePath(table, path).stored)) ?? true;
  checkObject(table, live, "", { findings: ifNew, unloaded });

  const defaults = freePaths(storedObject(table, live), [...(written ?? []), ...equalities.map(([path]) => path)]);
  if (Object.keys(defaults).length === 0) return { change, ifNew };
  if (!Array.isArray(change))
    return { change: { ...change, $setOnInsert: { ...change.$setOnInsert, ...defaults } }, ifNew };
  // A pipeline cannot tell a new row from an old one.
  return {
    change: [
      ...change,
      { $set: mapValues(defaults, (value, path) => ({ $ifNull: [`$${path}`, { $literal: value }] })) },
    ],
    ifNew,
  };
}

/** The parts of a row that none of the taken paths sets, since the server refuses two operators on one path. */
function freePaths(object: Document, taken: readonly string[], prefix = ""): Document {
  const entries = Object.entries(object).flatMap(([key, value]): [string, unknown][] => {
    const path = joined(prefix, key);
    if (taken.some((other) => isWithin(path, other))) return [];
    if (!taken.some((other) => isWithin(other, path))) return [[path, value]];
    return isPlainObject(value) ? Object.entries(freePaths(value, taken, path)) : [];
  });
  return Object.fromEntries(entries);
}
