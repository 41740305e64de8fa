// A second try at a save must not find the work of the first try's hooks, or a password would be hashed twice.
import type { Document } from "mongodb";
import type { Field } from "../../schema/field";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { Identities } from "../../values/identities";
import { getOwn, isMap, isPlainObject, keysOf, put, unmapped } from "../../values/objects";
import { Definition } from "../definition/definition";

/** As much of a record as this needs. */
interface Tracked {
  readonly definition: Definition;
  readonly identities: Identities;
  touched(field: Field): boolean;
  read(field: Field): unknown;
  was(field: Field): unknown;
  place(field: Field, value: unknown): void;
}

export function watchEdits(record: Tracked): () => () => void {
  const earlier = touchedValues(record);
  return () => {
    const edits = [...touchedValues(record)].flatMap(([field, after]) => {
      const before = earlier.has(field) ? earlier.get(field) : record.was(field);
      return isSame(before, after) ? [] : [{ field, before, after }];
    });
    return () => {
      for (const { field, before, after } of edits) record.place(field, without(before, after, record.read(field)));
    };
  };
}

function touchedValues(record: Tracked): Map<Field, unknown> {
  const touched = record.definition.fields.list.filter((field) => record.touched(field));
  return new Map(touched.map((field) => [field, copyValue(record.read(field), record.identities, field.name)]));
}

/** Takes the edit from `before` to `after` out of `now`, and keeps whatever the caller has set since. */
function without(before: unknown, after: unknown, now: unknown): unknown {
  if (isSame(after, now)) return before;
  if (isMap(now)) return without(unmapped(before), unmapped(after), unmapped(now));
  const old: unknown = before ?? {};
  if (!isPlainObject(old) || !isPlainObject(after) || !isPlainObject(now)) return now;
  for (const key of keysOf(old, after)) {
    const [was, made] = [getOwn(old, key), getOwn(after, key)];
    if (!isSame(was, made)) put(now as Document, key, without(was, made, getOwn(now, key)));
  }
  return now;
}
