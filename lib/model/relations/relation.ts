import { suggest } from "../../config/nearest";
import { answer, atMost } from "../../database/callback";
import { QUERY, SOURCE } from "../../database/deriving";
import type { Mapper } from "../../database/target";
import { ConfigError } from "../../errors";
import { derive, EVERYTHING } from "../../query/query";
import { resolvePath } from "../../schema/paths";
import { copyValue } from "../../values/copy";
import { describe } from "../../values/objects";
import { definitionOfClass, type Definition } from "../definition";
import { isInstance, stateOf } from "../instance/state";
import type { ModelScope } from "../scope";
import { countedRows } from "./counted-rows";
import { among, idsFor, keyIn } from "./keys";
import { createIn, point } from "./linking";
import { nameOf, preloaded, type Link } from "./naming";

const scopeClasses = new WeakMap<Definition, Mapper["Scope"]>();
/** Instances of no row, whose relations are asked for only to learn what they are. */
export const probes = new WeakSet<object>();

export function relationOf(kind: Link["kind"], owner: unknown, type: unknown, key: unknown): ModelScope {
  const usage = `${kind}(this, Model, "key")`;
  if (!isInstance(owner)) throw new ConfigError(`${kind} takes a model's instance first: ${usage}.`);
  const target = definitionOfClass(type);
  if (!target?.form.isModel)
    throw new ConfigError(`${kind} takes a model second, but got ${describe(type)}: ${usage}.`);
  const state = stateOf(owner);
  const holder = kind === "hasMany" ? target : state.definition;
  if (typeof key !== "string")
    throw new ConfigError(
      `${kind} takes the name of a field of ${holder.name} third, but got ${describe(key)}: ${usage}.`,
    );
  const { stored, field } = resolvePath(holder.fields, key);
  if (field === undefined) {
    throw new ConfigError(
      `${kind} goes by the key "${key}", which is not a field of ${holder.name}.${suggest(key, holder.fields.names)}`,
    );
  }
  const Relation = scopeClassOf(target);
  if (probes.has(owner))
    return new Relation(
      target.source,
      derive(EVERYTHING, { link: { kind, owner, target, key, value: undefined } }),
    ) as ModelScope;

  const value = copyValue(keyIn(owner, kind === "hasMany" ? state.definition.idField.name : key), undefined, key);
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
