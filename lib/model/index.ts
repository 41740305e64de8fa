// Gives the model layer's public names their types.
import type { Document } from "mongodb";
import type { Path, ValueAt } from "../query/path-types";
import { classesInUse } from "../record/registry";
import type { ScopeArguments } from "../types/defining";
import type { FieldSpecs } from "../types/infer";
import type * as Types from "../types/model";
import type { ModelOptions } from "../types/model";
import type { AnyModel, WrittenOf } from "../types/model-scope";
import type { Declared, Plugin, PluginSpec } from "../types/plugin";
import type { BelongsTo, HasMany, HasManyThrough, HasOne } from "../types/relations";
import { holderOfEmbedded } from "./embedded/instance";
import { Model as Implementation } from "./model";
import { PluginParts } from "./plugin";
import { relationOf } from "./relations/relation";
import { objectOfRow, rowOfObject } from "./rows";
import { loadModels as load } from "./yaml/load-models";

export const Model = Implementation as unknown as Types.ModelBase;
export type Model = Types.Model;

type Owner<Values> = { readonly _: Values };

/** The rows of `model` whose `key` holds this row's id, or its field `by`. Return it from a getter. */
export function hasMany<C extends AnyModel, Values = unknown>(
  owner: Owner<Values>,
  model: C,
  key: Path<WrittenOf<C>>,
  options?: { by?: Path<Values> },
): HasMany<C>;
/** The rows of `model` that the rows of a third model tie to this one. */
export function hasMany<C extends AnyModel, Third extends AnyModel>(
  owner: Owner<unknown>,
  model: C,
  options: { through: Third; from: Path<WrittenOf<Third>>; to: Path<WrittenOf<Third>> },
): HasManyThrough<C>;
export function hasMany(owner: unknown, model: unknown, key: unknown, options?: unknown): unknown {
  return relationOf("hasMany", owner, model, key, options);
}

/** The one row of `model` whose `key` holds this row's id, or its field `by`. Return it from a getter. */
export function hasOne<C extends AnyModel, Values = unknown>(
  owner: Owner<Values>,
  model: C,
  key: Path<WrittenOf<C>>,
  options?: { by?: Path<Values> },
): HasOne<C>;
export function hasOne(owner: unknown, model: unknown, key: unknown, options?: unknown): unknown {
  return relationOf("hasOne", owner, model, key, options);
}

/** True where there is an array at the key, or on the way to it. */
type HoldsMany<Values, Key> = string extends keyof Values
  ? false
  : Key extends `${infer Head}.${infer Rest}`
    ? IsArray<ValueAt<Values, Head>> extends true
      ? true
      : HoldsMany<NonNullable<ValueAt<Values, Head>>, Rest>
    : IsArray<ValueAt<Values, Key>>;

/** The paths into a row's Maps. */
type EntryPath<Values> = {
  [Name in keyof Values & string]: NonNullable<Values[Name]> extends ReadonlyMap<string, unknown>
    ? `${Name}.${string}`
    : never;
}[keyof Values & string];

type IsArray<Value> = [Value] extends [never] ? false : NonNullable<Value> extends unknown[] ? true : false;

/** The row of `model` whose id, or field `by`, is in this row's `key`, or the rows if that is an array. Return it from a getter. */
export function belongsTo<Values, C extends AnyModel, Key extends Path<Values> | EntryPath<Values>>(
  owner: Owner<Values>,
  model: C,
  key: Key,
  options?: { by?: Path<WrittenOf<C>> },
): BelongsTo<C, HoldsMany<Values, Key>>;
/** A row of the model that this row's field `type` names. */
export function belongsTo<Values, Models extends Record<string, AnyModel>, Key extends Path<Values> = Path<Values>>(
  owner: Owner<Values>,
  models: Models,
  key: Key,
  options: { type: Path<Values>; by?: string },
): BelongsTo<Models[keyof Models], Path<Values> extends Key ? false : HoldsMany<Values, Key>>;
export function belongsTo(owner: unknown, model: unknown, key: unknown, options?: unknown): unknown {
  return relationOf("belongsTo", owner, model, key, options);
}

/** Fields, scopes, methods and set-up that several models share, for their option `plugins`. */
export function plugin<const F extends FieldSpecs, Scopes = unknown, Methods = unknown>(
  parts: PluginSpec<F, Scopes, Methods>,
): Plugin<Declared<F>, ScopeArguments<Scopes>, Methods>;
export function plugin(parts: unknown): unknown {
  return new PluginParts(parts);
}

/** The instance, of a model or of an embedded class, that holds an embedded one. */
export function parentOf<Parent = Document>(embedded: { readonly "~values": unknown }): Parent | undefined {
  return holderOfEmbedded(embedded) as Parent | undefined;
}

/** The models that have a collection. */
export function models(): Types.LoadedModel[] {
  return classesInUse().flatMap(({ isModel, type }) => (isModel ? [type as Types.LoadedModel] : []));
}

/** The object that loading this stored row would give. It does no I/O, and so runs no hook and follows no reference. */
export function fromRow<T extends object>(type: abstract new (...args: never[]) => T, row: Document): T {
  return objectOfRow(type, row) as T;
}

/** The row that saving this object would leave, before any hook. */
export function toRow(object: object): Document {
  return rowOfObject(object);
}

/** Makes a model of each YAML file in a folder, by its class's name. */
export function loadModels(folder: string, options?: Omit<ModelOptions, "name">): Record<string, Types.LoadedModel> {
  return load(folder, options) as unknown as Record<string, Types.LoadedModel>;
}
