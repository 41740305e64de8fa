import { inspect, type InspectOptions } from "node:util";
import type { Document } from "mongodb";
import { atMost } from "../../database/callback";
import { ConfigError } from "../../errors";
import { checkOptions, functionOf, type Rules } from "../../query/options";
import { type Constructor, Definition } from "../../record/definition/definition";
import { knownDefinition, register } from "../../record/definition/registry";
import { isInstance, recordOf } from "../../record/tracking/instance";
import { undeclared } from "../../schema/check";
import { withDefaults } from "../../schema/defaults";
import { FIELD_RULES } from "../../schema/descriptor";
import { anyWithin, type Field, FieldTable, type FieldType, isTagged } from "../../schema/field";
import { adding, AS_RECURSIVE_TYPE, AS_TYPE, defining, fieldsIn } from "../../schema/parse";
import { resolvePath } from "../../schema/paths";
import { jsonObject, rowField } from "../../schema/types/object";
import { castValue, presented, withoutHidden } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { describe, isPlainObject, put } from "../../values/objects";
import { getPath } from "../../values/paths";
import { invalid } from "../../values/validation-errors";
import { parseVirtual } from "../declare";
import { jsonOptions, jsonValue, putRelated } from "../json";
import { nameRelations } from "../relations/naming";
import { addVariant, startVariants } from "../variants";
import { EmbeddedObject, holderOfEmbedded, propertiesOf, setValues } from "./instance";
import { embeddedType } from "./type";
import { isBeingParsed, parseOrWait, parseSoon, parseWaiting } from "./waiting";

const RULES: Rules = { discriminator: FIELD_RULES.as };

/** The classes that are a field's type already, and so cannot be given more fields or variants. */
const inUse = new WeakSet<Definition>();

export function defineEmbedded(args: [fields: unknown, options?: unknown]): typeof Embedded {
  return Embedded.extend(...args);
}

/** What `Model.embedded` extends. Its public types are in types/. */
export class Embedded extends EmbeddedObject {
  static extend(fields: unknown, options?: unknown, ...more: unknown[]): typeof Embedded {
    const call = this === Embedded ? "Model.embedded" : `${definitionOf(this).name}.extend`;
    const { discriminator } = defining(call, () => {
      atMost(more, 0, "embedded(fields, options)");
      return checkOptions<{ discriminator?: string }>(options, this === Embedded ? RULES : {}, "an embedded class");
    });
    if (!isPlainObject(fields)) throw new ConfigError(`${call} takes its fields: Model.embedded({ name: String }).`);

    // Made in an array, so that it gets no name from a variable.
    const [Extended] = [class extends this {}];
    const definition = definitionOf(Extended);
    definition.label = "embedded";
    definition.isExtension = definition.variants !== undefined;
    if (fields._id === false) definition.settings = { ...definition.settings, isIdless: true };
    for (const [name, declared] of fieldsIn(fields)) addField(definition, parseOrWait(name, declared, call));
    if (discriminator !== undefined) addField(definition, startVariants(definition, discriminator));
    return Extended;
  }

  static variant(mark: unknown): unknown {
    const definition = definitionOf(this);
    const user = definition.variants?.base.family().find((one) => inUse.has(one) && this.prototype instanceof one.type);
    const isReload = definition.variants?.all.some((one) => one.mark === mark);
    if (user && !isReload) {
      throw new ConfigError(
        `${definition.name} comes too late to be a variant, since ${user.name} is a field's type already. Define the variants first.`,
      );
    }
    addField(definition, addVariant(definition, mark));
    return this;
  }

  static validate(rule: unknown): unknown {
    const definition = definitionOf(this);
    definition.rules = [...definition.rules, defining(definition.name, () => functionOf(rule, "validate"))];
    return this;
  }

  static virtual(name: unknown, options: unknown): unknown {
    const definition = definitionOf(this);
    const { get, set, ...virtual } = parseVirtual(definition, name, options);
    Object.defineProperty(this.prototype, name as string, { get, set, configurable: true });
    for (const member of definition.family()) member.virtuals.set(name as string, virtual);
    return this;
  }

