// Describes one collection or view from its options, its indexes and a sample of its rows.

import { type Db, type Document, MongoServerError } from "mongodb";
import pluralize from "pluralize";
import { type Field, type ModelClass, namedPath, scalar, trailOf } from "../generate/description";
import { declareIndexes, type Index } from "../generate/indexes";
import { canWrite, quoted } from "../generate/literals";
import { avoidMembers, isDeclarable, pascalName } from "../generate/names";
import { rowFields } from "./fields";
import { idText, Tally } from "./tally";

const UNAUTHORIZED = 13;
const BATCH = 200;
const CARRIED = ["viewOn", "pipeline", "timeseries", "capped", "size", "max", "collation"];
const WITH_A_VALIDATOR = ["validationLevel", "validationAction"];

export interface Pulled {
  readonly model: ModelClass;
  readonly rows: Tally;
  /** Whether its rows can be found by id, with an index. */
  readonly isTarget: boolean;
}

/** `info` is the collection's entry in `listCollections`. */
export async function pullCollection(db: Db, info: Document, size: number, isCluster: boolean): Promise<Pulled> {
  const notes: string[] = [];
  const rows = await sample(db, info, size, notes);
  leaveOutHistory(rows, notes);
  const model: ModelClass = {
    name: pascalName(pluralize.singular(info.name)),
    collection: info.name,
    fields: rowFields(rows, notes),
    options: {},
    relations: [],
    variants: [],
    notes,
  };
  declareOptions(model, info.options ?? {});
  if (info.type !== "view") {
    declareIndexes(model, await indexesOf(db, info));
    if (isCluster) await declareShardKey(model, db, info);
  }
  return { model, rows, isTarget: info.type === "collection" };
}

async function sample(db: Db, { name, type }: Document, size: number, notes: string[]): Promise<Tally> {
  const collection = db.collection(name);
  const rows = new Tally();
  try {
    // To sample a view, the server would have to run all of it.
    const isRandom = type !== "view" && (await collection.countDocuments({}, { limit: size + 1 })) > size;
    const stage = isRandom ? { $sample: { size } } : { $limit: size };
    const options = { batchSize: BATCH, allowDiskUse: true, promoteValues: false, bsonRegExp: true };
    for await (const row of collection.aggregate([stage], options)) rows.add({ ...row }, idText(row._id));
    if (rows.count === 0) notes.push("There were no rows to sample. Declare the fields.");
  } catch (error) {
    if (!(error instanceof MongoServerError) || (type !== "view" && error.code !== UNAUTHORIZED)) throw error;
    notes.push(`The rows could not be read (${error.codeName ?? error.code}). Declare the fields.`);
  }
  return rows;
}

/** An audit's stamps are the library's to write, as the versions that they go with are. */
function leaveOutHistory({ keys }: Tally, notes: string[]): void {
  const stamp = keys.get("_audit")?.keys;
  if (!keys.has("_version") || !["version", "kind", "at"].every((key) => stamp?.has(key))) return;
  keys.delete("_audit");
  keys.delete("_version");
  notes.push("The rows have an audit. To go on keeping it, add the option audit: (context) => context.user.");
}

function declareOptions(model: ModelClass, given: Document): void {
  const { options, notes } = model;
  const { viewOn, pipeline = [], timeseries, capped, size, max, collation } = given;
  if (viewOn !== undefined && canWrite(pipeline)) Object.assign(options, { viewOn, pipeline });
  else if (viewOn !== undefined) notes.push(`This is a view on ${quoted(viewOn)}. Add its viewOn and pipeline.`);
  if (timeseries) options.timeseries = seriesOptions(model, given);
  if (capped) options.capped = { size: Number(size), ...(max > 0 && { max: Number(max) }) };
  if (collation) options.collation = shortCollation(collation);

  const carried = [...CARRIED, ...WITH_A_VALIDATOR, ...(timeseries ? ["expireAfterSeconds", "clusteredIndex"] : [])];
  for (const name of Object.keys(given).filter((one) => !carried.includes(one)))
    notes.push(`The collection's option ${quoted(name)} stays on the server, but a model cannot declare it.`);
}

