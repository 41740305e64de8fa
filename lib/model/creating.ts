// `create` on a scope: the new rows get whatever the scope holds equal, so that they belong to it.

import type { Document } from "mongodb";
import { type Chain, over, QUERY, SOURCE } from "../database/chain";
import { everythingIn } from "../database/collection";
import { QueryError } from "../errors";
import { equalitiesOf } from "../query/upsert";
import { Definition, definitionIn } from "../record/definition";
import { objectFor } from "../record/instance";
import { FieldTable } from "../schema/field";
import { declaredPath, resolvePath } from "../schema/paths";
import { toLive } from "../schema/values";
import { copyValue } from "../values/copy";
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
  return everything.insert(Array.isArray(values) ? instances : instances[0], options);
}

function fillIn(values: Document, fields: FieldTable, [path, equal]: Equality): void {
  const { field, spreads } = resolvePath(fields, path, "key");
  if (field === undefined || spreads) return;
  const names = declaredPath(fields, path);
  if (!field.item || Array.isArray(equal)) return setAt(values, names, toLive(field, equal));
  const [list, item] = [getPath(values, names), toLive(field.item, equal)];
  setAt(values, names, [...itemsOf(list).filter((other) => String(other) !== String(item)), item]);
}

export function setAt(object: Document, path: string, value: unknown): void {
  const [name, ...rest] = path.split(".");
  if (isMap(object) && rest.length === 0) return void object.set(name, value);
  if (rest.length === 0) return put(object, name, value);
  if (!isPlainObject(object[name]) && !isMap(object[name])) object[name] = {};
  setAt(object[name], rest.join("."), value);
}
