// What the links that join share: finding a relation by its name, and narrowing it.

import { QueryError } from "../../errors";
import type { Source } from "../../operation/operation";
import { definitionIn, type RelationWay } from "../../record/definition/definition";
import { describe } from "../../values/objects";
import { type Chain, QUERY } from "../chain";

export function waysOf(source: Source, name: unknown, call: string): RelationWay[] {
  const definition = definitionIn(source);
  if (typeof definition?.form !== "object")
    throw new QueryError(`${call} by a relation's name is for a model. Here, write join(name, Model, "key").`);
  if (typeof name !== "string")
    throw new QueryError(`${call} takes the name of a relation first, but got ${describe(name)}.`);
  return definition.form.waysOf(definition, name);
}

/** Calls the function that narrows a join, which has to return a chain that goes on from `scope`. */
export function narrowedBy(narrow: unknown, scope: Chain, isOfScope: RelationWay["isOfScope"], call: string): Chain {
  const result: unknown = narrow === undefined ? scope : typeof narrow === "function" ? narrow(scope) : undefined;
  const query = (result as Partial<Chain> | undefined)?.[QUERY];
  if (query === undefined || !isOfScope(query))
    throw new QueryError(`To narrow ${call}, give a function that returns its scope: (rows) => rows.where({ … }).`);
  return result as Chain;
}
