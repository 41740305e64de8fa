import type { Document } from "mongodb";
import { atMost } from "../database/callback";
import { asCall, derived, over, QUERY, SOURCE } from "../database/chain";
import { ALL_ROWS, Collection } from "../database/collection";
import { CREATE_ROW } from "../database/find-or-create";
import { withCount } from "../database/joins/computed";
import { Scope } from "../database/scope";
import { insertAll } from "../database/writing";
import { checkOptions, flag } from "../query/options";
import { projectedPaths } from "../record/casting";
import { type Definition, definitionIn } from "../record/definition/definition";
import { withRelated } from "../record/related/join";
import { objectFor } from "../record/tracking/instance";
import type { LeanOptions } from "../types/plain";
import { fieldPaths } from "../values/paths";
import { createInScope } from "./creating";
import type { ModelQuery } from "./query";
import { withIncludes } from "./relations/includes";
import { relatedBy } from "./relations/where-has";
import { selection } from "./selection";

export class ModelScope extends Scope {
  declare readonly [QUERY]: ModelQuery;

  override fields(...names: unknown[]): this {
    return derived<this, ModelQuery>(this, selection(this[SOURCE], fieldPaths(names, "fields")));
  }

  withFields(...names: unknown[]): this {
    const named = projectedPaths(this[SOURCE], names, "withFields");
    return derived(this, { withFields: [...(this[QUERY].withFields ?? []), ...named] });
  }

  withCount(...args: unknown[]): this {
    return withCount(this, args);
  }

  whereHas(...args: unknown[]): this {
    return over(this, withRelated(this[QUERY], relatedBy(definitionIn(this[SOURCE]) as Definition, true, args)));
  }

  whereHasNo(...args: unknown[]): this {
    return over(this, withRelated(this[QUERY], relatedBy(definitionIn(this[SOURCE]) as Definition, false, args)));
  }

  create(...args: unknown[]): unknown {
    return createHere(this, args);
  }

  override [CREATE_ROW](values: Document): Promise<Document> {
    return this.create(values) as Promise<Document>;
  }

  include(...given: unknown[]): this {
    const definition = definitionIn(this[SOURCE]) as Definition;
    return derived<this, ModelQuery>(this, { include: withIncludes(definition, this[QUERY].include ?? [], given) });
  }

  lean(...args: unknown[]): this {
    atMost(args, 1, "lean(options)");
    return derived<this, ModelQuery>(this, {
      lean: { ...this[QUERY].lean, ...checkOptions<LeanOptions>(args[0], { hidden: flag }, "lean") },
    });
  }
}

export class ModelCollection extends Collection {
  declare readonly [ALL_ROWS]: ModelScope;

  include(...given: unknown[]): ModelScope {
    return this[ALL_ROWS].include(...given);
  }

  lean(...args: unknown[]): ModelScope {
    return this[ALL_ROWS].lean(...args);
  }

  withFields(...names: unknown[]): ModelScope {
    return this[ALL_ROWS].withFields(...names);
  }

  withCount(...args: unknown[]): ModelScope {
    return this[ALL_ROWS].withCount(...args);
  }

  whereHas(...args: unknown[]): ModelScope {
    return this[ALL_ROWS].whereHas(...args);
  }

  whereHasNo(...args: unknown[]): ModelScope {
    return this[ALL_ROWS].whereHasNo(...args);
  }

  create(...args: unknown[]): unknown {
    return create(this[ALL_ROWS], args);
  }
}

const createHere = asCall("create(values, options)", 2, (scope, values, options) =>
  createInScope(scope, values, options),
);

const create = asCall("create(values, options)", 2, (scope, values = {}, options) => {
  const make = (one: unknown): object => objectFor(definitionIn(scope[SOURCE]) as Definition, one);
  return insertAll(scope, Array.isArray(values) ? values.map(make) : make(values), options, "create");
});
