import { suggest } from "../../config/nearest";
import { answer } from "../../database/callback";
import { asCall, QUERY, SOURCE } from "../../database/chain";
import { chainClassesOf } from "../../database/collection";
import { ConfigError } from "../../errors";
import { sourceBeside } from "../../operation/upkeep";
import { EVERYTHING } from "../../query/query";
import type { Definition } from "../../record/definition";
import { isInstance, recordOf } from "../../record/instance";
import { definitionOfClass } from "../../record/targets";
import { idsToFind } from "../../schema/keys";
import { resolvePath } from "../../schema/paths";
import { copyValue } from "../../values/copy";
import { describe } from "../../values/objects";
import type { Link, ModelChain, ModelQuery } from "../query";
import type { ModelScope } from "../scope";
import { countedRows } from "./counted-rows";
import { among, keyIn } from "./keys";
import { createIn, point } from "./linking";
import { nameOf, preloaded, probes } from "./naming";

const scopeClasses = new WeakMap<Definition, typeof ModelScope>();

export function relationOf(kind: Link["kind"], owner: unknown, type: unknown, key: unknown): ModelScope {
  const usage = `${kind}(this, Model, "key")`;
  if (!isInstance(owner)) throw new ConfigError(`${kind} takes a model's instance first: ${usage}.`);
  const target = definitionOfClass(type);
  if (!target?.isModel) throw new ConfigError(`${kind} takes a model second, but got ${describe(type)}: ${usage}.`);
  const record = recordOf(owner);
  const holder = kind === "hasMany" ? target : record.definition;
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
    return new Relation(target.source, {
      ...EVERYTHING,
      link: { kind, owner, target, key, value: undefined },
    } as ModelQuery);

  const value = copyValue(keyIn(owner, kind === "hasMany" ? record.definition.idField.name : key), undefined, key);
  const filter =
    kind === "hasMany" ? among(stored, idsToFind(field, value)) : among("_id", idsToFind(target.idField, value));
  const source = record.origin
    ? sourceBeside(record.origin.source, target.target, record.definition.target)
    : target.source;
  return new Relation(source, { ...EVERYTHING, filter, link: { kind, owner, target, key, value } } as ModelQuery);
}

/** A relation is a scope of its target, named scopes and all, with a few more calls. */
function scopeClassOf(target: Definition): typeof ModelScope {
  const known = scopeClasses.get(target);
  if (known) return known;
  const Base = chainClassesOf(target).Scope as typeof ModelScope;
  class Relation extends Base {
    get loaded(): unknown {
      return preloaded(this[QUERY].link as Link, nameOf(this));
    }

    set(row: unknown): void {
      point(this[QUERY].link as Link, nameOf(this), row);
    }

    create(...args: unknown[]): unknown {
      return create(this, args);
    }

    override one(...args: unknown[]): unknown {
      return answerFor(this, "one", args, () => super.one(...args));
    }

    override all(...args: unknown[]): unknown {
      return answerFor(this, "all", args, () => super.all(...args));
    }

    override count(...args: unknown[]): unknown {
      return answerFor(this, "count", args, () => super.count(...args));
    }
  }
  scopeClasses.set(target, Relation);
  return Relation;
}

const create = asCall("create(values, options)", 2, (relation, values, options) =>
  createIn(relation as ModelChain, values, options),
);

/** Asks the server only where the answer is not in the rows that were included, or in a counter. */
function answerFor(
  relation: ModelScope & { loaded: unknown },
  call: "one" | "all" | "count",
  args: unknown[],
  run: () => unknown,
): unknown {
  const ask = run as () => Promise<unknown>;
  return answer(relation[SOURCE].db, args, () => {
    if (args.length > 0) return ask();
    if (call === "count") return countedRows(relation, ask) ?? ask();
    const { loaded } = relation;
    if (loaded === undefined) return ask();
    const rows: unknown[] = loaded === null ? [] : [loaded].flat();
    return Promise.resolve(call === "all" ? rows : (rows[0] ?? null));
  });
}
