import type { Document } from "mongodb";
import { ownerOf } from "../behaviors/declarations";
import { declareTimestamps, parseTimestamps } from "../behaviors/timestamps";
import { declareVersions } from "../behaviors/versions";
import { ConfigError } from "../errors";
import { parsePipeline } from "../query/change";
import { parseIndex, type Index } from "../query/index-keys";
import { checkOptions, collectionName, count, flag, text, uncopied, type Rules } from "../query/options";
import { MAX_PAGE_SIZE } from "../query/paging";
import { parseSort } from "../query/sort";
import { hasOwnCollection, type Definition } from "../record/definition";
import { claim } from "../record/registry";
import { resolveTarget } from "../record/targets";
import type { FieldType } from "../schema/field";
import { defining } from "../schema/parse";
import { DATE } from "../schema/types/date";
import { NUMBER } from "../schema/types/number";
import { isPlainObject } from "../values/objects";
import { declareScope, placeField } from "./declare";

export const MODEL_RULES: Rules = {
  name: text,
  database: text,
  timestamps: (value) => value !== false && parseTimestamps(value === true ? undefined : value),
  versioned: flag,
  lock: flag,
  scopes: uncopied("an object of functions", isPlainObject),
  sort: parseSort,
  perPage: count(1, MAX_PAGE_SIZE),
  indexes: uncopied("an array of indexes", Array.isArray),
  viewOn: (value) => resolveTarget(value).collection,
  pipeline: (value) => parsePipeline(value),
};

let generation = 0;

/** Gives a class its collection. What a parent class was told holds for the new collection too. */
export function declareCollection(definition: Definition, name: unknown, options: unknown): void {
  const where = definition.type.name || `The model of "${String(name)}"`;
  const {
    name: givenName,
    scopes = {},
    indexes = [],
    ...given
  } = defining(where, () => checkOptions<Document>(options, MODEL_RULES, "a model"));
  const { settings } = definition;
  definition.givenName = givenName;
  definition.settings = {
    ...settings,
    ...given,
    collection: defining(where, () => collectionName(name)),
    generation: ++generation,
    indexes: [...settings.indexes, ...defining(where, () => indexes.map(indexOf))],
  };
  if (definition.settings.pipeline && definition.settings.viewOn === undefined)
    throw new ConfigError(`${where} has a pipeline, which is for a view. Name its source with viewOn.`);
  claim(definition);
  declareBehaviors(definition);
  for (const declareFor of hasOwnCollection(definition) ? definition.inherited("embeddings") : [])
    declareFor(definition);
  for (const [scope, narrow] of Object.entries(scopes)) declareScope(definition, scope, narrow);
}

/** Turns on what the settings ask of the collection, and declares the fields that this fills in. */
export function declareBehaviors(definition: Definition): void {
  const { timestamps, versioned, lock } = definition.settings;
  const owner = ownerOf(definition.source);
  if (timestamps) {
    declareTimestamps(owner, timestamps);
    for (const key of [timestamps.created, timestamps.updated]) if (key) automaticField(definition, key, DATE);
  }
  if (versioned) declareVersions(owner, "history");
  if (lock) declareVersions(owner, "lock");
  if (versioned || lock) automaticField(definition, "_version", NUMBER);
}

function automaticField(definition: Definition, key: string, type: FieldType): void {
  const declared = definition.fields.storedAs(key);
  if (!declared?.automatic) placeField(definition, { ...(declared ?? { ...type, name: key, key }), automatic: true });
}

function indexOf(given: unknown): Index {
  if (isPlainObject(given) && typeof given.keys === "object") {
    const { keys, ...options } = given;
    return parseIndex(keys, options);
  }
  const hasOptions = Array.isArray(given) && given.length <= 2 && (isPlainObject(given[0]) || isPlainObject(given[1]));
  return hasOptions ? parseIndex(given[0], given[1]) : parseIndex(given, undefined);
}
