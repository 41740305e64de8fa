// A setter may store its value itself, or return it, as Mongoose's do. The two are told apart by what it assigns.
import type { Document } from "mongodb";
import { recordOf } from "../record/tracking/instance";
import type { Tracked } from "../record/tracking/tracked";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import { isContainer, isPlainObject, isThenable } from "../values/objects";

interface Run {
  hasAssigned: boolean;
  /** The objects that the setter took out of fields, and so may have assigned into. */
  readonly opened: unknown[];
}

const running = new Map<Tracked, Run>();

export function noteAssignment(record: Tracked): void {
  const run = running.get(record);
  if (run) run.hasAssigned = true;
}

export function noteRead(record: Tracked, value: unknown): unknown {
  if (running.size > 0 && isContainer(value)) running.get(record)?.opened.push(value);
  return value;
}

/** What `_` returns. While a setter runs, even an assignment that changes nothing has to be noticed. */
export function watchedValues(record: Tracked, values: Document): Document {
  if (!running.has(record)) return values;
  return new Proxy(values, {
    get: (_, key) => noteRead(record, Reflect.get(values, key)),
    set(_, key, value) {
      noteAssignment(record);
      return Reflect.set(values, key, value);
    },
    deleteProperty(_, key) {
      noteAssignment(record);
      return Reflect.deleteProperty(values, key);
    },
  });
}

export function storingResult(name: string, setter: (value: unknown) => unknown): (value: unknown) => void {
  return function (this: object, given: unknown): void {
    const record = recordOf(this);
    const field = record.definition.fields.named(name);
    if (field === undefined) return void setter.call(this, given);
    noteAssignment(record);
    const outer = running.get(record);
    const run: Run = { hasAssigned: false, opened: [] };
    const before = copyValue(record.all());
    running.set(record, run);
    try {
      const result = setter.call(this, given);
      if (result === undefined || result === this || isThenable(result) || run.hasAssigned) return;
      // `return (this.auth.hash = hash)` changes nothing if the hash is the same, but its value is then there to be found.
      if (isSame(before, record.all()) && !run.opened.some((value) => holds(value, result)))
        record.write(field, result);
    } finally {
      if (outer) running.set(record, outer);
      else running.delete(record);
    }
  };
}

function holds(value: unknown, part: unknown): boolean {
  return isPlainObject(value) && Object.values(value).some((inner) => inner === part || holds(inner, part));
}
