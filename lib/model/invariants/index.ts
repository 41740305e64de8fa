import groupBy from "lodash/groupBy";
import partition from "lodash/partition";
import uniqBy from "lodash/uniqBy";
import type { Embedding } from "../../behaviors/copies/copies";
import { onOriginals } from "../../behaviors/copies/steps";
import { counters } from "../../behaviors/counters/counters";
import { ownerOf } from "../../behaviors/declarations";
import { QueryError } from "../../errors";
import type { Definition } from "../../record/definition/definition";
import { definitionOfClass } from "../../record/definition/targets";
import type { AnyModel } from "../../types/model-scope";
import { describe } from "../../values/objects";
import { membersOf } from "../relations/finding";
import { copyInvariant, counterInvariant, listInvariant } from "./derived";
import type { Invariant } from "./invariant";
import { keyInvariants } from "./keys";
import { rowInvariant } from "./rows";
import { placeOf } from "./scan";
import { tiesOf } from "./ties";

/**
 * Lists what models declare of their stored rows: that they are valid, that keys point at rows, and that counters and
 * copies are right. Each entry can look for its breaches, among the rows of all tenants. Give all the models at once,
 * since a key may be declared at either end. `poutine doctor` is built on it.
 *
 * @example
 * ```ts
 * for (const invariant of invariantsOf([User, Post]))
 *   for await (const { id, problem } of invariant.breaches()) console.log(invariant.collection, id, problem);
 * ```
 */
export function invariantsOf(models: readonly AnyModel[]): Invariant[] {
  const classes = [...new Set([models].flat().map(classOfModel))];
  // A view has no rows of its own.
  const stored = classes.filter(({ settings }) => settings.viewOn === undefined);
  const counting = [...new Set(stored.flatMap(({ source }) => counters.of(ownerOf(source))))];
  const embeddings = stored
    .flatMap(membersOf)
    .flatMap(lineOf)
    .flatMap((declarer) => onOriginals.by(declarer));
  const [lists, singles] = partition([...new Set(embeddings)], ({ key }) => key);
  const fieldOf = ({ holder, at }: Embedding): string => `${placeOf(holder)}\0${at}`;
  // A copy may hold a counter, which so has to be mended first.
  return [
    ...Object.values(groupBy(stored, ({ target }) => placeOf(target))).map(rowInvariant),
    ...keyInvariants(classes.flatMap(tiesOf)),
    ...Object.values(groupBy(counting, ({ holder, field }) => `${placeOf(holder)}\0${field}`)).map(counterInvariant),
    ...uniqBy(singles, (one) => `${fieldOf(one)}\0${one.holder.definition?.marks?.values}`).map(copyInvariant),
    ...Object.values(groupBy(lists, fieldOf)).map(listInvariant),
  ];
}

function classOfModel(type: unknown): Definition {
  const definition = definitionOfClass(type);
  if (definition?.isModel) return definition;
  throw new QueryError(`invariantsOf takes an array of models, but one of these is ${describe(type)}.`);
}

function lineOf(definition: Definition | undefined): Definition[] {
  return definition ? [definition, ...lineOf(definition.parent)] : [];
}
