import isUndefined from "lodash/isUndefined";
import omitBy from "lodash/omitBy";
import type { Document } from "mongodb";
import { ownerOf } from "../behaviors/declarations";
import { declareVersions } from "../behaviors/history/versions";
import { declareSoftDelete, parseSoftDelete } from "../behaviors/soft-delete/steps";
import { declareTenancy, parseTenant, type Tenancy } from "../behaviors/tenants/tenant";
import { declareTimestamps, parseTimestamps } from "../behaviors/timestamps";
import { declareView } from "../behaviors/views";
import { ConfigError } from "../errors";
import { parsePipeline } from "../query/change";
import { type Index, parseIndex } from "../query/index-keys";
import { checkOptions, collectionName, count, flag, oneOf, rule, type Rules, text, uncopied } from "../query/options";
import { MAX_PAGE_SIZE } from "../query/paging";
import { parseShardKey } from "../query/shard-key";
import { parseSort } from "../query/sort";
import { authorRule, declareAuthors } from "../record/audit";
import { type Definition, hasOwnCollection, type Settings } from "../record/definition/definition";
import { claim, noteCollection } from "../record/definition/registry";
import { resolveTarget } from "../record/definition/targets";
import { lockKey, versionKeys } from "../record/definition/version-keys";
import { tenancyFor } from "../record/tenant";
import { refuseSparse } from "../schema/conventions";
import { FIELD_RULES } from "../schema/descriptor";
import type { FieldType } from "../schema/field";
import { defining } from "../schema/parse";
import { ANY } from "../schema/types/any";
import { DATE } from "../schema/types/date";
import { NUMBER } from "../schema/types/number";
import type { MongooseOptions } from "../types/mongoose";
import { isPlainObject, pickKeys } from "../values/objects";
import { isFreeKey } from "../values/paths";
import { declareScope, placeField } from "./declare";
import { addOptionalStatics } from "./optional-statics";
import { applyPlugins, PluginDefinition, pluginsRule, runSetups } from "./plugin";
import { declareModelShardKey } from "./shard-key";
import { checkTimeSeries, SPECIAL_RULES } from "./special";
import { startVariants } from "./variants";

const MONGOOSE_RULES: Rules = {
  versionKey: rule(
    "the name of a top-level field other than _id and _version, or false",
    (value) => value === false || (typeof value === "string" && isFreeKey(value)),
  ),
  minimize: flag,
};

export const MODEL_RULES: Rules = {
  name: text,
  database: text,
  timestamps: (value) => value !== false && parseTimestamps(value === true ? undefined : value),
  versioned: flag,
  audit: authorRule,
  lock: flag,
  mongoose: parseMongoose,
  undeclared: oneOf("drop", "refuse"),
  softDelete: (value) => value !== false && parseSoftDelete(value === true ? undefined : value),
  tenant: parseTenant,
  discriminator: FIELD_RULES.as,
  shardKey: parseShardKey,
  plugins: pluginsRule,
  ...SPECIAL_RULES,
  scopes: uncopied("an object of functions", isPlainObject),
  sort: parseSort,
  perPage: count(1, MAX_PAGE_SIZE),
  indexes: uncopied("an array of indexes", Array.isArray),
  viewOn: (value) => resolveTarget(value).collection,
  pipeline: (value) => parsePipeline(value),
};

/** A class that `extend` makes shares its parent's collection, and so cannot change what holds for all its rows. */
const EXTENSION_RULES = pickKeys(MODEL_RULES, ["name", "scopes", "plugins", "indexes", "sort", "perPage"]);

const { name: _name, viewOn: _viewOn, pipeline: _pipeline, ...BASE_RULES } = MODEL_RULES;

let generation = 0;

function parseMongoose(given: unknown): Settings["mongoose"] {
  if (given === false) return undefined;
  const options = checkOptions<MongooseOptions>(given === true ? {} : given, MONGOOSE_RULES, "mongoose");
  return { versionKey: "__v", minimize: true, ...options };
}

/** Gives a class its collection. What a parent class was told holds for the new collection too. */
export function declareCollection(definition: Definition, name: unknown, options: unknown): void {
  const where = definition.type.name || `The model of "${String(name)}"`;
  const members = takeOptions(definition, where, options, MODEL_RULES);
  const collection = defining(where, () => collectionName(name));
  definition.settings = { ...definition.settings, collection, generation: ++generation };
  if (definition.settings.pipeline && definition.settings.viewOn === undefined)
    throw new ConfigError(`${where} has a pipeline, which is for a view. Name its source with viewOn.`);

  claim(definition);
  declareMembers(definition, members);
  declareBehaviors(definition);
  const { discriminator } = definition.settings;
  if (
    discriminator !== undefined &&
    (hasOwnCollection(definition) || definition.variants?.field.name !== discriminator)
  ) {
    placeField(definition, startVariants(definition, discriminator));
    addOptionalStatics(definition.type, "discriminator");
  }
  const { viewOn, pipeline } = definition.settings;
  if (viewOn !== undefined) declareView(ownerOf(definition.source), viewOn, pipeline);
  declareModelTenant(definition);
  declareModelShardKey(definition, definition.label !== undefined);
  for (const declareFor of hasOwnCollection(definition) ? definition.inherited("embeddings") : [])
    declareFor(definition);
  noteCollection(definition);
  runSetups(definition);
}

