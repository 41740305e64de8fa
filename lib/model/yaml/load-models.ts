import { readdirSync } from "node:fs";
import { basename, extname, join, resolve } from "node:path";
import { everythingIn } from "../../database/collection";
import { ConfigError } from "../../errors";
import { checkOptions, collectionName } from "../../query/options";
import { classNameFor, plural, snakeCase } from "../../record/definition/names";
import { defining } from "../../schema/parse";
import { declareField, declareScope } from "../declare";
import { Model } from "../model";
import { definitionOf } from "../model-definition";
import { declareCollection, MODEL_RULES } from "../options";
import { ModelFile } from "./file";
import { descriptorOf } from "./keys";
import { relate, type YamlModel } from "./relate";
import { scopeOf } from "./scopes";

const SECTIONS = ["meta", "keys", "many", "accessor", "scopes"];
const META = ["name", "collection", "type", "desc"];
/** Each field that is declared copies the table of the earlier fields. */
const MAX_KEYS = 1000;

/** Each file names its own model. */
const { name: _name, ...SHARED_RULES } = MODEL_RULES;

/** Makes a model of each YAML file in a folder. `options` are those of `Model.define`, for all of them. */
export function loadModels(folder: string, options?: unknown): Record<string, typeof Model> {
  defining("loadModels", () => checkOptions(options, SHARED_RULES, "loadModels"));
  const models = new Map<string, YamlModel>();
  for (const file of filesIn(folder).map((path) => new ModelFile(path))) {
    const model = modelOf(file);
    const twin = models.get(model.name);
    if (twin) throw file.error(["meta", "name"], `The model "${model.name}" is in ${twin.file.path} too. Rename one.`);
    models.set(model.name, model);
  }
  const counters = [...models.values()].flatMap((model) => relate(model, models));
  // Last, since this takes over from the models of an earlier load, which a mistake in a file should leave working.
  for (const model of models.values()) placeInCollection(model, options);
  for (const declareCounter of counters) declareCounter();
  return Object.fromEntries(
    [...models.values()].map(({ definition }) => [definition.name, definition.type as typeof Model]),
  );
}

function filesIn(folder: unknown): string[] {
  if (typeof folder !== "string")
    throw new ConfigError(`loadModels takes the path of a folder, such as "config/models".`);
  let names: string[];
  try {
    names = readdirSync(folder);
  } catch (error) {
    const why =
      (error as NodeJS.ErrnoException).code === "ENOTDIR" ? "It is a file: give its folder" : "Check the path";
    throw new ConfigError(`Cannot read the folder of models ${resolve(folder)}. ${why}.`, { cause: error });
  }
  // Editors and macOS leave hidden files beside the real ones.
  const files = names.filter((name) => /^[^.].*\.ya?ml$/i.test(name)).sort();
  if (files.length === 0)
    throw new ConfigError(`${resolve(folder)} has no .yml or .yaml file. Put one there for each model.`);
  return files.map((name) => join(folder, name));
}

function modelOf(file: ModelFile): YamlModel {
  if (file.data === null) throw file.error([], "The file is empty. Give it meta and keys, or remove it.");
  const sections = file.mapping(file.data, [], SECTIONS);
  const meta = file.mapping(sections.meta, ["meta"], META);
  const given: unknown = meta.name ?? basename(file.path, extname(file.path));
  if (typeof given !== "string" || !/^\p{L}[\p{L}\p{M}\p{N}_ -]*$/u.test(given))
    throw file.error(["meta", "name"], `A model's name is made of letters, digits and underscores, such as "book".`);
  if ((meta.type ?? "document") !== "document")
    throw file.error(["meta", "type"], `Unknown type "${String(meta.type)}". The only type of model is document.`);

  // Systems differ in how they spell an accent in a file's name.
  const name = snakeCase(given.normalize());
  const type = class extends Model {};
  Object.defineProperty(type, "name", { value: classNameFor(name) });
  const definition = definitionOf(type);
  const keys = Object.entries(file.mapping(sections.keys, ["keys"]));
  const accessors = file.names(sections.accessor, ["accessor"]);
  if (keys.length + accessors.length > MAX_KEYS)
    throw file.error(["keys"], `A model has at most ${MAX_KEYS} keys. Gather some in a hash.`);
  for (const [key, declared] of keys)
    file.at(["keys", key], () => declareField(definition, key, descriptorOf(file, key, declared)));
  for (const [place, accessor] of accessors.entries()) {
    if (definition.fields.named(accessor))
      throw file.error(["accessor", place], `"${accessor}" is a key too. Keep one.`);
    file.at(["accessor", place], () => declareField(definition, accessor, { stored: false }));
  }
  const collection = file.at(["meta", "collection"], () => collectionName(meta.collection ?? plural(name)));
  const declared = Object.entries(file.mapping(sections.scopes, ["scopes"]));
  const scopes = new Map(declared.map(([scope, filter]) => [scope, scopeOf(file, scope, filter)]));
  return { name, collection, file, definition, scopes, many: file.names(sections.many, ["many"]) };
}

function placeInCollection({ file, definition, collection, scopes }: YamlModel, options: unknown): void {
  file.at(["meta"], () => declareCollection(definition, collection, options));
  for (const [name, { params, narrow }] of scopes) {
    file.at(["scopes", name], () => {
      declareScope(definition, name, narrow);
      if (params.length === 0) narrow(everythingIn(definition.source));
    });
  }
}
