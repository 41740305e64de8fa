// Plugs models into the operation path, and gives their public names their types.
import { answer, atMost } from "../database/callback";
import { Database } from "../database/database";
import { plugStep } from "../database/steps";
import { resolveClassesWith } from "../database/target";
import type { Path, ValueAt } from "../query/path-types";
import { Stateful } from "./instance/state";
import { Model as Implementation } from "./model";
import { definitionInUse } from "./model-definition";
import type { ModelOptions } from "./options";
import { bareDefinition } from "./own/persist";
import { knownDefinition, targetOf } from "./registry";
import { relationOf } from "./relations/relation";
import { relationsStep } from "./relations/upkeep";
import { sync } from "./sync/sync";
import "./types/database";
import type * as Types from "./types/model";
import type { AnyModel, BelongsTo, HasMany, WrittenOf } from "./types/scope";
import { loadModels as load } from "./yaml/load-models";

plugStep("relations", relationsStep);

resolveClassesWith((type) => {
  const isModel = (type as { prototype?: unknown }).prototype instanceof Stateful;
  const definition = isModel ? definitionInUse(type) : (knownDefinition(type) ?? bareDefinition(type));
  return definition && targetOf(definition);
});

Object.defineProperty(Database.prototype, "sync", {
  value(this: Database, ...args: unknown[]): unknown {
    // A model is a function, and must not be taken for the callback.
    return answer(this, args, () => (atMost(args, 2, "sync(models, options)"), sync(this, args[0], args[1])), 1);
  },
  writable: true,
  configurable: true,
});

export const Model = Implementation as unknown as Types.ModelBase;
export type Model = Types.Model;

/** The rows of `model` whose `key` holds this row's id. Return it from a getter. */
export function hasMany<C extends AnyModel>(
  owner: { readonly _: unknown },
  model: C,
  key: Path<WrittenOf<C>>,
): HasMany<C> {
  return relationOf("hasMany", owner, model, key) as unknown as HasMany<C>;
}

/** The row of `model` whose id is in this row's `key`, or the rows if that is an array. Return it from a getter. */
export function belongsTo<Values, C extends AnyModel, Key extends Path<Values>>(
  owner: { readonly _: Values },
  model: C,
  key: Key,
): BelongsTo<
  C,
  string extends keyof Values ? false : NonNullable<ValueAt<Values, Key>> extends unknown[] ? true : false
> {
  return relationOf("belongsTo", owner, model, key) as never;
}

/** Makes a model of each YAML file in a folder, by its class's name. */
export function loadModels(folder: string, options?: ModelOptions): Record<string, Types.LoadedModel> {
  return load(folder, options) as unknown as Record<string, Types.LoadedModel>;
}
