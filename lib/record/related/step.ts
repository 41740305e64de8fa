import { QueryError } from "../../errors";
import { asUpdate, type Filtered, type Handler, hasFilter, type Operation } from "../../operation/operation";
import { lookUpRelated, type TestedQuery } from "./far-end";
import { semiJoin } from "./semi-join";

/** Narrows an operation to the rows that have related ones, or none. */
export function relatedStep(operation: Operation): Handler | undefined {
  const query = operation as TestedQuery;
  if ((query.related === undefined && query.tests === undefined) || !hasFilter(operation)) return undefined;
  return async (next) => {
    refuseUnfit(operation);
    const { filter, tests } = await lookUpRelated(operation);
    const narrowed = { ...operation, related: undefined, tests: undefined, filter };
    return tests === undefined || operation.limit === 0 ? next(narrowed) : semiJoin(narrowed, tests, next);
  };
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
