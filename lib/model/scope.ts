import { ownerOf } from "../behaviors/declarations";
import { hooks } from "../behaviors/hook-list";
import { atMost } from "../database/callback";
import { asCall, derived, QUERY, SOURCE } from "../database/chain";
import { ALL_ROWS, Collection } from "../database/collection";
import { Scope } from "../database/scope";
import { insert } from "../database/writing";
import { unknownName } from "../record/casting";
import { definitionIn, type Definition } from "../record/definition";
import { objectFor } from "../record/instance";
import { resolvePath } from "../schema/paths";
import { fieldPaths, headOf } from "../values/paths";
import type { ModelQuery } from "./query";
import { relationNames, withIncludes } from "./relations/includes";

export class ModelScope extends Scope {
  declare readonly [QUERY]: ModelQuery;

  override fields(...names: unknown[]): this {
    const definition = definitionIn(this[SOURCE]) as Definition;
    const found = { fields: new Set<string>(), relations: new Set<string>(), hooks: new Set<string>() };
    const seen = new Set<string>();
    const add = (name: string, neededBy?: string): void => {
      if (seen.has(name) || (name === "id" && !definition.fields.named(name))) return;
      seen.add(name);
      const { stored, field } = resolvePath(definition.fields, name);
      const virtual = definition.virtuals.get(name);
      if (virtual) for (const need of virtual.needs) add(need, name);
      else if (field) found.fields.add(stored);
      else if (relationNames(definition).includes(headOf(name))) found.relations.add(name);
      else if (neededBy && hooks.of(ownerOf(this[SOURCE])).some((hook) => hook.name === name)) found.hooks.add(name);
      else throw unknownName(definition, name, neededBy);
    };
    const given = fieldPaths(names, "fields");
    for (const name of given) add(name);
    const selected = {
      virtuals: given.filter((name) => definition.virtuals.has(name)),
      include: withIncludes(definition, [], [...found.relations]),
    };
    return derived<this, ModelQuery>(this, {
      fields: [...found.fields],
      selected,
      alsoHooks: [...found.hooks].map((name) => ({ name })),
    });
  }

  include(...given: unknown[]): this {
    const definition = definitionIn(this[SOURCE]) as Definition;
    return derived<this, ModelQuery>(this, { include: withIncludes(definition, this[QUERY].include ?? [], given) });
  }

  lean(...args: unknown[]): this {
    atMost(args, 0, "lean()");
    return derived<this, ModelQuery>(this, { lean: true });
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

  create(...args: unknown[]): unknown {
    return create(this[ALL_ROWS], args);
  }
}

const create = asCall("create(values, options)", 2, (scope, values = {}, options) => {
  const make = (one: unknown): object => objectFor(definitionIn(scope[SOURCE]) as Definition, one);
  return insert(scope, [Array.isArray(values) ? values.map(make) : make(values), options]) as Promise<unknown>;
});
