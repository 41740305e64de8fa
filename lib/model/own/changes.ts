import type { Document } from "mongodb";
import { loadsAll } from "../../query/projection";
import { Diff } from "../../schema/diff";
import { ANYTHING } from "../../schema/types/any";
import { copyDocument } from "../../values/checked-copy";
import { isSame } from "../../values/equality";
import { getOwn, keysOf, mapValues } from "../../values/objects";
import type { Definition } from "../definition";
import { UNRESOLVED } from "./decode";
import { fillFromRow, rowOf, snapshots, valuesOf, type Snapshot } from "./rows";

/** The update that turns the row as it was last seen into `row`, if there is any difference. */
export function changeFor(definition: Definition, snapshot: Snapshot, row: Document): Document | undefined {
  const { stored, origin } = snapshot;
  const differing = keysOf(stored, row).filter((key) => !isSame(getOwn(stored, key), getOwn(row, key)));
  if (differing.length === 0) return undefined;
  // What another program stored may be encoded differently here, although nobody has changed it.
  const untouched = untouchedRow(definition, stored);
  const diff = new Diff(origin, undefined);
  for (const key of differing) {
    if (!isSame(getOwn(untouched, key), getOwn(row, key)))
      diff.add(definition.fields.storedAs(key) ?? ANYTHING, key, getOwn(stored, key), getOwn(row, key));
  }
  if (diff.isEmpty) return undefined;
  return copyDocument(snapshot.inDoubt && loadsAll(origin) ? withoutAppends(diff.change, row) : diff.change);
}

export function doubt(object: object): void {
  const snapshot = snapshots.get(object);
  if (snapshot) snapshots.set(object, { ...snapshot, inDoubt: true });
}

/** The row that saving would give, had the object that was loaded from `stored` not been changed. */
function untouchedRow(definition: Definition, stored: Document): Document {
  const object = {};
  fillFromRow(definition, object, stored, UNRESOLVED);
  return rowOf(definition, valuesOf(definition, object), stored);
}

function withoutAppends({ $push, ...change }: Document, row: Document): Document {
  if ($push === undefined) return change;
  const arrays = mapValues($push, (_, path) => path.split(".").reduce((value, key) => value[key], row));
  return { ...change, $set: { ...change.$set, ...arrays } };
}
