// What a model or an embedded class has beside its fields.

import type { Definition } from "../../record/definition/definition";
import type { Field } from "../../schema/field";
import { findProperty, isMade } from "../accessors";
import { blank } from "../embedded/instance";
import { hasRelation } from "../joins/ways";
import { gettersOf, linkOf } from "../relations/naming";

/** The class, and the variants below it. */
export function classesOf(definition: Definition): Definition[] {
  return [definition, ...(definition.variants?.below(definition) ?? [])];
}

/** Whether the user's code stands between a field and its property. */
export function hasAccessor({ type }: Definition, kind: "get" | "set", name: string): boolean {
  return !isMade(findProperty(type.prototype, name)?.[kind]);
}

/** The names that take a value, but are no fields. */
export function settersOf(definition: Definition): string[] {
  const { type, fields } = definition;
  const names = new Set<string>();
  for (let one = type.prototype; one; one = Object.getPrototypeOf(one))
    for (const name of Object.getOwnPropertyNames(one)) names.add(name);
  return [...names].filter((name) => !fields.named(name) && findProperty(type.prototype, name)?.set);
}

/** The getters that users wrote, but for those of what is hidden. */
export function gettersIn(definition: Definition): readonly string[] {
  const { fields, virtuals } = definition;
  const names = new Set(gettersOf(definition).map(([, name]) => name));
  return [...names].filter((name) => !(fields.named(name) ?? virtuals.get(name))?.hidden);
}

export function isSent({ hidden, stored }: Field): boolean {
  return !hidden && stored !== false;
}

/** A default does not count, since a row may be older than it. Nor does a field that a role may be kept from. */
export function isAlwaysSent({ required, read, key }: Field, member: Definition | undefined): boolean {
  return read === undefined && (!!required || (key === "_id" && !!member?.isModel));
}

/** A field's getter may return anything, and a relation may have its key's name. */
export function isFreeInJson(member: Definition | undefined, name: string): boolean {
  return !!member && hasAccessor(member, "get", name);
}

const relations = new WeakMap<Definition, readonly string[]>();

export function relationsOf(definition: Definition): readonly string[] {
  let names = relations.get(definition);
  const isRelation = definition.isModel ? hasRelation : hasEmbeddedRelation;
  if (!names) relations.set(definition, (names = gettersIn(definition).filter((one) => isRelation(definition, one))));
  return names;
}

function hasEmbeddedRelation(definition: Definition, name: string): boolean {
  try {
    return linkOf(blank(definition)[name]) !== undefined;
  } catch {
    // Only a getter of another kind needs the object's values.
    return false;
  }
}

export function sentVirtuals({ virtuals }: Definition): string[] {
  return [...virtuals].flatMap(([name, { hidden }]) => (hidden ? [] : name));
}

export function sentNames(definition: Definition, related = relationsOf): string[] {
  const fields = definition.fields.list.filter(isSent).map(({ name }) => name);
  return [...new Set([...fields, ...sentVirtuals(definition), ...related(definition)])];
}

/** One of the classes that an object in a field may have, with its fields as the model's options have left them. */
export interface Form {
  readonly member: Definition | undefined;
  readonly fields: readonly Field[];
}

export function formsOf(field: Field): Form[] {
  const definition = field.embedded as Definition | undefined;
  return (definition ? classesOf(definition) : [undefined]).map((member) => {
    const marked = member?.variants ? { [member.variants.field.name]: member.mark } : {};
    return { member, fields: field.children(marked).map((child) => child.field) };
  });
}
