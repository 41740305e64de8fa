import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import { declareAccessor } from "../declare";
import type { Definition } from "../definition";
import { plural, singular, snakeCase } from "../names";
import { counterCache } from "../relations/declare";
import { relationOf } from "../relations/relation";
import type { ModelFile, Place } from "./file";
import type { YamlScope } from "./scopes";

export interface YamlModel {
  /** In snake case. */
  readonly name: string;
  readonly file: ModelFile;
  readonly definition: Definition;
  readonly scopes: ReadonlyMap<string, YamlScope>;
  readonly many: readonly string[];
}

/** Declares the relations and counters that a model's names imply. */
export function relate(model: YamlModel, models: ReadonlyMap<string, YamlModel>): void {
  const { file, definition } = model;
  for (const { name: key } of definition.fields.list) {
    const name = key.endsWith("_id") ? key.slice(0, -"_id".length) : "";
    const target = models.get(name)?.definition;
    if (target === undefined) continue;
    const get = function (this: object): unknown {
      return relationOf("belongsTo", this, target.type, key);
    };
    const set = function (this: Document, row: unknown): void {
      this[name].set(row);
    };
    declareRelation(model, ["keys", key], name, get, set);
  }
  for (const [place, name] of model.many.entries()) {
    const counted = [...models.values()].find(
      (other) => other.name === singular(snakeCase(name)) || plural(other.name) === name,
    );
    if (counted === undefined) {
      const known = [...models.keys()].map((one) => plural(one));
      throw file.error(
        ["many", place],
        `No model is there for "${name}".${suggest(name, known)} The models are: ${known.join(", ")}.`,
      );
    }
    many(model, ["many", place], name, counted);
  }
}

function many(model: YamlModel, place: Place, name: string, counted: YamlModel): void {
  const { file, definition } = model;
  const key = `${model.name}_id`;
  if (!counted.definition.fields.named(key))
    throw file.error(place, `"${name}" needs the key ${key} in ${counted.file.path}. Add it there.`);
  declareRelation(model, place, name, function (this: object) {
    return relationOf("hasMany", this, counted.definition.type, key);
  });
  for (const { name: field } of definition.fields.list) {
    const scopeName = field.startsWith(`${name}_`) ? /^(?:(.+)_)?count$/.exec(field.slice(name.length + 1)) : null;
    const scope = scopeName?.[1] === undefined ? undefined : counted.scopes.get(scopeName[1]);
    if (scopeName === null || (scopeName[1] !== undefined && scope === undefined)) continue;
    if (scope?.params.length) throw file.error(["keys", field], `"${field}" cannot count by a scope that has params.`);
    file.at(["keys", field], () =>
      counterCache(counted.definition, definition.type, { key, field, where: scope?.narrow }),
    );
  }
}

function declareRelation({ file, definition }: YamlModel, place: Place, name: string, get: object, set?: object): void {
  if (definition.fields.named(name))
    throw file.error(place, `This makes the relation "${name}", but that is a key too. Rename one.`);
  file.at(place, () => {
    declareAccessor(definition, "get", name, get);
    if (set) declareAccessor(definition, "set", name, set);
  });
}
