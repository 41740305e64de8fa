import { NotFoundError, QueryError } from "../errors";
import { acknowledged } from "../operation/internal";
import { isRead, type Request, type Route, type Source } from "../operation/operation";
import { operationOf, perform } from "../operation/perform";
import type { Result } from "../operation/result";
import type { Query } from "../query/query";
import { definitionIn } from "../record/definition/definition";

/** For the calls that `orFail` concerns. */
export function performOrFail(source: Source, query: Query, request: Request, route?: Route): Promise<Result> {
  if (!query.orFail) return perform(source, query, request, route);
  if (request.kind === "update" && request.upsert && request.returning === "before")
    throw new QueryError(
      `orFail promises a row, and a new one has no state before. Leave out orFail() or "returning".`,
    );
  const { options } = isRead(request) ? query : acknowledged(operationOf(source, query, request));
  return perform(source, { ...query, options }, request, route).then((result) => {
    if (result.rows.length > 0 || result.count > 0 || result.upsertedId !== null) return result;
    const what = definitionIn(source)?.name ?? `row of "${source.target.collection}"`;
    throw new NotFoundError(`No ${what} matches. Check the filter, or leave out orFail() where there may be none.`);
  });
}