/** The class form declares its fields after its collection, so there the field is looked for at the first query. */
function declareModelTenant(definition: Definition): void {
  const { tenant } = definition.settings;
  if (tenant === undefined) return;
  let tenancy: Tenancy | undefined;
  const resolved = (): Tenancy => {
    if (tenancy) return tenancy;
    tenancy = tenancyFor(definition, tenant);
    automaticField(definition, tenancy.key, ANY);
    return tenancy;
  };
  declareTenancy(ownerOf(definition.source), resolved);
  if (definition.label !== undefined) resolved();
}

export function declareExtension(definition: Definition, options: unknown): void {
  const hasCollection = definition.settings.collection !== undefined;
  const where = `${definition.parent?.name}.extend`;
  const members = takeOptions(definition, where, options, hasCollection ? EXTENSION_RULES : BASE_RULES);
  definition.isExtension = definition.variants !== undefined;
  if (definition.givenName !== undefined) claim(definition);
  declareMembers(definition, members);
  // A plugin or the caller may have declared a field that the library fills in.
  if (hasCollection) declareAutomaticFields(definition);
  runSetups(definition);
}

interface Members {
  readonly scopes: Document;
  readonly plugins: readonly PluginDefinition[];
}

/** Notes the settings among the options, and returns the other options. */
function takeOptions(definition: Definition, where: string, options: unknown, rules: Rules): Members {
  const {
    name,
    scopes = {},
    plugins = [],
    indexes = [],
    ...given
  } = defining(where, () => checkOptions<Document>(options, rules, "a model"));
  const { settings } = definition;
  if (given.versioned === false && (given.audit ?? settings.audit))
    throw new ConfigError(`${where} has an audit, which is kept in its history. Leave out versioned: false.`);
  definition.givenName = name;
  definition.settings = {
    ...settings,
    ...given,
    ...(given.audit !== undefined && { versioned: true }),
    ...(given.viewOn !== undefined && { viewed: resolveTarget((options as Document).viewOn) }),
    indexes: [...settings.indexes, ...defining(where, () => indexes.map(indexOf))],
  };
  followConventions(definition, options as Document | undefined);
  return { scopes, plugins };
}

/** The fields were declared before the options were read. */
function followConventions(definition: Definition, options: Document = {}): void {
  const { settings, fields } = definition;
  if (settings.mongoose && options.timestamps) {
    const given = options.timestamps === true ? {} : omitBy(options.timestamps, isUndefined);
    definition.settings = { ...settings, timestamps: { created: "createdAt", updated: "updatedAt", ...given } };
  }
  for (const field of fields.list) {
    if (!settings.mongoose) refuseSparse(field, definition.name);
    if ((options.mongoose || options.undeclared) && (field.item ?? field.entry ?? field.fields))
      placeField(definition, field);
  }
}

function declareMembers(definition: Definition, { scopes, plugins }: Members): void {
  if (definition.settings.softDelete) addOptionalStatics(definition.type, "softDelete");
  for (const [scope, narrow] of Object.entries(scopes)) declareScope(definition, scope, narrow);
  applyPlugins(definition, plugins);
}

/** Turns on what the settings ask of the collection. */
export function declareBehaviors(definition: Definition): void {
  const { timestamps, versioned, audit, softDelete, timeseries } = definition.settings;
  checkTimeSeries(definition, false);
  const owner = ownerOf(definition.source);
  if (timestamps) declareTimestamps(owner, timestamps, timeseries !== undefined);
  if (audit) declareAuthors(owner, definition, audit);
  if (versioned) declareVersions(owner, "history");
  if (lockKey(definition.settings) === "_version") declareVersions(owner, "lock");
  if (softDelete) declareSoftDelete(owner, softDelete);
  declareAutomaticFields(definition);
  checkTimeSeries(definition, definition.label !== undefined);
}

function declareAutomaticFields(definition: Definition): void {
  const { timestamps, softDelete } = definition.settings;
  for (const key of timestamps ? [timestamps.created, timestamps.updated] : [])
    if (key) automaticField(definition, key, DATE);
  // The server would refuse a row without its time field, in words that name no model.
  const time = definition.fields.named(definition.settings.timeseries?.timeField ?? "");
  if (time && !time.required && !time.automatic) placeField(definition, { ...time, required: true });
  for (const key of versionKeys(definition.settings)) automaticField(definition, key, NUMBER);
  if (!softDelete) return;
  const declared = definition.fields.storedAs(softDelete);
  if (
    declared &&
    (declared.kind !== "date" || declared.required || declared.immutable || declared.default !== undefined)
  ) {
    throw new ConfigError(
      `"${declared.name}" of ${definition.name} is the date of soft delete, so it must be a Date that is not required or immutable, with no default. Leave it out of the fields.`,
    );
  }
  automaticField(definition, softDelete, DATE);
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