  static [AS_TYPE](): FieldType {
    const definition = definitionOf(this);
    // A variant's field may name its base, whose fields are then still being parsed.
    if (isBeingParsed(definition)) return this[AS_RECURSIVE_TYPE]();
    parseWaiting(definition);
    return embeddedType(used(definition));
  }

  static [AS_RECURSIVE_TYPE](): FieldType {
    const definition = definitionOf(this);
    parseSoon(definition);
    return embeddedType(used(definition), undefined, true);
  }

  constructor(values: unknown = {}) {
    super((instance, type) => fill(definitionOf(type), instance, values));
  }

  toJSON(options?: unknown): Document {
    const { tag } = jsonOptions(options);
    const { fields, virtuals } = definitionOf(this.constructor);
    const values = this as Document;
    const json = jsonObject(fields.list, ({ name }) => values[name], tag, jsonValue);
    for (const [name, virtual] of virtuals) {
      const isWithheld = virtual.hidden || virtual.needs.some((need) => isUnavailable(this, fields, need));
      if (!isWithheld && (tag === undefined || isTagged(virtual, tag)))
        put(json, name, jsonValue(undefined, values[name]));
    }
    putRelated(json, this, tag);
    return json;
  }

  [inspect.custom](depth: number, options: InspectOptions): string {
    const { name, fields } = definitionOf(this.constructor);
    if (depth < 0) return `[${name}]`;
    return `${name} ${inspect(withoutHidden(rowField(fields), copyValue(this)), { ...options, depth })}`;
  }
}

/** An instance does not know its place in the row, so a missing value counts as not loaded if a projection could explain it. */
function isUnavailable(instance: EmbeddedObject, fields: FieldTable, need: string): boolean {
  const { stored, trail } = resolvePath(fields, need);
  if (trail.some(({ hidden }) => hidden)) return true;
  if (trail.length === 0 || getPath(instance, need) !== undefined) return false;
  let root: object | undefined = instance;
  while (root instanceof EmbeddedObject) root = holderOfEmbedded(root);
  if (!isInstance(root)) return false;
  const { origin, access } = recordOf(root);
  if (access && trail.some(access.hides)) return true;
  return (
    !!origin?.fields?.some((path) => path.includes(".")) || !!origin?.omit.some((path) => path.endsWith(`.${stored}`))
  );
}

function definitionOf(type: object): Definition {
  const known = knownDefinition(type);
  if (known) return known;
  const parent = type === Embedded ? undefined : definitionOf(Object.getPrototypeOf(type));
  return register(new Definition(type as Constructor, "declared", parent?.fields ?? new FieldTable([]), parent));
}

function used(definition: Definition): Definition {
  for (const member of [definition, ...(definition.variants?.below(definition) ?? [])]) {
    propertiesOf(member);
    nameRelations(member);
  }
  inUse.add(definition);
  return definition;
}

function addField(definition: Definition, field: Field): void {
  if (field.name in Embedded.prototype) {
    throw new ConfigError(
      `An embedded class cannot have a field called "${field.name}", since its instances have a member of that name. Declare it under another name, with { as: "${field.name}" } to keep the stored one.`,
    );
  }
  for (const member of definition.family()) member.fields = adding(member.fields, field, member.name);
}

function fill(definition: Definition, instance: Document, values: unknown): void {
  parseWaiting(definition);
  if (!isPlainObject(values))
    throw invalid(definition.name, { "": [`Its values must be a plain object, but are ${describe(values)}.`] });
  setValues(
    definition,
    instance,
    copyValue(values, undefined, "values"),
    values instanceof EmbeddedObject ? [...propertiesOf(definition), "_id"] : [],
  );
  const unknown = Object.keys(instance).filter((name) => !definition.fields.named(name));
  if (unknown.length > 0)
    throw invalid(
      definition.name,
      Object.fromEntries(unknown.map((name) => [name, [undeclared(name, definition.fields)]])),
    );

  for (const field of definition.fields.list) {
    // A default in a field with a level waits for the save, or it would pass for a write of the current role.
    const isGuarded = anyWithin(field, ({ write }) => write !== undefined);
    const value = isGuarded ? instance[field.name] : withDefaults(field, instance[field.name], instance);
    put(instance, field.name, presented(field, castValue(field, value), instance));
  }
}
