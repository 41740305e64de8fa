// A setter may store its value itself, or return it, as Mongoose's do. The two are told apart by what it assigns.
import type { Document } from "mongodb";
import { recordOf } from "../record/instance";
import type { Tracked } from "../record/tracked";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import { isThenable } from "../values/objects";

/** The records whose setters are running, each with whether a field has been assigned since. */
const running = new Map<Tracked, boolean>();

export function noteAssignment(record: Tracked): void {
  if (running.has(record)) running.set(record, true);
}

/** What `_` gives. While a setter runs, even an assignment that changes nothing has to be noticed. */
export function watchedValues(record: Tracked, values: Document): Document {
  if (!running.has(record)) return values;
  const set = (_: Document, key: string | symbol, value: unknown): boolean => {
    noteAssignment(record);
    return Reflect.set(values, key, value);
  };
  return new Proxy(values, { set });
}

export function storingResult(name: string, setter: (value: unknown) => unknown): (value: unknown) => void {
  return function (this: object, given: unknown): void {
    const record = recordOf(this);
    const field = record.definition.fields.named(name);
    if (field === undefined) return void setter.call(this, given);
    const isNested = running.has(record);
    const before = copyValue(record.all());
    running.set(record, false);
    try {
      const result = setter.call(this, given);
      const isValue = result !== undefined && result !== this && !isThenable(result);
      if (isValue && !running.get(record) && isSame(before, record.all())) record.write(field, result);
    } finally {
      if (isNested) running.set(record, true);
      else running.delete(record);
    }
  };
}
