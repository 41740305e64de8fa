// A field that is declared as `() => Class` may lead back to itself, so its fields are looked up only when needed.

import once from "lodash/once";
import { ConfigError } from "../errors";
import { isPlainObject } from "../values/objects";
import { anyWithin, type Field, FieldTable, type FieldType, type Recursion } from "./field";

/** Each of these needs a list of all its paths, and there is no end to those. */
const UNREACHABLE: Record<string, (field: Field) => unknown> = {
  unique: ({ unique }) => unique,
  index: ({ index }) => index,
  read: ({ read }) => read,
  write: ({ write }) => write,
  immutable: ({ immutable }) => immutable,
  select: ({ select }) => select === false,
  as: ({ name, key }) => name !== key,
};

/** An arrow function has no prototype, and every class has one. */
export function isThunk(declared: unknown): declared is () => unknown {
  return typeof declared === "function" && declared.prototype === undefined;
}

/** Stands for a table that cannot be made yet. */
export function lazyTable(make: () => FieldTable): FieldTable {
  const table = once(make);
  return new Proxy(new FieldTable([]), {
    get(_, name) {
      const member: unknown = Reflect.get(table(), name);
      return typeof member === "function" ? member.bind(table()) : member;
    },
  });
}

/** An object's type, at which a walk over values ends where the values do. */
export function recursive<T extends FieldType>(type: T, recursion: Recursion): T {
  const children: FieldType["children"] = function (live, before, identities) {
    return isPlainObject(live) || isPlainObject(before) ? type.children.call(this, live, before, identities) : [];
  };
  return { ...type, recursion, children };
}

/** Refuses the options that cannot reach inside any `() => Class` in a field. */
export function refuseUnreachable(field: Field): void {
  anyWithin(field, ({ recursion }) => !!recursion && refuseOptionsIn(recursion));
}

function refuseOptionsIn(recursion: Recursion): boolean {
  const { name } = recursion.of;
  const refuse = (field: Field): boolean => {
    const option = Object.keys(UNREACHABLE).find((one) => UNREACHABLE[one](field));
    if (option === undefined) return false;
    throw new ConfigError(
      `The option "${option}" of "${field.name}" cannot reach every depth of () => ${name}. Give it to the model's field that holds the ${name}, or keep the objects as rows of a model.`,
    );
  };
  return recursion.tables().some(({ list }) => list.some((field) => anyWithin(field, refuse)));
}
