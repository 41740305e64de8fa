// The owner of a relation is a model's instance, or an embedded object, which has no record.

import type { Definition } from "../../record/definition/definition";
import { knownDefinition } from "../../record/definition/registry";
import { isInstance, recordOf } from "../../record/tracking/instance";
import type { Preload, Tracked } from "../../record/tracking/tracked";
import { realOf } from "../../schema/access/view";
import { EmbeddedObject, holderOfEmbedded } from "../embedded/instance";

const ofEmbedded = new WeakMap<object, Map<string, Preload>>();

/** For a row's record: the embedded objects in it for which rows were loaded. */
const loadedInside = new WeakMap<Tracked, Set<object>>();

export function isOwner(value: unknown): value is object {
  return isInstance(value) || value instanceof EmbeddedObject;
}

export function classOf(owner: object): Definition {
  return isInstance(owner) ? recordOf(owner).definition : (knownDefinition(owner.constructor) as Definition);
}

/** The record of the row that the owner is, or is in. */
export function rowOf(owner: object): Tracked | undefined {
  let root: object | undefined = owner;
  while (root instanceof EmbeddedObject) root = holderOfEmbedded(root);
  return isInstance(root) ? recordOf(root) : undefined;
}

export function preloadsIn(owner: object): Map<string, Preload> | undefined {
  return isInstance(owner) ? recordOf(owner).related : ofEmbedded.get(realOf(owner));
}

export function keepPreload(owner: object, name: string, preload: Preload): void {
  if (isInstance(owner)) return void (recordOf(owner).related ??= new Map()).set(name, preload);
  const [real, row] = [realOf(owner), rowOf(owner)];
  ofEmbedded.set(real, (ofEmbedded.get(real) ?? new Map()).set(name, preload));
  if (row) loadedInside.set(row, (loadedInside.get(row) ?? new Set()).add(real));
}

export function holdsPreloads(record: Tracked): boolean {
  return loadedInside.has(record);
}

/** All that was loaded for a row, and for the objects in it. */
export function allPreloads(record: Tracked): Preload[] {
  const inside = [...(loadedInside.get(record) ?? [])].map(preloadsIn);
  return [record.related, ...inside].flatMap((preloads) => [...(preloads?.values() ?? [])]);
}
