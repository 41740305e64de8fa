// Gives the model layer's public names their types.
import type { Path, ValueAt } from "../query/path-types";
import type * as Types from "../types/model";
import type { ModelOptions } from "../types/model";
import type { AnyModel, BelongsTo, HasMany, WrittenOf } from "../types/model-scope";
import { Model as Implementation } from "./model";
import { relationOf } from "./relations/relation";
import { loadModels as load } from "./yaml/load-models";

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
export function loadModels(folder: string, options?: Omit<ModelOptions, "name">): Record<string, Types.LoadedModel> {
  return load(folder, options) as unknown as Record<string, Types.LoadedModel>;
}
