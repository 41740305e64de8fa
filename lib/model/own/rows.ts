import { ObjectId, type Document } from "mongodb";
import { QueryError } from "../../errors";
import { liveObject, rowField, storedObject } from "../../schema/types/object";
import { castValue } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { put } from "../../values/objects";
import type { Definition } from "../definition";
import type { Origin } from "../instance/state";
import { registeredFor, type Registered } from "./classes";
import { fill, propertiesIn, type Resolver } from "./decode";
import { Encoder, type ReferenceIds } from "./encode";
import { CLASS_NAME, ENTRIES } from "./format";

/** What is known of an object that was loaded or saved. It is kept beside the object, which knows nothing of it. */
export interface Snapshot {
  readonly stored: Document;
  readonly origin: Origin;
  /** The row may have been written since, so appending to its arrays could store an item twice. */
  readonly inDoubt?: boolean;
}

export const snapshots = new WeakMap<object, Snapshot>();
/** The ids that were made here, for objects that have not been stored yet. */
export const madeIds = new WeakMap<object, unknown>();

export function idOf({ idField }: Definition, object: object): unknown {
  return (object as Document)[idField.name] ?? undefined;
}

export function ensureId(definition: Definition, object: object): unknown {
  const { idField, name } = definition;
  if (idOf(definition, object) !== undefined) return idOf(definition, object);
  const id = new ObjectId();
  if (!["any", "objectId"].includes(idField.kind) || !Reflect.set(object, idField.name, id))
    throw new QueryError(
      `This ${name} has no "${idField.name}", and cannot be given an ObjectId there. Set it before you save.`,
    );
  madeIds.set(object, id);
  return id;
}

/** An object's values, encoded and cast, under their declared names. */
export function valuesOf(definition: Definition, object: object, referenceIds?: ReferenceIds): Document {
  const { form, fields, idField } = definition;
  const { keeps } = registrationOf(definition);
  const values = new Encoder(form.open, referenceIds).properties(
    object,
    (name) => name !== idField.name && keeps(name),
    definition.name,
    true,
  );
  put(values, idField.name, idOf(definition, object));
  castValue(rowField(fields), values);
  return values;
}

/** `before` is the stored row, of which all that the class does not keep is left as it is. */
export function rowOf(definition: Definition, values: Document, before?: Document): Document {
  const { form, fields, idField } = definition;
  if (!form.open) return storedObject(fields, values, before);
  const { keeps } = registrationOf(definition);
  const { [idField.name]: _id, ...rest } = values;
  const isOthers = (key: string): boolean =>
    key === CLASS_NAME || (key !== ENTRIES && (key === idField.name || !keeps(key)));
  const others = Object.entries(before ?? {}).filter(([key]) => key !== "_id" && isOthers(key));
  return { ...(_id !== undefined && { _id }), ...Object.fromEntries(others), ...rest };
}

export function fillFromRow(definition: Definition, object: object, row: Document, resolver: Resolver): void {
  const { form, fields, idField } = definition;
  const { keeps } = registrationOf(definition);
  const { _id, ...rest } = form.open ? row : liveObject(fields, row);
  if (_id !== undefined) Reflect.set(object, idField.name, copyValue(_id));
  const kept = propertiesIn(rest).filter(([name]) => name !== idField.name && keeps(name));
  fill(object, kept, resolver);
}

function registrationOf({ type }: Definition): Registered {
  return registeredFor(type.prototype) as Registered;
}
