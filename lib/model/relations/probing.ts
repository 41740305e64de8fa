// Learns what a relation is for every row, by running its getter on an instance of no row.

import type { Document } from "mongodb";
import type { Definition } from "../../record/definition/definition";
import { recordOf } from "../../record/tracking/instance";
import { blank } from "../embedded/instance";
import { blankInstance } from "../inspection";
import type { ModelChain } from "../query";
import { gettersOf, hasGetter, linkOf, probes } from "./naming";

/** What a getter does on an instance of no row. */
export interface Probe {
  /** Missing where the getter is not a relation. */
  scope?: ModelChain;
  /** The first field of the row that the getter read. */
  read?: string;
  error?: unknown;
}

export function probe(definition: Definition, name: string, chosen?: string): Probe {
  const found: Probe = {};
  const owner = hasGetter(definition, name) && watched(definition, (key) => void (found.read ??= key));
  if (!owner) return found;
  probes.set(owner, chosen);
  try {
    const scope: unknown = (owner as Document)[name];
    if (linkOf(scope)?.owner === owner) found.scope = scope as ModelChain;
  } catch (error) {
    found.error = error;
  }
  return found;
}

function watched(definition: Definition, onRead: (key: string) => undefined): object | undefined {
  if (!definition.isModel) {
    const embedded = blank(definition);
    for (const name of definition.fields.names) Object.defineProperty(embedded, name, { get: () => onRead(name) });
    return embedded;
  }
  const instance = blankInstance(definition);
  if (instance)
    recordOf(instance).snapshot = new Proxy({}, { getOwnPropertyDescriptor: (_, key) => onRead(String(key)) });
  return instance;
}

export function relationNames(definition: Definition): string[] {
  return [...new Set(gettersOf(definition).map(([, name]) => name))].filter((name) => probe(definition, name).scope);
}
