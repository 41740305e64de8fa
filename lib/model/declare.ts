// The declarations of a model. `Model.define` and the one-at-a-time form both come here.
import type { Document } from "mongodb";
import { ALL_ROWS, chainClassesOf, type Collection, everythingIn, OF_SCOPES_ONLY } from "../database/collection";
import { Scope } from "../database/scope";
import { ConfigError } from "../errors";
import { checkOptions, flag, rule } from "../query/options";
import type { Definition, Virtual } from "../record/definition/definition";
import { definitionOfClass } from "../record/definition/targets";
import { underConventions } from "../schema/conventions";
import { refuseIncomparable } from "../schema/custom/comparing";
import { FIELD_RULES } from "../schema/descriptor";
import type { Field } from "../schema/field";
import { adding, defining, parseField } from "../schema/parse";
import { defineMethod, describe } from "../values/objects";
import { headOf } from "../values/paths";
import { fieldAccessors, findProperty, isMade } from "./accessors";
import { storingResult } from "./setters";

const RELATION_CALLS = ["loaded", "set", "create"];
/** Calls that give way to a named scope, since models could have scopes of these names before the calls existed. */
const YIELDING = [
  ...["extend", "embedded", "variant", "dependsOn", "collection_name", "orFail", "whereHas", "whereHasNo"],
  ...["withFields", "withCount", "removeOne", "findOrCreate"],
  ...["softDelete", "withDeleted", "onlyDeleted", "undelete", "purge"],
  ...OF_SCOPES_ONLY,
];

const method = rule("a function", (value) => typeof value === "function");
const VIRTUAL_RULES = { needs: FIELD_RULES.tags, get: method, set: method, hidden: flag, tags: FIELD_RULES.tags };

/** The names that were given to `get` or `set`, which a field of the same name may join. */
const declaredAccessors = new WeakSet<object>();

export function declareField(definition: Definition, name: unknown, declared: unknown): void {
  const field = parseField(name, declared, definition.name);
  if (field.key === "_id" && (field.name !== "_id" || field.stored === false || field.kind === "array"))
    throw new ConfigError(
      `${definition.name}: the id is the stored field _id, which cannot be renamed or be an array.`,
    );
  if (field.key === "_id") defining(definition.name, () => refuseIncomparable(field, "_id", "an id"));
  if (definition.virtuals.has(field.name))
    throw new ConfigError(`${definition.name} has a virtual called "${field.name}", so a field needs another name.`);
  placeField(definition, field);
}

/** Subclasses that were made earlier get the field too, unless they declare their own field of that name. */
export function placeField(definition: Definition, given: Field): void {
  const field = underConventions(given, definition.settings);
  const { prototype } = definition.type;
  const { name } = field;
  refuseMember(definition, name, `Declare it under another name, with { as: "${name}" } to keep the stored one.`);
  const replaced = definition.fields.named(name);
  for (const member of definition.family()) {
    if (member !== definition && member.fields.named(name) !== replaced) continue;
    member.fields = adding(member.fields, field, member.name);
    member.inspected = false;
  }
  const custom = findProperty(prototype, name);
  const { get, set } = fieldAccessors(field);
  const isDeclared = (accessor: object | undefined): boolean =>
    accessor !== undefined && declaredAccessors.has(accessor);
  Object.defineProperty(prototype, name, {
    get: isDeclared(custom?.get) ? custom?.get : get,
    set: isDeclared(custom?.set) ? custom?.set : set,
    configurable: true,
  });
}

export function declareAccessor(definition: Definition, kind: "get" | "set", name: unknown, given: unknown): void {
  if (typeof name !== "string" || typeof given !== "function")
    throw new ConfigError(
      `${definition.name}.${kind} takes a name and a function: ${kind}("name", function () { … }).`,
    );
  if (name.includes(".")) {
    throw new ConfigError(
      `${definition.name}.${kind} cannot reach "${name}", which is inside a field. Give it "${headOf(name)}", and handle the part there.`,
    );
  }
  refuseMember(definition, name, "Choose another name.");
  const accessor = kind === "set" ? storingResult(name, given as (value: unknown) => unknown) : given;
  const { prototype } = definition.type;
  const { get, set } = findProperty(prototype, name) ?? {};
  declaredAccessors.add(accessor);
  Object.defineProperty(prototype, name, { get, set, [kind]: accessor, configurable: true });
  for (const member of definition.family()) member.inspected = false;
}

