// The calls of a model's class. They are those of its collection, and its declarations.
import { EVENTS, parseHook, type Hook } from "../behaviors/hook-list";
import { recount } from "../behaviors/recount";
import { parseTimestamps } from "../behaviors/timestamps";
import { BEHAVIOR_CALLS } from "../database/behavior-calls";
import { answer, atMost } from "../database/callback";
import { everythingIn } from "../database/collection";
import { addCalls, COLLECTION_CALLS } from "../database/collection-calls";
import type { Scope } from "../database/scope";
import { ConfigError } from "../errors";
import { functionOf } from "../query/options";
import { withHook, type Definition } from "../record/definition";
import { INSTANCE_EVENTS } from "../record/lifecycle";
import { claim } from "../record/registry";
import { defining, isDescriptor } from "../schema/parse";
import { isPlainObject } from "../values/objects";
import { declareAccessor, declareField, declareVirtual } from "./declare";
import { definitionInUse, definitionOf, MODEL_CALLS } from "./model-definition";
import { declareBehaviors, declareCollection } from "./options";
import { counterCache, embeds } from "./relations/declare";

type Declaration = (definition: Definition, args: unknown[]) => unknown;

/** These give back the class, so that they chain. */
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
    ...(isInstanceEvent(event) ? [] : (BEHAVIOR_CALLS.listHooks(everything(definition), [event]) as Hook[])),
  ],
  clearHooks(definition, [event]) {
    if (!isInstanceEvent(event)) BEHAVIOR_CALLS.clearHooks(everything(definition), [event]);
    definition.hooks = definition.hooks.filter((hook) => event !== undefined && hook.event !== event);
  },
  recount: (definition, args) =>
    answer(definition.source.db, args, () => (atMost(args, 0, "recount()"), recount(definition.source))),
};

export function addStatics(Model: object): void {
  const { fields: _fields, ...calls } = COLLECTION_CALLS;
  addCalls(Model, { ...calls, ...BEHAVIOR_CALLS, ...MODEL_CALLS }, (type: object) => everything(definitionInUse(type)));
  for (const [name, declare] of Object.entries({ ...DECLARATIONS, ...HOOK_CALLS })) {
    const value = function (this: object, ...args: unknown[]): unknown {
      if (this === Model) throw new ConfigError(`Call ${name} on a class that extends Model, not on Model itself.`);
      const definition = definitionOf(this);
      if (name in HOOK_CALLS) return declare(definition, args);
      defining(definition.name, () => {
        atMost(args, PARAMETERS[name].length, `${name}(${PARAMETERS[name].join(", ")})`);
        declare(definition, args);
      });
      return this;
    };
    Object.defineProperty(Model, name, { value, writable: true, configurable: true });
  }
}

export function defineFields(definition: Definition, fields: unknown): void {
  if (!isPlainObject(fields))
    throw new ConfigError(
      `Model.define takes a collection's name and its fields: Model.define("users", { name: String }).`,
    );
  for (const [name, declared] of Object.entries(fields)) declareField(definition, name, declared);
}

function everything(definition: Definition): Scope {
  return everythingIn(definition.source);
}

function declaring(definition: Definition): Definition {
  claim(definition, true);
  return definition;
}

function turnOn(definition: Definition, settings: Partial<Definition["settings"]>): void {
  definition.settings = { ...definition.settings, ...settings };
  // With no collection yet, it is done when there is one.
  if (definition.settings.collection !== undefined) declareBehaviors(definition);
}

function isInstanceEvent(event: unknown): boolean {
  return (INSTANCE_EVENTS as readonly unknown[]).includes(event);
}

function addingHook(kind: Hook["kind"]): Declaration {
  return (definition, args) => {
    const hook = parseHook(kind, args, kind === "transform" ? EVENTS[kind] : [...INSTANCE_EVENTS, ...EVENTS[kind]]);
    if (!isInstanceEvent(hook.event)) return BEHAVIOR_CALLS[kind](everything(declaring(definition)), args);
    definition.hooks = withHook(definition.hooks, hook);
    return () => void (definition.hooks = definition.hooks.filter((other) => other !== hook));
  };
}
