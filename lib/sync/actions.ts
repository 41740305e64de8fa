import { inspect } from "node:util";
import type { Document } from "mongodb";
import type { Request } from "../operation/operation";
import type { SyncAction } from "../types/sync";
import type { NamedIndex } from "./indexes";

export interface PlannedAction extends SyncAction {
  readonly request: Request;
  /** Is sent first. It asks for what is there already, and so ends when another process has finished making that. */
  readonly waitsFor?: Request;
}

/** Hears of what cannot be done as things stand. */
export type Refuse = (why: string) => void;

export function byCommand(
  action: SyncAction["action"],
  collection: string,
  what: string,
  command: Document,
): PlannedAction {
  return { action, collection, description: `${collection}: ${what}`, request: { kind: "command", command } };
}

export function creating(collection: string, index: NamedIndex): PlannedAction {
  return {
    action: "createIndex",
    collection,
    description: `${collection}: create the index ${index.name}${optionsText(index)}`,
    index: index.name,
    request: { kind: "index", index },
  };
}

export function dropping(collection: string, index: string): PlannedAction {
  return {
    ...byCommand("dropIndex", collection, `drop the index ${index}`, { dropIndexes: collection, index }),
    index,
  };
}

function optionsText({ keys: _keys, name: _name, partialFilterExpression, ...options }: NamedIndex): string {
  const parts = Object.entries(options).map(([option, value]) =>
    value === true ? option : `${option} ${inspect(value, { breakLength: Infinity })}`,
  );
  if (partialFilterExpression) parts.push("partial");
  return parts.length > 0 ? ` (${parts.join(", ")})` : "";
}