type DeclaredVirtual = Virtual & Pick<PropertyDescriptor, "get" | "set">;

export function parseVirtual(definition: Definition, name: unknown, options: unknown): DeclaredVirtual {
  const call = `${definition.name}.virtual`;
  const {
    get,
    set,
    needs = [],
    ...shown
  } = defining(call, () => checkOptions<Partial<DeclaredVirtual>>(options, VIRTUAL_RULES, "virtual"));
  if (typeof name !== "string" || get === undefined)
    throw new ConfigError(`${call} takes a name and a getter: virtual("name", { needs: […], get() { … } }).`);
  if (definition.fields.named(name))
    throw new ConfigError(`${call}: "${name}" is a stored field. To change how it reads, use get("${name}", …).`);
  const leadsBack = (need: string): boolean => need === name || !!definition.virtuals.get(need)?.needs.some(leadsBack);
  if (needs.some(leadsBack)) throw new ConfigError(`${call}: "${name}" needs itself. Take that out of its needs.`);
  return { get, set, needs, ...shown };
}

export function declareVirtual(definition: Definition, name: unknown, options: unknown): void {
  const { get, set, ...virtual } = parseVirtual(definition, name, options);
  declareAccessor(definition, "get", name, get);
  if (set) declareAccessor(definition, "set", name, set);
  for (const member of definition.family()) member.virtuals.set(name as string, virtual);
}

/** Makes a named scope a method of the class, and of its scopes, relations and collections. */
export function declareScope(definition: Definition, name: string, narrow: unknown): void {
  const { type } = definition;
  const chain = chainClassesOf(definition);
  if (typeof narrow !== "function")
    throw new ConfigError(
      `The scope "${name}" of ${definition.name} is ${describe(narrow)}. Write it as rows => rows.where(…).`,
    );
  const homes = [type, chain.Scope.prototype, chain.Collection.prototype];
  if (
    !hasScope(definition, name) &&
    !YIELDING.includes(name) &&
    (name === "then" || RELATION_CALLS.includes(name) || homes.some((home) => name in home))
  ) {
    throw new ConfigError(
      `${definition.name} cannot have a scope called "${name}", since models and scopes have a member of that name. Call it something else. (Only a field can keep its stored name, with { as: "storedName" }.)`,
    );
  }
  definition.scopes.add(name);
  const call = (scope: Scope, args: unknown[]): unknown => {
    const narrowed: unknown = narrow(scope, ...args);
    if (narrowed instanceof Scope) return narrowed;
    throw new ConfigError(
      `The scope "${name}" of ${definition.name} returned ${describe(narrowed)}. It must return the scope that it narrows.`,
    );
  };
  defineMethod(chain.Scope.prototype, name, call);
  defineMethod(chain.Collection.prototype, name, (collection: Collection, args) =>
    (collection[ALL_ROWS] as Document)[name](...args),
  );
  defineMethod(type, name, (model: object, args) =>
    (everythingIn((definitionOfClass(model) as Definition).source) as Document)[name](...args),
  );
}

export function hasScope(definition: Definition | undefined, name: string): boolean {
  return !!definition && (definition.scopes.has(name) || hasScope(definition.parent, name));
}

function refuseMember(definition: Definition, name: string, fix: string): void {
  const found = findProperty(definition.type.prototype, name);
  const isOurs = (accessor: object | undefined): boolean =>
    isMade(accessor) || declaredAccessors.has(accessor as object);
  const replaceable =
    found === undefined
      ? !(name in Object.prototype) && name !== "then" && name !== "afterLoad"
      : !("value" in found) && isOurs(found.get) && isOurs(found.set);
  if (replaceable || name === "id" || (definition.fields.named(name) && definition.parent?.fields.named(name))) return;
  throw new ConfigError(
    `${definition.name} cannot have a field or accessor called "${name}", since its instances have a member of that name. ${fix}`,
  );
}
