// A relation that has its key's name hides that field, and to the compiler it is the key too. So it stands in for the key.

import type { Tracked } from "../../record/tracking/tracked";
import type { Field } from "../../schema/field";
import { AS_VALUE } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { visible } from "../accessors";

/** What a relation does not have is looked up in the key: `post.author.equals(id)`, or `post.tags.includes(id)`. */
export function standingForKey(relation: object, record: Tracked, field: Field): object {
  const key = (): unknown => visible(record, field);
  const own: Record<PropertyKey, unknown> = {
    [AS_VALUE]: () => copyValue(key()),
    [Symbol.toPrimitive]: () => (typeof key() === "object" ? String(key()) : key()),
    toJSON: key,
    toString: () => String(key()),
  };
  const holderOf = (name: PropertyKey): object => {
    if (Object.hasOwn(own, name)) return own;
    // With `_bsontype`, the driver and the copiers would take the relation for a value of their own.
    return name in relation || name === "_bsontype" ? relation : Object(key());
  };
  return new Proxy(relation, {
    has: (_, name) => name in holderOf(name),
    set: (_, name, value) => Reflect.set(holderOf(name), name, value),
    get(_, name) {
      const holder = holderOf(name);
      const member: unknown = Reflect.get(holder, name);
      return typeof member === "function" && name !== "constructor" ? member.bind(holder) : member;
    },
  });
}
