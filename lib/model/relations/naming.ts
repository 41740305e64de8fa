// A relation is a getter, and a getter does not know its own name. So the class's getters are wrapped, to tell it.
import type { Document } from "mongodb";
import { QUERY } from "../../database/chain";
import type { Definition } from "../../record/definition/definition";
import { isInstance, recordOf, TrackedObject } from "../../record/tracking/instance";
import type { Preload } from "../../record/tracking/tracked";
import { isSame } from "../../values/equality";
import { isPlainObject } from "../../values/objects";
import { isMade } from "../accessors";
import { EmbeddedObject } from "../embedded/instance";
import type { Link, ModelChain } from "../query";
import { standingForKey } from "./as-key";
import { preloadKey } from "./keys";
import { preloadsIn } from "./owners";

/** On a relation's scope: the name of the getter that returned this very scope. */
export const GETTER = Symbol("getter");

const ROOTS: readonly object[] = [TrackedObject.prototype, EmbeddedObject.prototype];

const wrapped = new WeakSet<object>();

/** The link of a relation's scope; nothing for any other value. */
export function linkOf(value: unknown): Link | undefined {
  return typeof value === "object" && value !== null && !isPlainObject(value)
    ? (value as ModelChain)[QUERY]?.link
    : undefined;
}

/** The getters that users wrote, nearest class first. */
export function gettersOf(definition: Definition): [prototype: object, name: string, descriptor: PropertyDescriptor][] {
  return usersPrototypes(definition).flatMap((prototype) =>
    Object.entries(Object.getOwnPropertyDescriptors(prototype)).flatMap(([name, descriptor]) =>
      isMade(descriptor.get) ? [] : [[prototype, name, descriptor] as [object, string, PropertyDescriptor]],
    ),
  );
}

export function hasGetter(definition: Definition, name: string): boolean {
  return usersPrototypes(definition).some(
    (prototype) => !isMade(Object.getOwnPropertyDescriptor(prototype, name)?.get),
  );
}

function usersPrototypes({ type }: Definition): object[] {
  const prototypes: object[] = [];
  for (let one = type.prototype; !ROOTS.includes(Object.getPrototypeOf(one)); one = Object.getPrototypeOf(one))
    prototypes.push(one);
  return prototypes;
}

export function nameRelations(definition: Definition): void {
  for (const [prototype, name, descriptor] of gettersOf(definition)) {
    const original = descriptor.get as () => unknown;
    if (wrapped.has(original) || !descriptor.configurable) continue;
    const get = function (this: object): unknown {
      const value = original.call(this);
      // A getter may hand on another row's relation, whose name stays what it is.
      if (linkOf(value)?.owner !== this) return value;
      (value as { [GETTER]?: string })[GETTER] = name;
      const key = isInstance(this) && recordOf(this).definition.fields.named(name);
      return key && !probes.has(this) ? standingForKey(value as object, recordOf(this), key) : value;
    };
    wrapped.add(get);
    Object.defineProperty(prototype, name, { ...descriptor, get });
  }
}

/** What was preloaded under a name, unless the key has changed since. */
export function preloaded(link: Link, name: string | undefined): unknown {
  const preload = name === undefined ? undefined : preloadsIn(link.owner)?.get(name);
  return preload && isSame(preload.key, preloadKey(link)) ? preload.rows : undefined;
}

type Preloaded = [name: string, rows: unknown, lean: Preload["lean"], target: Definition];

export function preloadsOf(instance: object): Preloaded[] {
  return [...(preloadsIn(instance) ?? [])].flatMap(([name, { lean }]): Preloaded[] => {
    const link = linkOf((instance as Document)[name]);
    const rows = link && preloaded(link, name);
    return link === undefined || rows === undefined ? [] : [[name, rows, lean, link.target]];
  });
}

/**
 * Instances of no row, whose relations are asked for only to learn what they are. Each probe may name one of several
 * targets.
 */
export const probes = new WeakMap<object, string | undefined>();
