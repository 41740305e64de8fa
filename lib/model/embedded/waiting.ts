// `() => Class` cannot be called while that class is being defined. So such a field waits, and is parsed at first use.

import type { Definition } from "../../record/definition/definition";
import { knownDefinition } from "../../record/definition/registry";
import type { Field, FieldTable } from "../../schema/field";
import { adding, isDescriptor, parseField } from "../../schema/parse";
import { isThunk, refuseUnreachable } from "../../schema/recursion";
import { isContainer } from "../../values/objects";

interface Waiting {
  parse(): Field;
  /** Kept, since the subclasses that inherit a field must share it. */
  parsed?: Field;
}

/** By the field that keeps its place in the table. */
const waiting = new WeakMap<Field, Waiting>();
const checked = new WeakSet<FieldTable>();
const beingParsed = new Set<Definition>();
/** The classes that the parse under way has reached. */
const reached = new Set<Definition>();

export function parseOrWait(name: string, declared: unknown, owner: string): Field {
  if (!mustWait(declared, new Set())) return parseField(name, declared, owner);
  const standIn = parseField(name, Object, owner);
  waiting.set(standIn, { parse: () => parseField(name, declared, owner) });
  return standIn;
}

function mustWait(declared: unknown, seen: Set<unknown>): boolean {
  if (typeof declared === "function") {
    const definition = knownDefinition(declared);
    return definition ? familyOf(definition).some(isWaiting) : isThunk(declared);
  }
  if (!isContainer(declared) || seen.has(declared)) return false;
  seen.add(declared);
  const types = isDescriptor(declared) ? [declared.type, declared.of] : Object.values(declared);
  return types.some((type) => mustWait(type, seen));
}

function familyOf(definition: Definition): Definition[] {
  const { variants } = definition;
  return variants ? [definition, variants.base, ...variants.all] : [definition];
}

export function isWaiting({ fields }: Definition): boolean {
  return fields.list.some((field) => waiting.has(field));
}

export function isBeingParsed(definition: Definition): boolean {
  return beingParsed.has(definition);
}

/** Has a class parsed before the parse that is under way ends, or else at once. */
export function parseSoon(definition: Definition): void {
  if (reached.size > 0) reached.add(definition);
  else parseWaiting(definition);
}

/** Parses the waiting fields of a class and of all the classes that they name. */
export function parseWaiting(definition: Definition): void {
  if (reached.size > 0) return parseFamily(definition);
  if (checked.has(definition.fields) && !definition.variants?.all.some(({ fields }) => !checked.has(fields))) return;
  try {
    reached.add(definition);
    for (const one of reached) parseFamily(one);
    const tables = [...reached].flatMap(familyOf).map(({ fields }) => fields);
    for (const field of tables.flatMap(({ list }) => list)) refuseUnreachable(field);
    for (const table of tables) checked.add(table);
  } finally {
    reached.clear();
  }
}

function parseFamily(definition: Definition): void {
  const family = familyOf(definition);
  for (const member of family) beingParsed.add(member);
  try {
    for (const member of family) {
      for (const field of member.fields.list) {
        const found = waiting.get(field);
        if (found) member.fields = adding(member.fields, (found.parsed ??= found.parse()), member.name);
      }
    }
  } finally {
    for (const member of family) beingParsed.delete(member);
  }
}
