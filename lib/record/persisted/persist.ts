import type { Document } from "mongodb";
import { ConfigError } from "../../errors";
import { checkOptions, collectionName, type Rules, text, uncopied } from "../../query/options";
import { FIELD_RULES } from "../../schema/descriptor";
import { FieldTable } from "../../schema/field";
import { adding, defining, parseField } from "../../schema/parse";
import { ANY } from "../../schema/types/any";
import { isPresented } from "../../schema/values";
import { describe, isPlainObject } from "../../values/objects";
import { type Constructor, Definition, type Form } from "../definition/definition";
import { claim, noteCollection, register } from "../definition/registry";
import { TrackedObject } from "../tracking/instance";
import { hidesItsContent, registerClass, type Store } from "./classes";
import { BUILT_IN } from "./format";

/** The options of `persist`. */
export interface PersistOptions<T> {
  /**
   * The collection of the class's rows. With neither this nor `store`, its objects are embedded in whatever holds them.
   */
  readonly collection?: string;
  /** Names the collection's configuration, for following references to it. */
  readonly database?: string;
  /** The property that holds the id, which is stored as `_id`. Default: `_id`. */
  readonly key?: keyof T & string;
  /** Stores and loads only these properties. */
  readonly only?: readonly string[];
  /** Neither stores nor loads these properties. */
  readonly except?: readonly string[];
  /** Keeps the objects somewhere other than MongoDB, so that rows hold only their ids. */
  readonly store?: Store<T>;
  /** The name to store for the class. Give it if you minify or rename the class, or if two classes share a name. */
  readonly name?: string;
}

const isStore = (value: unknown): boolean =>
  typeof (value as Document | null)?.save === "function" && typeof (value as Document).fetch === "function";

const PERSIST_RULES: Rules = {
  collection: collectionName,
  database: text,
  key: FIELD_RULES.as,
  only: FIELD_RULES.tags,
  except: FIELD_RULES.tags,
  store: uncopied("an object with the functions save and fetch", isStore),
  name: text,
};

/**
 * Maps a class that knows nothing of Poutine, so that a handle can save and query its objects. It returns the class.
 * With no `collection` and no `store`, the objects are embedded.
 *
 * @example
 * ```ts
 * class Customer {
 *   constructor(public login: string) {}
 * }
 * persist(Customer, { collection: "customers", key: "login" });
 * await db.save(new Customer("ada"));
 * ```
 * @throws {ConfigError} if the class is a model, or the options contradict each other.
 */
export function persist<C extends abstract new (...args: never[]) => object>(
  type: C,
  options?: PersistOptions<InstanceType<C>>,
): C {
  if (typeof type !== "function" || !type.prototype)
    throw new ConfigError(`persist takes a class that is not a model, but got ${describe(type)}.`);
  const call = `persist(${type.name})`;
  if (type.prototype instanceof TrackedObject)
    throw new ConfigError(`${call}: persist takes a class that is not a model. A model is stored without it.`);
  const given = defining(call, () => checkOptions<PersistOptions<Document>>(options, PERSIST_RULES, "persist"));
  const { collection, database, key = "_id", only, except = [], store, name = type.name } = given;
  if (name === "" || BUILT_IN.includes(name))
    throw new ConfigError(
      `${call} needs a name to be stored under, other than ${BUILT_IN.join(", ")}. Give the option name.`,
    );
  if (collection !== undefined && store) throw new ConfigError(`${call} takes a collection or a store, not both.`);
  if (hidesItsContent(type.prototype))
    throw new ConfigError(`${call}: its content is not in its properties. Use a class that holds it in one.`);
  refuseIdleOptions(call, given);
  const fields = new FieldTable([{ ...ANY, name: key, key: "_id" }]);
  const definition =
    collection === undefined ? undefined : define(type, "open", fields, { collection, database }, given.name);
  const keeps = (property: string): boolean => !except.includes(property) && (only?.includes(property) ?? true);
  registerClass({ type, name, key, keeps, store, definition });
  return type;
}

function refuseIdleOptions(
  call: string,
  { collection, store, database, key, only, except }: PersistOptions<Document>,
): void {
  if (database !== undefined && collection === undefined)
    throw new ConfigError(`${call}: database has no effect without a collection. Give one.`);
  if (key !== undefined && collection === undefined && !store)
    throw new ConfigError(`${call}: an embedded object has no id. Give a collection or a store, or leave key out.`);
  if (store && (only ?? except))
    throw new ConfigError(`${call}: a store is given the whole object. Leave only and except out.`);
}

/** A constructor with `collection_name` and `fields`, which may be a list of names or a model's table of types. */
export function bareDefinition(type: Document): Definition | undefined {
  if (type.collection_name === undefined) return undefined;
  const { name, fields: declared } = type;
  if (!Array.isArray(declared) && !isPlainObject(declared))
    throw new ConfigError(`${name} has a collection_name, so it needs fields too: ${name}.fields = { title: String }.`);
  let fields = new FieldTable([{ ...ANY, name: "_id", key: "_id", automatic: true }]);
  for (const [field, spec] of Array.isArray(declared)
    ? declared.map((one) => [one, undefined])
    : Object.entries(declared))
    fields = adding(fields, parseField(field, spec, name), name);
  const ofModels = fields.list.find(isPresented);
  if (ofModels)
    throw new ConfigError(
      `${name}.${ofModels.name} has a Map or an embedded class, which only a model can. Use Object.`,
    );
  const collection = defining(name, () => collectionName(type.collection_name));
  const definition = define(type, "declared", fields, { collection });
  const keeps = (property: string): boolean => fields.named(property) !== undefined;
  registerClass({ type: type as Constructor, name, key: "_id", keeps, definition });
  return definition;
}

function define(
  type: object,
  form: Form,
  fields: FieldTable,
  home: { collection: string; database?: string },
  name?: string,
): Definition {
  const definition = new Definition(type as Constructor, form, fields);
  definition.settings = { ...definition.settings, ...home };
  definition.givenName = name;
  claim(definition);
  noteCollection(definition);
  return register(definition);
}
