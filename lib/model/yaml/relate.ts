import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import type { Definition } from "../../record/definition";
import { plural, singular, snakeCase } from "../../record/names";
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

/** Declares the relations that a model's names imply, and gives the declarations of its counters. */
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
  const counters = [
    [`${name}_count`, undefined],
    ...[...counted.scopes].map(([by, scope]) => [`${name}_${by}_count`, scope] as const),
  ] as const;
  return counters.flatMap(([field, scope]) => {
    if (!definition.fields.named(field)) return [];
    if (scope?.params.length) throw file.error(["keys", field], `"${field}" cannot count by a scope that has params.`);
    const options = { key, field, where: scope?.narrow };
    return () => file.at(["keys", field], () => counterCache(counted.definition, definition.type, options));
  });
}

function declareRelation({ file, definition }: YamlModel, place: Place, name: string, get: object, set?: object): void {
  if (definition.fields.named(name))
    throw file.error(place, `This makes the relation "${name}", but that is a key too. Rename one.`);
  file.at(place, () => {
    declareAccessor(definition, "get", name, get);
    if (set) declareAccessor(definition, "set", name, set);
  });
}
