import { ConfigError } from "../errors";
import type { Definition } from "../record/definition/definition";
import { hydrate, refuseShadows, type TrackedObject } from "../record/tracking/instance";
import { fieldAccessors, findProperty, isMade } from "./accessors";
import { refuseOverrides } from "./plugin";
import { nameRelations } from "./relations/naming";
import { checkTimeSeries } from "./special";

/** An instance of no row, made only to be looked at. Returns nothing if the constructor throws without values. */
export function blankInstance(definition: Definition): TrackedObject | undefined {
  try {
    return hydrate(definition, {}, undefined);
  } catch {
    return undefined;
  }
}

/** Class properties and getters are there only once the class body has run, so they are looked at on first use. */
export function inspectClass(definition: Definition): void {
  if (definition.inspected) return;
  refuseOverrides(definition);
  checkTimeSeries(definition, true);
  completeAccessors(definition);
  nameRelations(definition);
  const plain = definition.fields.list.filter(({ name }) => isMade(findProperty(definition.type.prototype, name)?.set));
  definition.withoutSetter = new Map(plain.map((field) => [field.name, field]));
  const blank = blankInstance(definition);
  if (blank) refuseShadows(definition, blank);
  definition.inspected = true;
}

/** In JavaScript a subclass's getter hides its parent's setter too, and the other way round. */
function completeAccessors(definition: Definition): void {
  const { prototype } = definition.type;
  for (const field of definition.fields.list) {
    const found = findProperty(prototype, field.name) as PropertyDescriptor;
    if ("value" in found) {
      throw new ConfigError(
        `The method "${field.name}" of ${definition.name} hides the field of that name. Rename one of them. A field keeps its stored name with { as: "${field.key}" }.`,
      );
    }
    if (found.get && found.set) continue;
    const missing = found.get ? "set" : "get";
    let home: object | null = prototype;
    while (home && !Object.getOwnPropertyDescriptor(home, field.name)?.[missing]) home = Object.getPrototypeOf(home);
    const inherited = findProperty(home, field.name) ?? fieldAccessors(field);
    Object.defineProperty(prototype, field.name, { ...found, [missing]: inherited[missing] });
  }
}
