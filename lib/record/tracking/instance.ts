import type { Document } from "mongodb";
import { ConfigError, QueryError } from "../../errors";
import { COMPARED, ORIGINAL } from "../../values/hidden-form";
import { describe, isPlainObject } from "../../values/objects";
import type { Definition } from "../definition/definition";
import { type Origin, Tracked } from "./tracked";

let loading: Tracked | undefined;
/** The records of the objects that a copier made, past the constructor. */
const copies = new WeakMap<object, Tracked>();
let peek: (instance: object) => Tracked | undefined;

/** The root of every model. Its record is private, so that spreading or logging an instance cannot show it. */
export class TrackedObject {
  readonly #record: Tracked;

  static {
    peek = (instance) => (#record in instance ? instance.#record : copies.get(instance));
  }

  constructor(create: (type: object) => Tracked) {
    const loaded = loading?.definition.type === new.target ? loading : undefined;
    if (loaded) loading = undefined;
    this.#record = loaded ?? create(new.target);
    this.#record.instance = this;
  }
}

export function recordOf(instance: object): Tracked {
  return (peek(instance) ?? recordOfCopy(instance)) as Tracked;
}

/** For its diff, a test runner defines an instance's properties on a bare object of the class, and reads its fields. */
function recordOfCopy(copy: object): Tracked | undefined {
  const original = (copy as { [COMPARED]?: { [ORIGINAL]?(): object } })[COMPARED]?.[ORIGINAL]?.();
  return original && adoptCopy(copy, original);
}

/** Makes `copy` a second instance of the original's row. */
export function adoptCopy(copy: object, original: object): Tracked {
  const record = recordOf(original).copy(copy);
  copies.set(copy, record);
  return record;
}

export function isInstance(value: unknown): value is TrackedObject {
  return typeof value === "object" && value !== null && peek(value) !== undefined;
}

/** The id of a model's instance, or of an object of a persisted class. */
export function idOf({ idField }: Definition, object: object): unknown {
  return isInstance(object) ? recordOf(object).id : ((object as Document)[idField.name] ?? undefined);
}

/** Runs the class's constructor, so that its own properties are there, but keeps no value that it sets. */
export function hydrate(definition: Definition, row: Document, origin: Origin | undefined): TrackedObject {
  const record = (loading = new Tracked(definition, row, origin));
  try {
    const instance = new definition.type({ ...row } as never) as TrackedObject;
    record.values = undefined;
    record.whole = false;
    return instance;
  } finally {
    loading = undefined;
  }
}

/** What is given to store as a class's row: one of its objects, or plain values, of which a model makes an instance. */
export function objectFor(definition: Definition, item: unknown): object {
  const { type, name, isModel } = definition;
  if (isPlainObject(item)) return isModel ? new (definition.classOfValues(item).type)(item as never) : item;
  if (item instanceof type && (isModel || Object.getPrototypeOf(item) === type.prototype)) return item;
  throw new QueryError(`Give a ${name}, or a plain object of its values. This is ${describe(item)}.`);
}

export function refuseShadows(definition: Definition, instance: object): void {
  for (const name of Object.keys(instance)) {
    const isField = definition.fields.named(name) !== undefined;
    if (!isField && !definition.virtuals.has(name)) continue;
    const harm = isField ? "field of that name, which would never be loaded or saved" : "virtual of that name";
    throw new ConfigError(
      `The class property "${name}" of ${definition.name} hides the ${harm}. In TypeScript, write "declare ${name}: …". For a first value, give a field a default.`,
    );
  }
}
