// A schema's options as a model's.

import { isDeepStrictEqual } from "node:util";
import { type Field, type ModelClass, namedPath, scalar, trailOf } from "../generate/description";
import type { Index } from "../generate/indexes";
import { quoted } from "../generate/literals";
import { isDeclarable } from "../generate/names";
import { isUsualId, standInForTimestamp } from "./fields";
import type { MongooseModel, Schema } from "./mongoose";

/** Leaves out the fields that the model's options add, and those that no model can have. */
export function declaredFields(all: Field[], schema: Schema, notes: string[]): Field[] {
  const { createdAt, updatedAt } = schema.$timestamps ?? {};
  const stamps = [createdAt, updatedAt].flatMap((path) => (path ? (trailOf(all, path)?.slice(-1) ?? []) : []));
  for (const field of stamps) {
    if (keepsTimestamps(schema)) delete field.options.immutable;
    else standInForTimestamp(field, updatedAt?.split(".").at(-1));
  }
  const isBare = (field: Field): boolean =>
    field.name === field.key && Object.keys(field.options).length === 0 && field.notes.length === 0;
  const fields = all.filter((field) => {
    if (!isDeclarable(field.key)) notes.push(`No field can have the key ${quoted(field.key)}, so it was left out.`);
    const isVersion = field.key === schema.options.versionKey;
    if (isVersion && !isBare(field)) notes.push(`The options of the version key ${quoted(field.key)} were left out.`);
    const isStamp = keepsTimestamps(schema) && stamps.includes(field) && isBare(field);
    return isDeclarable(field.key) && !isUsualId(field) && !isVersion && !isStamp;
  });
  return fields.toSorted((one, other) => Number(other.key === "_id") - Number(one.key === "_id"));
}

/** The option `timestamps` is for top-level dates. */
function keepsTimestamps({ $timestamps: stamps, paths }: Schema): boolean {
  const names = [stamps?.createdAt, stamps?.updatedAt].filter((name) => typeof name === "string");
  return names.length > 0 && names.every((name) => !name.includes(".") && paths[name]?.instance === "Date");
}

export function declareOptions(model: ModelClass, source: MongooseModel): void {
  const { options, notes } = model;
  const { schema } = source;
  const { versionKey, minimize, strict, optimisticConcurrency, capped, collation, timestamps } = schema.options;
  const differences = {
    ...(versionKey !== "__v" && { versionKey: versionKey || false }),
    ...(minimize === false && { minimize }),
  };
  options.mongoose = Object.keys(differences).length > 0 ? differences : true;

  if (strict === false) notes.push("strict: false was left out: a key must be declared to be read or written.");
  else if (strict !== "throw") options.undeclared = "drop";

  if (keepsTimestamps(schema)) {
    const stamps = { created: schema.$timestamps?.createdAt || false, updated: schema.$timestamps?.updatedAt || false };
    options.timestamps = isDeepStrictEqual(stamps, { created: "createdAt", updated: "updatedAt" }) || stamps;
  }
  if (timestamps?.currentTime) notes.push("The function currentTime of timestamps was left out.");

  if (optimisticConcurrency && versionKey && !schema.options.timeseries) options.lock = true;
  if (optimisticConcurrency && typeof optimisticConcurrency === "object")
    notes.push("optimisticConcurrency was for some paths, but lock is for all.");

  if (collation?.locale) options.collation = collation;
  const { size, max } = typeof capped === "number" ? { size: capped, max: undefined } : Object(capped);
  if (size) options.capped = { size, ...(max && { max }) };
  else if (capped) notes.push("capped was left out, since it has no size.");
  declareSeries(model, source);
}

function declareSeries({ options, notes, fields }: ModelClass, { schema, base }: MongooseModel): void {
  const { timeseries, expires, expireAfterSeconds } = schema.options;
  // Mongoose knows how long "2h" is.
  const seconds: unknown =
    expireAfterSeconds ??
    (expires && new base.Schema({ at: { type: Date, expires } }).indexes()[0][1].expireAfterSeconds);
  if (!timeseries) {
    if (seconds) notes.push("The schema's expiry was left out, since it is only for a time series.");
    return;
  }
  const { timeField, metaField, granularity, ...rest } = timeseries;
  for (const [key, name] of [[timeField, "Date"] as const, [metaField, "Object"] as const])
    if (key && !trailOf(fields, key)) fields.push({ key, name: key, type: scalar(name), options: {}, notes: [] });
  options.timeseries = {
    timeField: namedPath(fields, timeField),
    ...(metaField && { metaField: namedPath(fields, metaField) }),
    ...(granularity && { granularity }),
    ...(typeof seconds === "number" && { expireAfterSeconds: seconds }),
  };
  for (const name of Object.keys(rest)) notes.push(`The option ${quoted(name)} of timeseries was left out.`);
}

/** Mongoose neither shards a collection nor indexes its key, and `sync` would do both. */
export function declareShardKey(model: ModelClass, { options }: Schema, indexes: readonly Index[]): void {
  if (!options.shardKey) return;
  const key = Object.entries(options.shardKey).map(([path, kind]) => [path, kind === "hashed" ? kind : 1] as const);
  const serves = ({ keys, options: own }: Index): boolean =>
    isDeepStrictEqual(keys.slice(0, key.length), key) && !own.sparse && !own.partialFilterExpression && !own.collation;
  const allows = ({ keys, options: own }: Index): boolean =>
    !own.unique || key.every(([path], at) => keys[at]?.[0] === path);
  const isDeclared = key.every(([path]) => path === "_id" || trailOf(model.fields, path));
  if (isDeclared && indexes.some(serves) && indexes.every(allows) && !options.collation)
    model.options.shardKey = Object.fromEntries(key.map(([path, kind]) => [namedPath(model.fields, path), kind]));
  else
    model.notes.push(
      `The shardKey ${JSON.stringify(options.shardKey)} was left out, since the schema's indexes do not fit it. Add it if the collection is sharded.`,
    );
}
