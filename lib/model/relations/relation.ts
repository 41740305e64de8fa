import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import { answer, atMost } from "../../database/callback";
import { QUERY, SOURCE } from "../../database/deriving";
import { resolveTarget, type Mapper } from "../../database/target";
import { ConfigError, QueryError } from "../../errors";
import { derive, EVERYTHING } from "../../query/query";
import { equalitiesOf } from "../../query/upsert";
import { describe, isPlainObject } from "../../query/values";
import { definitionIn, type Definition } from "../definition";
import { resolvePath } from "../fields/paths";
import { copyGiven, put, toLive } from "../fields/values";
import { isInstance, stateOf } from "../instance/state";
import type { ModelScope } from "../scope";
import { countedRows } from "./counters";
import { among, idsFor, keyIn } from "./keys";
import { nameOf, preloaded, type Link } from "./naming";

const scopeClasses = new WeakMap<Definition, Mapper["Scope"]>();
/** Instances of no row, whose relations are asked for only to learn what they are. */
export const probes = new WeakSet<object>();

export function relationOf(kind: Link["kind"], owner: unknown, type: unknown, key: unknown): ModelScope {
  const usage = `${kind}(this, Model, "key")`;
  if (!isInstance(owner)) throw new ConfigError(`${kind} takes a model's instance first: ${usage}.`);
  const target = typeof type === "function" ? definitionIn({ target: resolveTarget(type) }) : undefined;
  if (!target?.form.isModel)
    throw new ConfigError(`${kind} takes a model second, but got ${describe(type)}: ${usage}.`);
  const state = stateOf(owner);
  const holder = kind === "hasMany" ? target : state.definition;
  const { stored, field } = resolvePath(holder.fields, String(key));
  if (typeof key !== "string" || field === undefined) {
    throw new ConfigError(
      `${kind} goes by the key "${String(key)}", which is not a field of ${holder.name}.${suggest(String(key), holder.fields.names)}`,
    );
  }
  const Relation = scopeClassOf(target);
  if (probes.has(owner))
    return new Relation(
      target.source,
      derive(EVERYTHING, { link: { kind, owner, target, key, value: undefined } }),
    ) as ModelScope;

  const value = copyGiven(keyIn(owner, kind === "hasMany" ? state.definition.idField.name : key), key);
  const filter = kind === "hasMany" ? among(stored, idsFor(field, value)) : among("_id", idsFor(target.idField, value));
  const source = state.origin ? target.sourceBeside(state.origin.source, state.definition) : target.source;
  return new Relation(source, derive(EVERYTHING, { filter, link: { kind, owner, target, key, value } })) as ModelScope;
}

/** A relation is a scope of its target, named scopes and all, with a few more calls. */
function scopeClassOf(target: Definition): Mapper["Scope"] {
  const known = scopeClasses.get(target);
  if (known) return known;
  const Base = target.source.target.mapper?.Scope as typeof ModelScope;
  class Relation extends Base {
    get loaded(): unknown {
      return preloaded(this[QUERY].link as Link, nameOf(this));
    }

    set(row: unknown): void {
      point(this[QUERY].link as Link, nameOf(this), row);
    }

    create(...args: unknown[]): unknown {
      return answer(
        this[SOURCE].db,
        args,
        () => (atMost(args, 2, "create(values, options)"), createIn(this, args[0], args[1])),
      );
    }
  }
  for (const call of ["one", "all", "count"] as const) {
    const value = function (this: Relation, ...args: unknown[]): unknown {
      const ask = (): Promise<unknown> =>
        (Base.prototype[call] as (...args: unknown[]) => Promise<unknown>).apply(this, args);
      return answer(this[SOURCE].db, args, () => (args.length === 0 && shortcut(this, call, ask)) || ask());
    };
    Object.defineProperty(Relation.prototype, call, { value, writable: true, configurable: true });
  }
  scopeClasses.set(target, Relation);
  return Relation;
}

function shortcut(
  relation: ModelScope & { loaded: unknown },
  call: "one" | "all" | "count",
  ask: () => Promise<unknown>,
): Promise<unknown> | undefined {
  if (call === "count") return countedRows(relation, ask);
  const { loaded } = relation;
  if (loaded === undefined) return undefined;
  const rows: unknown[] = loaded === null ? [] : [loaded].flat();
  return Promise.resolve(call === "all" ? rows : (rows[0] ?? null));
}

/** Sets a `belongsTo`'s key to a row, to several, or to none. */
function point({ kind, owner, target, key }: Link, name: string | undefined, given: unknown): void {
  if (kind === "hasMany")
    throw new QueryError(
      `set is for belongsTo. Here the key is in the ${target.name}: set its "${key}", or use create.`,
    );
  const rows: unknown[] = given === null ? [] : [given].flat();
  const ids = rows.map((row) => {
    if (row === undefined || isPlainObject(row) || (isInstance(row) && !(row instanceof target.type)))
      throw new QueryError(`set takes a ${target.name}, its id or null, but got ${describe(row)}.`);
    return target.source.target.mapper?.identify(row);
  });
  const { fields } = stateOf(owner).definition;
  const many = Array.isArray(given) || resolvePath(fields, key).field?.kind === "array";
  const stored = idsFor(resolvePath(fields, key).field, ids);
  const keys = stored.length === ids.length ? stored : ids;
  setAt(owner, key, many ? keys : (keys[0] ?? null));
  if (name === undefined || !rows.every(isInstance)) return;
  const preload = { key: copyGiven(keyIn(owner, key), key), rows: many ? rows : (rows[0] ?? null) };
  (stateOf(owner).related ??= new Map()).set(name, preload);
}

/** The new row gets the key, and whatever else the scope holds equal, so that it belongs to the scope. */
async function createIn(relation: ModelScope, values: unknown = {}, options: unknown): Promise<unknown> {
  const { [QUERY]: query, [SOURCE]: source } = relation;
  const { kind, target, key, value } = query.link as Link;
  if (kind === "belongsTo")
    throw new QueryError(`create is for hasMany. Create the ${target.name} first, and then give it to set.`);
  if (value === undefined || value === null)
    throw new QueryError(`The owner of this relation has no id yet, so "${key}" cannot be filled in. Save it first.`);
  const instances = [values].flat().map((one) => {
    if (!isPlainObject(one)) throw new QueryError(`create takes a plain object of values, but got ${describe(one)}.`);
    const filled = copyGiven(one, "values") as Document;
    for (const [path, equal] of equalitiesOf(query.filter)) {
      const { field, trail, spreads } = resolvePath(target.fields, path, "key");
      if (field === undefined || spreads) continue;
      const live = toLive(field.item && !Array.isArray(equal) ? field.item : field, equal);
      const names = trail.map(({ name }) => name).join(".");
      setAt(filled, names, field.item && !Array.isArray(equal) ? withItem(keyIn(filled, names), live) : live);
    }
    return new target.type(filled as never);
  });
  const everything = new (source.target.mapper as Mapper).Scope(source, { ...query, filter: {}, link: undefined });
  return everything.insert((Array.isArray(values) ? instances : instances[0]) as Document, options as undefined);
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
