import type { Document } from "mongodb";
import { answer } from "../../database/callback";
import { asCall, derived, QUERY, SOURCE } from "../../database/chain";
import { chainClassesOf } from "../../database/collection";
import { sourceBeside } from "../../operation/internal";
import type { RelatedQuery } from "../../operation/related";
import { EVERYTHING, NO_ROWS } from "../../query/query";
import type { Definition } from "../../record/definition/definition";
import { type Link, linkIn, type ModelChain, type ModelQuery } from "../query";
import type { ModelScope } from "../scope";
import { countedRows } from "./counted-rows";
import { reachedBy, withoutRanking } from "./deep";
import { farEnd, holding, joinOf } from "./keys";
import { keepLink, knownLink } from "./known-links";
import { parseLink } from "./link";
import { createIn, point } from "./linking";
import { GETTER, preloaded, probes } from "./naming";
import { rowOf } from "./owners";
import { checkLink } from "./pairs";
import { add, createAndAdd, drop } from "./through";

const scopeClasses = new WeakMap<Definition, typeof ModelScope>();

export function relationOf(
  kind: Link["kind"],
  owner: unknown,
  type: unknown,
  key: unknown,
  options?: unknown,
): ModelScope {
  const known = knownLink(kind, owner, type, key, options);
  const link = known ?? parseLink(kind, owner, type, key, options);
  const { target } = link;
  const Relation = link.through ? throughClassOf(target) : link.deep ? deepClassOf(target) : scopeClassOf(target);
  if (probes.has(link.owner)) return new Relation(target.source, linkQuery(link, EVERYTHING.filter));

  if (!known) {
    checkLink(link);
    keepLink(link, type, key, options);
  }
  const row = rowOf(link.owner);
  const source = row?.origin ? sourceBeside(row.origin.source, target.target, row.definition.target) : target.source;
  return new Relation(source, queryOf(link));
}

function queryOf(link: Link): ModelQuery {
  const { through, choice } = link;
  if (choice && !choice.targets.has(choice.name as string)) return linkQuery(link, NO_ROWS);
  if (link.deep) return linkQuery(link, EVERYTHING.filter, [{ isWanted: true, joins: [], reached: reachedBy(link) }]);
  if (through === undefined) return linkQuery(link, holding(link, farEnd(link)));
  const { model, from, to } = through;
  const ties = { ...EVERYTHING, filter: holding(link, [model, from]) };
  return linkQuery(link, EVERYTHING.filter, [{ isWanted: true, joins: [joinOf(farEnd(link), [model, to], ties)] }]);
}

/** V8 is slow to add a property to a copy, so this is a literal, and has the properties that an include sets later. */
function linkQuery(link: Link, filter: Document, related?: RelatedQuery["related"]): ModelQuery {
  const { sort, fields, omit, skip, limit, options, hooks, context } = EVERYTHING;
  return {
    filter,
    sort,
    fields,
    omit,
    skip,
    limit,
    options,
    hooks,
    context,
    related,
    link,
    slices: undefined,
    lean: undefined,
    include: undefined,
    selected: undefined,
    alsoHooks: undefined,
  };
}

const throughClasses = new WeakMap<Definition, typeof ModelScope>();

/** Only relations through a third model have `add` and `drop`. On other relations those may be named scopes. */
function throughClassOf(target: Definition): typeof ModelScope {
  const known = throughClasses.get(target);
  if (known) return known;

  class RelationThrough extends scopeClassOf(target) {
    add(...args: unknown[]): unknown {
      return add(this, args);
    }

    drop(...args: unknown[]): unknown {
      return drop(this, args);
    }

    override create(...args: unknown[]): unknown {
      return createAndAdd(this, args);
    }
  }
  throughClasses.set(target, RelationThrough);
  return RelationThrough;
}

const deepClasses = new WeakMap<Definition, typeof ModelScope>();

/** An operation cannot tell a caller's order from its class's, and only the caller's outranks "nearest first". */
function deepClassOf(target: Definition): typeof ModelScope {
  const known = deepClasses.get(target);
  if (known) return known;
  const sorted = <S extends ModelScope>(scope: S): S =>
    derived<S, ModelQuery>(scope, { related: withoutRanking(scope[QUERY]) });

  class DeepRelation extends scopeClassOf(target) {
    override asc(...args: unknown[]): this {
      return sorted(super.asc(...args));
    }

    override desc(...args: unknown[]): this {
      return sorted(super.desc(...args));
    }

    override sort(...args: unknown[]): this {
      return sorted(super.sort(...args));
    }
  }
  deepClasses.set(target, DeepRelation);
  return DeepRelation;
}

/** A relation is a scope of its target, named scopes and all, with a few more calls. */
function scopeClassOf(target: Definition): typeof ModelScope {
  const known = scopeClasses.get(target);
  if (known) return known;
  const Base = chainClassesOf(target).Scope as typeof ModelScope;
  class Relation extends Base {
    [GETTER]: string | undefined;

    get loaded(): unknown {
      return preloaded(linkIn(this), this[GETTER]);
    }

    set(row: unknown): void {
      point(this, this[GETTER], row);
    }

    override create(...args: unknown[]): unknown {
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
    if (call === "one" && rows.length === 0 && relation[QUERY].orFail) return ask();
    return Promise.resolve(call === "all" ? rows : (rows[0] ?? null));
  });
}
