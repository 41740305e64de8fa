// Turns Mongoose's models into the text of Poutine's.

import { type Field, type ModelClass, scalar } from "../generate/description";
import { declareIndexes } from "../generate/indexes";
import { pascalName } from "../generate/names";
import { type Generated, writeModels } from "../generate/write-models";
import { behaviourNotes, modelNotes } from "./behaviour";
import { fieldsOf, type Link } from "./fields";
import { indexesOf, spareGeoArrays } from "./indexes";
import { declaredFields, declareOptions, declareShardKey } from "./model-options";
import { builtInsOf, type MongooseModel } from "./mongoose";
import { declareRelations, type Imported } from "./relations";
import { addVariants } from "./variants";

/**
 * Returns the files for these models of Mongoose 8 or 9, and what could not be carried over. A base brings its
 * discriminators. It touches neither the disk nor a database.
 */
export function convertModels(models: readonly object[]): Generated {
  const sources = (models as readonly MongooseModel[]).map((model) =>
    model.baseModelName ? (model.db.models[model.baseModelName] as MongooseModel) : model,
  );
  const families = [...new Set(sources)].map(describeFamily);
  const all = families.flatMap(({ members }) => members);
  for (const member of all) declareRelations(member, all);
  return writeModels(families.map(({ model }) => model));
}

function describeFamily(source: MongooseModel): { model: ModelClass; members: Imported[] } {
  const { schema } = source;
  const { links, ...own } = readModel(source);
  const model: ModelClass = { ...own, collection: source.collection.name, options: {}, relations: [], variants: [] };
  declareOptions(model, source);
  const read = Object.values(source.discriminators ?? {}).map((one) => ({
    ...readModel(one),
    source: one,
    schema: one.schema,
  }));
  const variants = addVariants(model, schema, read);
  if (source.db !== source.base.connection)
    model.notes.push("Was on a connection of its own. If that is another database, name it in the option database.");

  const indexes = indexesOf(schema, [...variants.keys()], model.notes);
  declareShardKey(model, schema, indexes);
  declareIndexes(model, indexes);
  spareGeoArrays(model, indexes);

  const base = { source, described: model, links, fields: [...model.fields, ...automaticFields(source)] };
  const isOwn = (link: Link): boolean => !links.some(({ prefix, path }) => prefix + path === link.prefix + link.path);
  const below = read.flatMap((one) => {
    const described = variants.get(one.schema);
    if (!described) return [];
    const fields = [...described.fields, ...base.fields];
    return [{ source: one.source, described, base, fields, links: one.links.filter(isOwn) }];
  });
  return { model, members: [base, ...below] };
}

function readModel(source: MongooseModel): { name: string; fields: Field[]; notes: string[]; links: Link[] } {
  const { modelName: name, schema } = source;
  const links: Link[] = [];
  const notes = [...behaviourNotes(schema), ...modelNotes(source)];
  // With the base's name, a variant's inherited fields equal the base's, and so are not written again.
  const owner = pascalName(source.baseModelName ?? name);
  const place = { builtIns: builtInsOf(source.base), owner, prefix: "", above: [], links };
  return { name, links, notes, fields: declaredFields(fieldsOf(schema, "model", place), schema, notes) };
}

/** The fields that a model has without declaring them. */
function automaticFields({ schema }: MongooseModel): Field[] {
  const { createdAt, updatedAt } = schema.$timestamps ?? {};
  const types = [
    ["_id", "ObjectId"],
    [createdAt, "Date"],
    [updatedAt, "Date"],
    [schema.discriminatorMapping?.key, "String"],
  ] as const;
  return types.flatMap(([key, name]) => (key ? [{ key, name: key, type: scalar(name), options: {}, notes: [] }] : []));
}
