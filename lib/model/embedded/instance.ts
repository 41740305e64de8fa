// An embedded instance keeps its values as own properties, so the rest of the library treats it as a plain object.

import type { Document } from "mongodb";
import { ConfigError, QueryError } from "../../errors";
import { Definition } from "../../record/definition/definition";
import { realOf } from "../../schema/access/view";
import { IS_UNHELD } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { describe, IS_DATA } from "../../values/objects";
import { findProperty } from "../accessors";

/** Set while a constructor runs for a value that exists already. */
let reviving: object | undefined;

export let setParent: (instance: EmbeddedObject, parent: object | undefined) => void;
let getParent: (instance: object) => object | undefined;

export class EmbeddedObject {
  #parent: object | undefined;

  static {
    Object.defineProperty(this.prototype, IS_DATA, { value: true });
    setParent = (instance, parent) => void (#parent in instance && (instance.#parent = parent));
    getParent = (instance) => (#parent in instance ? instance.#parent : undefined);
  }

  get [IS_UNHELD](): boolean {
    return #parent in this && this.#parent === undefined;
  }

  /** `fill` gives a new instance its values. */
  constructor(fill: (instance: Document, type: object) => void) {
    if (reviving === new.target) reviving = undefined;
    else fill(this, new.target);
  }
}

/** Arrays, Maps and plain objects on the way are passed over. */
export function holderOfEmbedded(embedded: unknown): object | undefined {
  if (!(embedded instanceof EmbeddedObject))
    throw new QueryError(`parentOf takes an instance of an embedded class, but got ${describe(embedded)}.`);
  return getParent(realOf(embedded));
}

/** Runs the class's constructor, so that its own properties are there. They are kept out of sight, as they are no data. */
export function blank({ type }: Definition): Document {
  reviving = type;
  try {
    const instance = new type();
    for (const name of Object.keys(instance)) Object.defineProperty(instance, name, { enumerable: false });
    return instance;
  } finally {
    reviving = undefined;
  }
}

const ownProperties = new WeakMap<Definition, readonly string[]>();

/** The names of the class's properties. Asking for them checks, once, that none of its members hides a field. */
export function propertiesOf(definition: Definition): readonly string[] {
  let names = ownProperties.get(definition);
  if (names) return names;
  names = Object.getOwnPropertyNames(blank(definition));
  const hiding = definition.fields.names.find((name) => names?.includes(name) || name in definition.type.prototype);
  if (hiding !== undefined) {
    throw new ConfigError(
      `${definition.name} has a property, method or accessor called "${hiding}", which hides the field of that name. Rename one of them. In TypeScript, a field needs no declaration in the class.`,
    );
  }
  ownProperties.set(definition, names);
  return names;
}

/** The instance for a live value. An instance that another object holds is copied, or an edit would reach both. */
export function instanceFor(definition: Definition, live: Document, holder: object | undefined): Document {
  const properties = propertiesOf(definition);
  const isInstance = Object.getPrototypeOf(live) === definition.type.prototype;
  const parent = isInstance ? getParent(live) : undefined;
  if (isInstance && (parent === undefined ? !isInside(holder, live) : parent === holder)) {
    for (const name of properties) if (name in live) Object.defineProperty(live, name, { enumerable: false });
    setParent(live as EmbeddedObject, holder);
    return live;
  }
  const instance = blank(definition);
  setValues(definition, instance, live instanceof EmbeddedObject ? copyValue(live) : live, properties);
  setParent(instance as EmbeddedObject, holder);
  return instance;
}

/** An object of a class that contains itself could be given to itself, and would then be its own parent. */
function isInside(holder: object | undefined, outer: object): boolean {
  return holder !== undefined && (holder === outer || isInside(getParent(holder), outer));
}

/** A name that is no field goes to the class's setter, if it has one. Otherwise it stays, for validation to report. */
export function setValues(
  { fields }: Definition,
  instance: Document,
  values: Document,
  passed: readonly string[] = [],
): void {
  for (const name of Object.keys(values)) {
    if (fields.named(name)) instance[name] = values[name];
    else if (passed.includes(name) || values[name] === undefined) continue;
    else if (findProperty(Object.getPrototypeOf(instance), name)?.set) instance[name] = values[name];
    else
      Object.defineProperty(instance, name, {
        value: values[name],
        enumerable: true,
        writable: true,
        configurable: true,
      });
  }
}
