// `create` on a scope: the new rows get whatever the scope holds equal, so that they belong to it.

import type { Document } from "mongodb";
import { type Chain, over, QUERY, SOURCE } from "../database/chain";
import { everythingIn } from "../database/collection";
import { insertAll } from "../database/writing";
import { QueryError } from "../errors";
import { equalitiesOf } from "../query/upsert";
import { Definition, definitionIn } from "../record/definition/definition";
import { objectFor } from "../record/tracking/instance";
import { FieldTable } from "../schema/field";
import { declaredPath, resolvePath } from "../schema/paths";
import { castValue, toLive } from "../schema/values";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import { describe, isMap, isPlainObject, itemsOf, put } from "../values/objects";
import { getPath } from "../values/paths";
import type { ModelQuery } from "./query";

export type Equality = readonly [storedPath: string, storedValue: unknown];

export async function createInScope(
  scope: Chain,
  values: unknown = {},
  options: unknown,
  more: readonly Equality[] = [],
): Promise<unknown> {
  const { [QUERY]: query, [SOURCE]: source } = scope;
  const definition = definitionIn(source) as Definition;
  const equalities = [...equalitiesOf(query.filter), ...more];
  const instances = [values].flat().map((one) => {
    if (!isPlainObject(one)) throw new QueryError(`create takes a plain object of values, but got ${describe(one)}.`);
    const filled = copyValue(one, undefined, "values");
    for (const equality of equalities) fillIn(filled, definition.rowFields, equality);
    return objectFor(definition, filled);
  });
  const everything = over(everythingIn(source), {
    ...query,
    filter: {},
    link: undefined,
    related: undefined,
  } as ModelQuery);
  return insertAll(everything, Array.isArray(values) ? instances : instances[0], options, "create");
}

function fillIn(values: Document, fields: FieldTable, [path, equal]: Equality): void {
  const { field, spreads } = resolvePath(fields, path, "key");
  if (field === undefined || spreads) return;
  const names = declaredPath(fields, path);
  const one = field.item;
  if (!one || Array.isArray(equal)) return setAt(values, names, toLive(field, equal));
  const [list, item] = [getPath(values, names), toLive(one, equal)];
  setAt(values, names, [...itemsOf(list).filter((other) => !isSame(castValue(one, copyValue(other)), item)), item]);
}

export function setAt(object: Document, path: string, value: unknown): void {
  const [name, ...rest] = path.split(".");
  if (rest.length === 0) return isMap(object) ? void object.set(name, value) : put(object, name, value);
  const inner = (): unknown => (isMap(object) ? object.get(name) : object[name]);
  if (!isPlainObject(inner()) && !isMap(inner())) setAt(object, name, {});
  setAt(inner() as Document, rest.join("."), value);
}
