import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { asUpdate, type Filtered, type Handler, hasFilter, type Operation } from "../../operation/operation";
import { allOf } from "../../query/filters";
import { FarEnd } from "./far-end";
import type { RelatedQuery } from "./join";
import { semiJoin, type Test } from "./semi-join";

/** Narrows an operation to the rows that have related ones, or none. */
export function relatedStep(operation: Operation): Handler | undefined {
  const { related } = operation as RelatedQuery;
  if (related === undefined || !hasFilter(operation)) return undefined;
  return async (next) => {
    refuseUnfit(operation);
    const [listed, unlisted]: [Document[], Test[]] = [[], []];
    for (const { isWanted, joins } of related) {
      const ends: FarEnd[] = [];
      for (const join of joins) ends.push(await FarEnd.of(join, operation));
      if (ends.some((end) => !end.listed)) unlisted.push({ isWanted, ends });
      else listed.push(filterOfEnds(ends, isWanted));
    }
    const narrowed = { ...operation, related: undefined, filter: allOf(operation.filter, ...listed) };
    return unlisted.length === 0 || operation.limit === 0 ? next(narrowed) : semiJoin(narrowed, unlisted, next);
  };
}

function filterOfEnds(ends: readonly FarEnd[], isWanted: boolean): Document {
  const filters = ends.map(({ filter }) => filter);
  if (!isWanted) return { $nor: filters };
  return filters.length === 1 ? filters[0] : { $or: filters };
}

function refuseUnfit(operation: Filtered): void {
  const refuse = (what: string, fix: string): never => {
    throw new QueryError(
      `${what} cannot go by other rows, as whereHas and a relation through a third model do. ${fix}.`,
    );
  };
  if (operation.kind === "watch") refuse("A feed", "Filter it by the rows' own fields");
  if (operation.kind === "find" && operation.archived) refuse("History", "Call it on the class");
  if (asUpdate(operation).upsert) refuse("An upsert, whose new row would not match,", "Use update, or create");
}
