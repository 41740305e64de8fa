import type { Document } from "mongodb";
import { ConfigError } from "../errors";
import { checkOptions, functionOf, type Rules, uncopied } from "../query/options";
import { Definition } from "../record/definition/definition";
import { defining, parseField } from "../schema/parse";
import { describe, isPlainObject } from "../values/objects";
import { declareField, declareScope, hasScope } from "./declare";

const table = uncopied("an object", isPlainObject);
const RULES: Rules = { fields: table, scopes: table, methods: table, setup: (given) => functionOf(given, "setup") };

/** What `plugin` makes. */
export class PluginDefinition {
  readonly fields: Document;
  readonly scopes: Document;
  readonly methods: Document;
  readonly setup: ((model: never) => unknown) | undefined;

  constructor(given: unknown) {
    const spec = defining("plugin", () => checkOptions<Partial<PluginDefinition>>(given ?? null, RULES, "a plugin"));
    ({ fields: this.fields = {}, scopes: this.scopes = {}, methods: this.methods = {}, setup: this.setup } = spec);
    for (const [name, declared] of Object.entries(this.fields)) parseField(name, declared, "A plugin");
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(this.methods))) {
      if ("value" in descriptor && typeof descriptor.value !== "function")
        throw new ConfigError(
          `The method "${name}" of a plugin is ${describe(descriptor.value)}. Give a function, or make it a field.`,
        );
    }
  }
}

export const pluginsRule = uncopied(
  "an array of what plugin({ … }) gives",
  (value) => Array.isArray(value) && value.every((one) => one instanceof PluginDefinition),
);

/** For each class, the names that its plugins have given to its instances and to its scopes. */
const provided = new WeakMap<Definition, { readonly members: string[]; readonly scopes: string[] }>();

/** Call it once the class has its own fields and scopes. */
export function applyPlugins(definition: Definition, plugins: readonly PluginDefinition[]): void {
  const { prototype } = definition.type;
  const names = provided.get(definition) ?? { members: [], scopes: [] };
  for (const { fields, scopes, methods, setup } of plugins) {
    provided.set(definition, names);
    for (const [name, declared] of Object.entries(fields)) {
      if (definition.fields.named(name)?.automatic !== true && name in prototype) throw clash(definition, name);
      declareField(definition, name, declared);
    }
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(methods))) {
      if (name in prototype && !isInheritedMethod(definition, name)) throw clash(definition, name);
      Object.defineProperty(prototype, name, { ...descriptor, enumerable: false });
    }
    for (const [name, narrow] of Object.entries(scopes)) {
      if (hasScope(definition, name)) throw clash(definition, name);
      declareScope(definition, name, narrow);
    }
    names.members.push(...Object.keys(fields), ...Object.keys(methods));
    names.scopes.push(...Object.keys(scopes));
    if (setup) definition.setups = [...definition.setups, setup];
  }
}

/** A plugin may replace a method that every model has, such as `toJSON`, as a class may. */
function isInheritedMethod(definition: Definition, name: string): boolean {
  if (definition.parent)
    return !Object.hasOwn(definition.type.prototype, name) && isInheritedMethod(definition.parent, name);
  const own = Object.getOwnPropertyDescriptor(definition.type.prototype, name);
  return name !== "__proto__" && (own === undefined || typeof own.value === "function");
}

/** A base with no collection leaves its plugins' set-up to each class that is defined from it. */
export function runSetups(definition: Definition): void {
  if (definition.settings.collection === undefined) return;
  const { setups } = definition;
  definition.setups = [];
  definition.isSetUp ||= setups.length > 0;
  for (const setup of setups) setup(definition.type as never);
}

/** For a subclass, whose body is there only after its plugins were applied. A getter that wraps a field is no clash. */
export function refuseOverrides(definition: Definition): void {
  for (let one = definition; one.parent; one = one.parent) {
    for (let above: Definition | undefined = one.parent; above; above = above.parent) {
      const { members = [], scopes = [] } = provided.get(above) ?? {};
      const isDeclared = (name: string): boolean =>
        above?.fields.named(name)
          ? one.fields.named(name) !== one.parent?.fields.named(name) && !isPlacedByLibrary(one, name)
          : Object.hasOwn(one.type.prototype, name);
      const name = members.find(isDeclared) ?? scopes.find((scope) => Object.hasOwn(one.type, scope));
      if (name !== undefined) throw clash(one, name);
    }
  }
}

/** Timestamps, a discriminator and a copy each take over a field that is declared already. */
function isPlacedByLibrary({ fields, variants }: Definition, name: string): boolean {
  const field = fields.named(name);
  return name === variants?.field.name || !!(field?.automatic ?? (field?.item ?? field)?.copy);
}

function clash({ name: model }: Definition, name: string): ConfigError {
  return new ConfigError(
    `"${name}" is declared twice for ${model}: by a plugin, and by another plugin or the model. Rename one, or leave it out.`,
  );
}
