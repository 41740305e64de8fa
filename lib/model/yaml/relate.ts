import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import { Scope } from "../../database/scope";
import type { Definition } from "../../record/definition/definition";
import { plural, singular, snakeCase } from "../../record/definition/names";
import { declareAccessor } from "../declare";
import { counterCache } from "../relations/declare";
import { relationOf } from "../relations/relation";
import type { ModelFile, Place } from "./file";
import type { YamlScope } from "./scopes";

export interface YamlModel {
  /** In snake case. */
  readonly name: string;
  readonly collection: string;
  readonly file: ModelFile;
  readonly definition: Definition;
  readonly scopes: ReadonlyMap<string, YamlScope>;
  readonly many: readonly string[];
}

type Models = ReadonlyMap<string, YamlModel>;

/** Declares the relations that a model's names imply, and returns the declarations of its counters. */
export function relate(model: YamlModel, models: Models): (() => void)[] {
  for (const { name: key } of model.definition.fields.list) {
    const name = key.endsWith("_id") ? key.slice(0, -"_id".length) : "";
    const target = models.get(name.normalize())?.definition;
    if (target === undefined) continue;
    const get = function (this: object): unknown {
      return relationOf("belongsTo", this, target.type, key);
    };
    const set = function (this: Document, row: unknown): void {
      this[name].set(row);
    };
    declareRelation(model, ["keys", key], name, get, set);
  }
  return model.many.flatMap((name, place) => many(model, ["many", place], name, models));
}

function many(model: YamlModel, place: Place, name: string, models: Models): (() => void)[] {
  const { file, definition } = model;
  const wanted = snakeCase(name.normalize());
  const counted = models.get(singular(wanted)) ?? [...models.values()].find((other) => plural(other.name) === wanted);
  if (counted === undefined) {
    const known = [...models.keys()].map((one) => plural(one));
    const hint = suggest(name, known);
    const missing = (): never => {
      throw file.error(place, `No model is there for "${name}".${hint} The models are: ${known.join(", ")}.`);
    };
    // A near miss is a typo. Otherwise the other file may not be written yet, and only the relation needs it.
    if (hint) missing();
    declareRelation(model, place, name, missing);
    return [];
  }
  const key = counted.definition.fields.names.find((one) => one.normalize() === `${model.name}_id`);
  if (key === undefined)
    throw file.error(place, `"${name}" needs the key ${model.name}_id in ${counted.file.path}. Add it there.`);
  declareRelation(model, place, name, function (this: object) {
    return relationOf("hasMany", this, counted.definition.type, key);
  });
  return definition.fields.names.flatMap((field) => {
    const isCounter = field.startsWith(`${name}_`) && field.endsWith("_count");
    const scopes = isCounter ? scopesIn(field.slice(name.length + 1, -"count".length), counted.scopes) : undefined;
    if (scopes === undefined) return [];
    if (scopes.some(({ params }) => params.length > 0))
      throw file.error(["keys", field], `"${field}" cannot count by a scope that has params.`);
    const options = { key, field, where: (rows: Scope) => scopes.reduce((some, { narrow }) => narrow(some), rows) };
    return () => file.at(["keys", field], () => counterCache(counted.definition, definition.type, options));
  });
}

/** Reads "glowing_recent_" as the scopes that it names. One scope with that whole name comes before two. */
function scopesIn(names: string, scopes: YamlModel["scopes"]): YamlScope[] | undefined {
  if (names === "") return [];
  for (const [name, scope] of [...scopes].sort(([left], [right]) => right.length - left.length)) {
    const rest = names.startsWith(`${name}_`) ? scopesIn(names.slice(name.length + 1), scopes) : undefined;
    if (rest) return [scope, ...rest];
  }
  return undefined;
}

function declareRelation({ file, definition }: YamlModel, place: Place, name: string, get: object, set?: object): void {
  if (definition.fields.named(name))
    throw file.error(place, `This makes the relation "${name}", but that is a key too. Rename one.`);
  file.at(place, () => {
    declareAccessor(definition, "get", name, get);
    if (set) declareAccessor(definition, "set", name, set);
  });
}
