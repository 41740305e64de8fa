import { QueryError } from "../../errors";
import type { Target } from "../../operation/target";
import { collectionName } from "../../query/options";
import { describe } from "../../values/objects";
import { bareDefinition } from "../persisted/persist";
import { definitionIn, type Definition } from "./definition";
import { knownDefinition } from "./registry";

/** The method by which a model's class returns its definition. */
export const DEFINITION = Symbol("definition");

export function resolveTarget(given: unknown): Target {
  if (typeof given === "string") return { collection: collectionName(given) };
  const definition = typeof given === "function" ? definitionFor(given) : undefined;
  if (definition?.settings.collection !== undefined) return definition.target;
  const what = typeof given === "function" ? `the class ${given.name}, which has no collection` : describe(given);
  throw new QueryError(`A target is a collection's name, a model, or a class given to persist, but this is ${what}.`);
}

/** Returns nothing for a value that is not a class. Throws for a class that is no target. */
export function definitionOfClass(type: unknown): Definition | undefined {
  return typeof type === "function" ? definitionIn({ target: resolveTarget(type) }) : undefined;
}

function definitionFor(type: { [DEFINITION]?(): Definition } & object): Definition | undefined {
  return type[DEFINITION]?.() ?? knownDefinition(type) ?? bareDefinition(type);
}
