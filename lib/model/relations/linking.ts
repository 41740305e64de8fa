// The two calls that tie rows together: `set` on a `belongsTo`, and `create` on a `hasMany`.
import type { Document } from "mongodb";
import { over, QUERY, SOURCE } from "../../database/chain";
import { everythingIn } from "../../database/collection";
import { QueryError } from "../../errors";
import { equalitiesOf } from "../../query/upsert";
import { identify } from "../../record/casting";
import { isInstance, recordOf } from "../../record/instance";
import { idsFor } from "../../schema/keys";
import { resolvePath } from "../../schema/paths";
import { toLive } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { describe, isPlainObject, put } from "../../values/objects";
import type { Link, ModelChain, ModelQuery } from "../query";
import { keyIn } from "./keys";
import { linkOf } from "./naming";

/** Sets a `belongsTo`'s key to a row, to several, or to none. */
export function point({ kind, owner, target, key }: Link, name: string | undefined, given: unknown): void {
  if (kind === "hasMany")
    throw new QueryError(
      `set is for belongsTo. Here the key is in the ${target.name}: set its "${key}", or use create.`,
    );
  const { field, spreads } = resolvePath(recordOf(owner).definition.fields, key);
  if (spreads) throw new QueryError(`set cannot tell in which item of an array to put "${key}". Set it there.`);
  const many = field?.kind === "array" || (field?.kind === "any" && Array.isArray(given));
  if (Array.isArray(given) && !many) throw new QueryError(`"${key}" holds one id, so set takes one ${target.name}.`);
  const rows: unknown[] = given === null ? [] : [given].flat();
  const ids = rows.map((row) => {
    if (row === undefined || isPlainObject(row) || (isInstance(row) && !(row instanceof target.type)))
      throw new QueryError(`set takes a ${target.name}, its id or null, but got ${describe(row)}.`);
    return identify(target.source, row);
  });
  const stored = idsFor(field, ids);
  // An id of the wrong type is left for validation to report.
  const keys = stored.length === ids.length ? stored : ids;
  setAt(owner, key, many ? keys : (keys[0] ?? null));
  if (name === undefined || !rows.every(isInstance)) return;
  const preload = { key: copyValue(keyIn(owner, key), undefined, key), rows: many ? rows : (rows[0] ?? null) };
  (recordOf(owner).related ??= new Map()).set(name, preload);
}

/** The new row gets the key, and whatever else the scope holds equal, so that it belongs to the scope. */
export async function createIn(relation: ModelChain, values: unknown = {}, options: unknown): Promise<unknown> {
  const { [QUERY]: query, [SOURCE]: source } = relation;
  const { kind, owner, target, key, value } = query.link as Link;
  if (kind === "belongsTo")
    throw new QueryError(`create is for hasMany. Create the ${target.name} first, and then give it to set.`);
  if (value === undefined || value === null)
    throw new QueryError(`The owner of this relation has no id yet, so "${key}" cannot be filled in. Save it first.`);
  const { field: keyField, stored, spreads } = resolvePath(target.fields, key);
  if (spreads)
    throw new QueryError(`create cannot tell in which item of an array to put "${key}". Use ${target.name}.create.`);
  const equalities = [...equalitiesOf(query.filter), [stored, idsFor(keyField, value)[0] ?? value] as const];
  const instances = [values].flat().map((one) => {
    if (!isPlainObject(one)) throw new QueryError(`create takes a plain object of values, but got ${describe(one)}.`);
    const filled = copyValue(one, undefined, "values") as Document;
    for (const [path, equal] of equalities) {
      const { field, trail, spreads } = resolvePath(target.fields, path, "key");
      if (field === undefined || spreads) continue;
      const live = toLive(field.item && !Array.isArray(equal) ? field.item : field, equal);
      const names = trail.map(({ name }) => name).join(".");
      setAt(filled, names, field.item && !Array.isArray(equal) ? withItem(keyIn(filled, names), live) : live);
    }
    return new target.type(filled as never);
  });
  forgetPreloads(owner, query.link as Link);
  const everything = over(everythingIn(source), { ...query, filter: {}, link: undefined } as ModelQuery);
  return everything.insert(Array.isArray(values) ? instances : instances[0], options);
}

/** Rows that were included before would now be answered without the new one. */
function forgetPreloads(owner: Document, { target, key }: Link): void {
  const { related } = recordOf(owner);
  for (const name of related?.keys() ?? []) {
    const link = linkOf(owner[name]);
    if (link?.kind === "hasMany" && link.target === target && link.key === key) related?.delete(name);
  }
}

function withItem(list: unknown, item: unknown): unknown[] {
  return [...(Array.isArray(list) ? list.filter((other) => String(other) !== String(item)) : []), item];
}

function setAt(object: Document, path: string, value: unknown): void {
  const [name, ...rest] = path.split(".");
  if (rest.length === 0) return put(object, name, value);
  if (!isPlainObject(object[name])) object[name] = {};
  setAt(object[name], rest.join("."), value);
}
