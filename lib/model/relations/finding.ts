// Finds the relation that a path starts with: the class's own, a variant's, or that of an embedded object in a field.

import type { Marked, Place, Step } from "../../operation/related";
import type { Definition } from "../../record/definition/definition";
import type { Field } from "../../schema/field";
import { findProperty } from "../accessors";
import { inspectClass } from "../inspection";
import { probe, relationNames } from "./probing";

/** A class whose getter the path may mean. */
export interface Found {
  readonly definition: Definition;
  /** Missing where the owners are all the rows. */
  readonly place: Place | undefined;
}

/** Where a path ends that leads to no relation. */
export interface DeadEnd {
  readonly definition: Definition;
  readonly name: string;
}

export function membersOf(definition: Definition): Definition[] {
  return [definition, ...(definition.variants?.below(definition) ?? [])];
}

/** The relations of a class and of its variants. */
export function namesThrough(definition: Definition): string[] {
  return [...new Set(membersOf(definition).flatMap(relationNames))];
}

/** How many of a path's names it takes to reach the relation. */
export function lengthOf({ place }: Found): number {
  return (place?.steps.length ?? 0) + 1;
}

/** The classes that the path's first relation may be of. `onDeadEnd` hears of each class that the search gets to. */
export function findRelation(
  definition: Definition,
  names: readonly string[],
  onDeadEnd?: (end: DeadEnd) => void,
): Found[] {
  const inClass = (outer: Definition, steps: readonly Step[]): Found[] => {
    const name = names[steps.length];
    const having = classesWith(outer, name);
    if (having.length > 0)
      return having.map(([one, marked]) => ({
        definition: one,
        place: marked || steps.length > 0 ? { steps, marked } : undefined,
      }));
    onDeadEnd?.({ definition: outer, name });
    return grouped(outer, ({ fields }) => fields.named(name)).flatMap(([{ fields }, marked]) =>
      inField(fields.named(name), steps, marked),
    );
  };
  const inField = (field: Field | undefined, before: readonly Step[], marked?: Marked): Found[] => {
    if (field === undefined || field.stored === false || before.length + 1 >= names.length) return [];
    const layers: ("array" | "map")[] = [];
    let inner = field;
    for (; inner.item ?? inner.entry; inner = (inner.item ?? inner.entry) as Field)
      layers.push(inner.item ? "array" : "map");
    const steps = [...before, { name: field.name, key: field.key, layers, marked }];
    if (inner.embedded) return inClass(inner.embedded as Definition, steps);
    return inField(inner.fields?.named(names[steps.length]), steps);
  };
  const found = inClass(definition, []);
  const shortest = Math.min(...found.map(lengthOf));
  return found.filter((one) => lengthOf(one) === shortest);
}

type Group = [top: Definition, marked: Marked | undefined];

/** A variant's own getter takes the place of the one that it inherits, if it is a relation that can be loaded. */
function classesWith(definition: Definition, name: string): Group[] {
  if (definition.isModel) inspectClass(definition);
  const isOfAll = !!probe(definition, name).scope;
  if (definition.variants === undefined) return isOfAll ? [[definition, undefined]] : [];
  const getterOf = ({ type }: Definition): unknown => findProperty(type.prototype, name)?.get;
  const others = membersOf(definition).filter((member) => getterOf(member) !== getterOf(definition));
  if (definition.isModel) others.forEach(inspectClass);
  return grouped(definition, (member) => {
    const { scope, read } = others.includes(member) ? probe(member, name) : { scope: undefined, read: undefined };
    if (scope && !(isOfAll && read !== undefined)) return getterOf(member);
    return isOfAll ? getterOf(definition) : undefined;
  });
}

/** Each class that brings in a declaration, with the marks of the variants that have it from there. */
function grouped(definition: Definition, declarationOf: (member: Definition) => unknown): Group[] {
  const members = membersOf(definition);
  const declarations = new Map(members.map((member) => [member, declarationOf(member)]));
  const topOf = (member: Definition): Definition | undefined =>
    members.find(
      (one) =>
        declarations.get(one) === declarations.get(member) &&
        (one === member || member.type.prototype instanceof one.type),
    );
  const tops = members.filter((member) => declarations.get(member) !== undefined && topOf(member) === member);
  return tops.map((top) => {
    // A row with an unknown mark is of the class that was asked, so that class has all rows but the others'.
    const isExcept = top === definition;
    const values = members.flatMap((member) => ((topOf(member) === top) !== isExcept ? (member.mark ?? []) : []));
    const key = definition.variants?.field.key;
    return [top, key === undefined || (isExcept && values.length === 0) ? undefined : { key, values, isExcept }];
  });
}
