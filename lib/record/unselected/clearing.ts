// `user.token = undefined` has to remove a token that `select: false` kept from loading. The save first loads what it is
// to remove, and so checks, records and rolls back that edit like any other.

import type { Document } from "mongodb";
import { performInternal } from "../../operation/internal";
import type { Source } from "../../operation/operation";
import { coverage } from "../../query/projection";
import type { Field } from "../../schema/field";
import { restoreExact, withStoredFormOf } from "../../values/exact";
import type { Identities } from "../../values/identities";
import { childOf, getOwn, isPlainObject, put } from "../../values/objects";
import { getPath, isWithin, overlaps } from "../../values/paths";
import { storedRowFilter } from "../tracking/stored-row";
import type { Origin, Tracked } from "../tracking/tracked";

/** Returns no promise where nothing was cleared. */
export function loadCleared(record: Tracked, source: Source): Promise<void> | undefined {
  const { definition, snapshot, origin } = record;
  if (definition.rowFields.unselected.length === 0 || !snapshot || !origin) return undefined;
  const hasUnloaded = (path: string): boolean => coverage(origin, path) !== "all";
  const clearedAt = (field: Field, path: string, live: unknown, isAssigned: boolean): string[] => {
    if (!hasUnloaded(path)) return [];
    if (live === undefined) return isAssigned || isPlainObject(getPath(snapshot, path)) ? [path] : [];
    if (!field.fields || !isPlainObject(live)) return [];
    return field
      .children(live)
      .flatMap(({ field: inner, value }) =>
        clearedAt(inner, `${path}.${inner.key}`, value, Object.hasOwn(live, inner.name)),
      );
  };
  const paths = definition.fields.list
    .filter((field) => record.touched(field))
    .flatMap((field) => clearedAt(field, field.key, record.read(field), record.wasCleared(field)))
    .filter((path) => !record.access?.unreadable.some((unreadable) => overlaps(unreadable.path, path)))
    .filter((path) => coverage(alsoLoading(record, origin, [path]), path) === "all");
  return paths.length > 0 ? load(record, paths, source) : undefined;
}

function alsoLoading({ definition }: Tracked, origin: Origin, paths: readonly string[]): Origin {
  const isLoaded = (omitted: string): boolean =>
    paths.some((path) => isWithin(omitted, path)) && definition.rowFields.unselected.includes(omitted);
  return { ...origin, omit: origin.omit.filter((omitted) => !isLoaded(omitted)) };
}

async function load(record: Tracked, paths: readonly string[], source: Source): Promise<void> {
  const query = { filter: storedRowFilter(record), fields: paths, limit: 1 };
  const [row = {}] = (await performInternal(source, query, { kind: "find" })).rows;
  restoreExact(row);
  const before = record.snapshot as Document;
  record.snapshot = paths.reduce(
    (snapshot, path) => withValue(snapshot, path.split("."), getPath(row, path), record.identities),
    before,
  );
  withStoredFormOf(before, record.snapshot);
  record.origin = alsoLoading(record, record.origin as Origin, paths);
}

/** Copies only the objects on the way, so that the arrays beside them stay the ones that were loaded. */
function withValue(object: Document, [key, ...rest]: string[], value: unknown, identities: Identities): Document {
  if (value === undefined) return object;
  const copy = identities.link({ ...object }, object);
  const inner = isPlainObject(getOwn(object, key)) ? (childOf(object, key) as Document) : {};
  put(copy, key, rest.length > 0 ? withValue(inner, rest, value, identities) : value);
  return copy;
}