function seriesOptions({ fields, notes }: ModelClass, { timeseries, expireAfterSeconds }: Document): Document {
  const { timeField, metaField, granularity } = timeseries;
  // A model must declare both fields, even if no sampled row had them.
  const unseen = (key: string | undefined, name: "Date" | "Object"): Field[] =>
    key === undefined || !isDeclarable(key) || trailOf(fields, key)
      ? []
      : [{ key, name: key, type: scalar(name), options: {}, notes: [] }];
  fields.push(...unseen(timeField, "Date"), ...unseen(metaField, "Object"));
  avoidMembers(fields, "model");
  if (granularity === undefined)
    notes.push("The span of the buckets stays on the server, but a model cannot declare it.");
  return {
    timeField: namedPath(fields, timeField),
    ...(metaField !== undefined && { metaField: namedPath(fields, metaField) }),
    ...(granularity !== undefined && { granularity }),
    ...(expireAfterSeconds !== undefined && { expireAfterSeconds: Number(expireAfterSeconds) }),
  };
}

/** The server lists every part of a collation. These values are the defaults in all but a few locales. */
const USUAL_COLLATION: Document = {
  caseLevel: false,
  caseFirst: "off",
  strength: 3,
  numericOrdering: false,
  alternate: "non-ignorable",
  maxVariable: "punct",
  normalization: false,
  backwards: false,
};

function shortCollation(collation: Document): Document {
  return Object.fromEntries(
    Object.entries(collation).filter(([name, value]) => name !== "version" && USUAL_COLLATION[name] !== value),
  );
}

async function indexesOf(db: Db, { name, options: ofCollection = {} }: Document): Promise<Index[]> {
  const listed: Document[] = await db.collection(name).listIndexes().toArray();
  const inherited = JSON.stringify(ofCollection.collation);
  return listed
    .filter((index) => index.name !== "_id_" && !index.clustered)
    .map(({ key, collation, ...options }) => {
      const keys = keysInOrder(key, options.name);
      if ("_fts" in key) return textIndex(keys, options);
      const own = JSON.stringify(collation) !== inherited && !Object.values(key).includes("2d");
      return {
        keys,
        options: own ? { ...options, collation: shortCollation(collation ?? { locale: "simple" }) } : options,
      };
    });
}

/** JavaScript has moved a key such as "2024" to the front, but an index's usual name still has the order. */
function keysInOrder(key: Document, name: string): Index["keys"] {
  const pairs = Object.entries(key);
  const place = (pair: unknown[]): number => `_${name}_`.indexOf(`_${pair.join("_")}_`);
  const sorted = pairs.toSorted((one, other) => place(one) - place(other));
  return sorted.flat().join("_") === name ? sorted : pairs;
}

/** The server lists a text index's fields as weights, and fills in its defaults. */
function textIndex(listed: Index["keys"], { weights, default_language, language_override, ...rest }: Document): Index {
  const paths = keysInOrder(Object.fromEntries(Object.keys(weights).map((path) => [path, "text"])), rest.name);
  const keys = listed.flatMap((pair) => (pair[0] === "_fts" ? paths : pair[0] === "_ftsx" ? [] : [pair]));
  const weighted = Object.entries(weights).filter(([, weight]) => weight !== 1);
  const options = {
    ...rest,
    ...(weighted.length > 0 && { weights: Object.fromEntries(weighted) }),
    ...(default_language !== "english" && { default_language }),
    ...(language_override !== "language" && { language_override }),
  };
  return { keys, options };
}

async function declareShardKey(model: ModelClass, db: Db, { name, options }: Document): Promise<void> {
  const names = [name, `system.buckets.${name}`].map((one) => `${db.databaseName}.${one}`);
  const filter: Document = { _id: { $in: names }, unsplittable: { $ne: true } };
  const entry = await db.client
    .db("config")
    .collection("collections")
    .findOne(filter)
    .catch((error: unknown) => {
      if (!(error instanceof MongoServerError) || error.code !== UNAUTHORIZED) throw error;
      model.notes.push("This login may not read the cluster's shard keys. If the collection has one, add shardKey.");
    });
  if (!entry) return;
  const series: Document | undefined = options?.timeseries;
  // The catalogue has a time series' key in the names of its buckets.
  const inRows = (path: string): string =>
    series ? path.replace(/^meta\b/, () => series.metaField).replace(/^control\.min\./, "") : path;
  const key = Object.entries(entry.key).map(([path, kind]) => [inRows(path), kind === "hashed" ? kind : 1] as const);
  if (key.every(([path]) => path === "_id" || trailOf(model.fields, path)))
    model.options.shardKey = Object.fromEntries(key.map(([path, kind]) => [namedPath(model.fields, path), kind]));
  else
    model.notes.push(
      `Declare the fields of the shard key ${JSON.stringify(Object.fromEntries(key))}, and add shardKey.`,
    );
}
