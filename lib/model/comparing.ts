// Test runners and lodash compare and copy an object's own enumerable properties, and an instance's fields are not
// among them. So each instance has one more property, under a symbol, whose getter returns the values as plain data.
import { createHmac, randomBytes } from "node:crypto";
import type { Document } from "mongodb";
import { adoptCopy, isInstance, recordOf } from "../record/tracking/instance";
import type { Field } from "../schema/field";
import { rowField } from "../schema/types/object";
import { setChild } from "../schema/values";
import { contentKey } from "../values/equality";
import { COMPARED, ORIGINAL } from "../values/hidden-form";
import { isMap, isPlainObject, mapValues } from "../values/objects";
import { visibleCopy } from "./json";

/**
 * `cloneDeep` reads the property of the original, and next assigns the same property of the copy. Nothing else links
 * the two.
 */
let lastRead: WeakRef<object> | undefined;

const PROPERTY: PropertyDescriptor = {
  enumerable: true,
  configurable: true,
  get(this: object): unknown {
    if (!isInstance(this)) return undefined;
    lastRead = new WeakRef(this);
    return Object.defineProperty(comparedValues(this, []), ORIGINAL, { value: () => this });
  },
  set(this: object): void {
    const original = lastRead?.deref();
    if (!original || isInstance(this) || Object.getPrototypeOf(original) !== Object.getPrototypeOf(this)) return;
    adoptCopy(this, original);
    makeComparable(this);
  },
};

export function makeComparable(instance: object): void {
  Object.defineProperty(instance, COMPARED, PROPERTY);
}

/** A copy starts as a bare object of the class, so it is the prototype that hears of the assignment. */
export function makeCopiable(prototype: object): void {
  Object.defineProperty(prototype, COMPARED, { ...PROPERTY, enumerable: false });
}

/** `outer` are the instances that hold this instance. */
function comparedValues(instance: object, outer: readonly object[]): unknown {
  if (outer.includes(instance)) return "[Circular]";
  const record = recordOf(instance);
  const plain = (value: unknown): unknown => {
    if (isInstance(value)) return comparedValues(value, [...outer, instance]);
    if (Array.isArray(value)) return value.map(plain);
    if (isMap(value)) return new Map(Array.from(value, ([key, item]) => [key, plain(item)]));
    return isPlainObject(value) ? mapValues(value, plain) : value;
  };
  return concealed(rowField(record.definition.fields), plain(visibleCopy(record)) as Document);
}

let digestKey: Buffer | undefined;

/**
 * A spread or a failed assertion may end up in a log, so a value that is not for everyone is replaced by a digest.
 * Its key is this process's own, which keeps a reader of the log from trying guesses.
 */
function concealed(field: Field, live: unknown): unknown {
  if (live === undefined) return undefined;
  if (field.hidden || field.stored === false || (field.read ?? "all") !== "all") {
    const digest = createHmac("sha256", (digestKey ??= randomBytes(32))).update(contentKey(live));
    return `[concealed ${digest.digest("hex").slice(0, 16)}]`;
  }
  for (const child of field.children(live)) setChild(live, child, concealed(child.field, child.value));
  return live;
}
