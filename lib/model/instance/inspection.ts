import type { Document } from "mongodb";
import type { Definition } from "../definition";
import { nameRelations } from "../relations/naming";
import { refuseShadows } from "./accessors";
import { hydrate, type Stateful } from "./state";

/** An instance of no row, made only to be looked at. A constructor that cannot do without its values gives none. */
export function blankInstance(definition: Definition, row: Document = {}): Stateful | undefined {
  try {
    return hydrate(definition, row, undefined);
  } catch {
    return undefined;
  }
}

/** Class properties and getters are there only once the class body has run, so they are looked at on first use. */
export function inspectClass(definition: Definition): void {
  if (definition.inspected) return;
  nameRelations(definition);
  const blank = blankInstance(definition);
  if (blank) refuseShadows(definition, blank);
  definition.inspected = true;
}
