// Between a stored row and a loaded object, with no I/O.

import isUndefined from "lodash/isUndefined";
import type { Document } from "mongodb";
import { WIRING } from "../database/database";
import { QueryError } from "../errors";
import { EVERYTHING } from "../query/query";
import { Definition } from "../record/definition/definition";
import { definitionOfClass } from "../record/definition/targets";
import { UNRESOLVED } from "../record/persisted/decode";
import { fillFromRow, PersistedRecord, persistedRecordOf } from "../record/persisted/record";
import { hydrate } from "../record/tracking/instance";
import { originOf } from "../record/tracking/tracked";
import { trackedAs } from "../record/tracking/tracked-as";
import { copyDocument } from "../values/checked-copy";
import { copyValue } from "../values/copy";
import { restoreExact } from "../values/exact";
import { describe, isPlainObject } from "../values/objects";
import { dropPath, valuesAt } from "../values/paths";
import { inspectClass } from "./inspection";

export function objectOfRow(type: unknown, given: unknown): object {
  const definition = definitionOfClass(type);
  if (definition === undefined)
    throw new QueryError(`fromRow takes a model, or a class given to persist, but got ${describe(type)}.`);
  if (!isPlainObject(given)) throw new QueryError(`fromRow takes a stored row second, but got ${describe(given)}.`);

  const row = copyValue(given, undefined, "row");
  const variant = definition.classOfRow(row);
  const omit = variant.fields.unselected.filter((path) => [valuesAt(row, path)].flat(Infinity).every(isUndefined));
  const origin = originOf(variant, WIRING.sourceAtHome(variant.target), { ...EVERYTHING, omit });
  for (const path of origin.omit) dropPath(row, path);
  if (variant.isModel) {
    inspectClass(variant);
    return hydrate(variant, row, origin);
  }
  const object = Object.create(variant.type.prototype) as object;
  const record = Object.assign(persistedRecordOf(variant, object), { snapshot: row, origin });
  fillFromRow(variant, object, row, { ...UNRESOLVED, identities: record.identities });
  return object;
}

export function rowOfObject(object: unknown): Document {
  const isObject = typeof object === "object" && object !== null && !isPlainObject(object) && !Array.isArray(object);
  if (!isObject)
    throw new QueryError(
      `toRow takes an instance of a model, or of a class given to persist, but got ${describe(object)}.`,
    );
  const record = trackedAs(definitionOfClass(Object.getPrototypeOf(object).constructor) as Definition, object);
  if (record instanceof PersistedRecord) record.capture();
  if (record.snapshot) restoreExact(record.snapshot);
  const row = copyDocument(record.row());
  for (const { path } of record.access?.unreadable ?? []) dropPath(row, path);
  return row;
}
