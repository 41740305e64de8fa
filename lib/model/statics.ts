// The calls of a model's class: its collection's calls, and its declarations.
import type { Document } from "mongodb";
import { recount } from "../behaviors/counters/recount";
import { parseTimestamps } from "../behaviors/timestamps";
import { answer, atMost } from "../database/callback";
import { collectionAt } from "../database/collection";
import { ConfigError } from "../errors";
import { functionOf } from "../query/options";
import { declareHook, isObjectEvent } from "../record/definition/class-hooks";
import type { Definition } from "../record/definition/definition";
import { claim } from "../record/definition/registry";
import { defining, isDescriptor } from "../schema/parse";
import type { HookKind } from "../types/hooks";
import { defineMethod, isPlainObject } from "../values/objects";
import { declareAccessor, declareField, declareVirtual } from "./declare";
import { definitionInUse, definitionOf } from "./model-definition";
import { declareBehaviors, declareCollection } from "./options";
import { counterCache, dependsOn, embeds } from "./relations/declare";
import { ModelCollection } from "./scope";

type Declaration = (definition: Definition, args: unknown[]) => unknown;

/** These calls return the class, so that they chain. */
const DECLARATIONS: Record<string, Declaration> = {
  collection: (definition, [name, options]) => declareCollection(definition, name, options),
  field(definition, [name, type, options]) {
    if (options !== undefined && !isPlainObject(options))
      throw new ConfigError(
        `${definition.name}.field takes its options as an object: field("name", String, { required: true }).`,
      );
    declareField(
      definition,
      name,
      options === undefined ? type : { ...(isDescriptor(type) ? type : { type }), ...options },
    );
  },
  get: (definition, [name, get]) => declareAccessor(definition, "get", name, get),
  set: (definition, [name, set]) => declareAccessor(definition, "set", name, set),
  virtual: (definition, [name, options]) => declareVirtual(definition, name, options),
  validate: (definition, [rule]) => (definition.rules = [...definition.rules, functionOf(rule, "validate")]),
  afterLoad: (definition, [hook]) => (definition.afterLoad = [...definition.afterLoad, functionOf(hook, "afterLoad")]),
  counterCache: (definition, [type, options]) => counterCache(declaring(definition), type, options),
  embeds: (definition, [type, options]) => embeds(declaring(definition), type, options),
  dependsOn: (definition, [type, options]) => dependsOn(declaring(definition), type, options),
  timestamps: (definition, [options]) => turnOn(definition, { timestamps: parseTimestamps(options) }),
  versioned: (definition) => turnOn(definition, { versioned: true }),
};

const PARAMETERS: Record<string, readonly string[]> = {
  collection: ["name", "options"],
  field: ["name", "type", "options"],
  get: ["name", "getter"],
  set: ["name", "setter"],
  virtual: ["name", "options"],
  validate: ["(instance, check) => …"],
  afterLoad: ["hook"],
  counterCache: ["Holder", "options"],
  embeds: ["Original", "options"],
  dependsOn: ["Parent", "options"],
  timestamps: ["options"],
  versioned: [],
};

const HOOK_CALLS: Record<string, Declaration> = {
  ...Object.fromEntries((["before", "after", "guard", "transform"] as const).map((kind) => [kind, addingHook(kind)])),
  listHooks: (definition, [event]) => [
    ...definition
      .inherited("hooks")
      .filter((hook) => event === undefined || hook.event === event)
      .map((hook) => ({ ...hook })),
    ...(isObjectEvent(definition, event) ? [] : collectionAt(definition.source).listHooks(event)),
  ],
  clearHooks(definition, [event]) {
    if (!isObjectEvent(definition, event)) collectionAt(definition.source).clearHooks(event);
    definition.hooks = definition.hooks.filter((hook) => event !== undefined && hook.event !== event);
  },
  recount: (definition, args) =>
    answer(definition.source.db, args, () => (atMost(args, 0, "recount()"), recount(definition.source))),
};

/** The calls that a class hands to its collection. A new call is not listed here, since a released class may have a static of its name. */
const COLLECTION_CALLS = [
  ...(["find", "where", "whereEqual", "whereHas", "whereHasNo", "omit", "include", "lean", "orFail"] as const),
  ...(["asc", "desc", "sort", "limit", "skip", "options", "hooks", "context"] as const),
  ...(["one", "byId", "first", "last", "all", "count", "exists", "distinct", "paginate", "scroll"] as const),
  ...(["each", "map", "filter", "reduce", "cursor", "stream", Symbol.asyncIterator] as const),
  ...(["aggregate", "pipeline", "mapReduce", "explain", "toQuery", "watch", "history"] as const),
  ...(["create", "insert", "save", "update", "updateAll", "update_all", "replace", "upsert", "modify"] as const),
  ...(["remove", "restore", "bulk", "index"] as const),
] satisfies (keyof ModelCollection)[];

export function addStatics(Model: object): void {
  for (const name of COLLECTION_CALLS)
    defineMethod(Model, name, (type: object, args) =>
      (collectionAt(definitionInUse(type).source) as Document)[name as string](...args),
    );
  for (const [name, declare] of Object.entries({ ...DECLARATIONS, ...HOOK_CALLS })) {
    defineMethod(Model, name, (type: object, args) => {
      if (type === Model) throw new ConfigError(`Call ${name} on a class that extends Model, not on Model itself.`);
      const definition = definitionOf(type);
      if (name in HOOK_CALLS) return declare(definition, args);
      defining(definition.name, () => {
        atMost(args, PARAMETERS[name].length, `${name}(${PARAMETERS[name].join(", ")})`);
        declare(definition, args);
      });
      return type;
    });
  }
}

export function defineFields(definition: Definition, fields: unknown, usage: string): void {
  if (!isPlainObject(fields)) throw new ConfigError(usage);
  for (const [name, declared] of Object.entries(fields)) declareField(definition, name, declared);
}

function declaring(definition: Definition): Definition {
  claim(definition, true);
  return definition;
}

function turnOn(definition: Definition, settings: Partial<Definition["settings"]>): void {
  definition.settings = { ...definition.settings, ...settings };
  // A class with no collection yet declares its behaviours when it gets its collection.
  if (definition.settings.collection !== undefined) declareBehaviors(definition);
}

function addingHook(kind: HookKind): Declaration {
  return (definition, args) =>
    declareHook((isObjectEvent(definition, args[0]) ? definition : declaring(definition)).source, kind, args);
}
