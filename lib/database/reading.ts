// The calls of a scope that read, and return their answer whole.
import type { Document } from "mongodb";
import { QueryError, TransactionError } from "../errors";
import type { Aggregate, Find, Request, Source } from "../operation/operation";
import { orderOf, perform } from "../operation/perform";
import type { Result } from "../operation/result";
import { Deadline } from "../pool/deadline";
import { parsePipeline, stagesIn } from "../query/change";
import { isByDistance } from "../query/filters";
import { afterFilters } from "../query/keyset";
import { functionOf, oneOf } from "../query/options";
import { pageOptions, scrollOptions } from "../query/paging";
import { derive, narrowed, NO_ROWS, type Query, within } from "../query/query";
import { decodeToken, encodeToken } from "../query/scroll-token";
import { isByRelevance, type Sort, totalOrder } from "../query/sort";
import { comparedPath, filterForId, loadedAt } from "../record/casting";
import { definitionIn } from "../record/definition/definition";
import { refuseUnselectedKeys } from "../record/unselected/reading";
import { castPipeline } from "../schema/cast-pipeline";
import { holdsCustom } from "../schema/field";
import { marksIn } from "../schema/marks";
import { fieldPath } from "../values/paths";
import { asCall, QUERY, SOURCE } from "./chain";
import { performOrFail } from "./or-fail";

export const FIND: Request<Find> = { kind: "find" };
const COUNT: Request = { kind: "count" };
export const verbosityOf = oneOf("queryPlanner", "executionStats", "allPlansExecution");

export const firstRow = ({ rows }: Result): unknown => rows[0] ?? null;
export const allRows = ({ rows }: Result): unknown => rows;
const theCount = ({ count }: Result): number => count;
export const theValue = ({ value }: Result): unknown => value;

export const one = rowRead("one", FIND, justOne);
export const first = rowRead("first", { kind: "find", edge: "first" });
export const last = rowRead("last", { kind: "find", edge: "last" });
export const all = plainRead("all", FIND, allRows);
export const count = plainRead("count", COUNT, theCount);
export const estimatedCount = plainRead("estimatedCount", { kind: "count", estimated: true }, theCount);
export const exists = plainRead("exists", COUNT, ({ count }) => count > 0, justOne);

export const byId = asCall("byId(id)", 1, ({ [SOURCE]: source, [QUERY]: query }, id) =>
  performOrFail(source, justOne(narrowed(query, filterForId(source, id))), FIND).then(firstRow),
);

export const distinct = asCall("where(filter).distinct(field)", 1, ({ [SOURCE]: source, [QUERY]: query }, given) => {
  const path = fieldPath(given, "distinct");
  const field = comparedPath(source, path, "distinct", query.filter);
  return perform(source, query, { kind: "distinct", field }).then(({ value }) =>
    loadedAt(source, path, query.filter, value as unknown[]),
  );
});

export const aggregate = asCall("options({ … }).aggregate(stages)", 1, ({ [SOURCE]: source, [QUERY]: query }, stages) =>
  perform(source, query, aggregation(source, query, stages)).then(allRows),
);

export const explain = asCall("explain(verbosity)", 1, ({ [SOURCE]: source, [QUERY]: query }, given) => {
  const verbosity = verbosityOf(given ?? "executionStats", "verbosity") as string;
  return perform(source, query.limit === 0 ? narrowed(query, NO_ROWS) : query, { kind: "explain", verbosity }).then(
    theValue,
  );
});

export const paginate = asCall(
  "paginate({ page, perPage })",
  1,
  async ({ [SOURCE]: source, [QUERY]: query }, options) => {
    const { page, perPage, total: wantsTotal } = pageOptions(options, definitionIn(source)?.settings.perPage);
    const order = orderOf(source.target, query);
    const sort = order.length === 0 && isByDistance(query.filter) ? order : totalOrder(order);
    const [{ rows }, total] = await asOneCall(source, query, () =>
      Promise.all([
        perform(source, derive(query, { sort, ...within(query, (page - 1) * perPage, perPage) }), FIND),
        wantsTotal ? perform(source, query, COUNT).then(theCount) : null,
      ]),
    );
    return { items: rows, total, page, perPage, pages: total === null ? null : Math.ceil(total / perPage) };
  },
);

export const scroll = asCall("scroll({ size, after })", 1, async ({ [SOURCE]: source, [QUERY]: query }, options) => {
  const { size, after } = scrollOptions(options, definitionIn(source)?.settings.perPage);
  // A distance is no key to go on from. So `near` goes on by a count, and under a filter's own `$near` the default order holds.
  const isNearest = query.near !== undefined && query.sort.length === 0;
  const sort: Sort = isNearest ? [["$distance", 1]] : totalOrder(orderOf(source.target, { ...query, filter: {} }));
  const fields = definitionIn(source)?.rowFields;
  if (fields) refuseUnselectedKeys(fields, query, sort);
  const position = after === null ? undefined : decodeToken(sort, after);
  const left = Math.max(0, (query.limit ?? Infinity) - (position?.seen ?? 0));
  const limit = Math.min(size, left);
  if (isNearest || isByRelevance(sort)) {
    const seen = (position?.seen ?? 0) + limit;
    // Relevance is no key to go on from. The server scores every match for each page anyway, so a skip costs no more.
    const { rows } = await perform(
      source,
      derive(query, { sort: isNearest ? [] : sort, ...within(query, seen - limit, limit + 1) }),
      FIND,
    );
    const next = rows.length > limit ? encodeToken(sort, { keys: sort.map(() => null), seen }) : null;
    return { items: rows.slice(0, limit), next };
  }
  const { rows, value } = await perform(source, derive(query, { sort, limit, skip: position ? 0 : query.skip }), {
    kind: "find",
    keyset: position ? afterFilters(sort, position.keys) : [{}],
  });
  const reached = { keys: value as unknown[], seen: (position?.seen ?? 0) + rows.length };
  return { items: rows, next: value && left > rows.length ? encodeToken(sort, reached) : null };
});

export const mapReduce = asCall(
  "mapReduce(map, reduce)",
  2,
  ({ [SOURCE]: source, [QUERY]: query }, ...args) => {
    // Functions only: a string could be a user's text.
    const [mapper, reducer] = [args[0], args[1]].map((code) => functionOf(code, "mapReduce"));
    if (mapper.prototype === undefined)
      throw new QueryError("The map of mapReduce reads its row as `this`, so write it as function () { … }.");
    const map = String(mapper);
    // The server would take an arrow for the body of a function, and return its text as every result.
    const reduce = `function (key, values) { return (${String(reducer)})(key, values); }`;
    if (query.skip > 0 || query.fields || query.omit.length > 0)
      throw new QueryError("mapReduce cannot honour skip, fields or omit. Use aggregate with $group.");
    if (source.handle.queue()?.transaction)
      throw new TransactionError("mapReduce cannot run in a transaction. Use aggregate with $group.");
    return perform(source, query, { kind: "mapReduce", map, reduce }).then(theValue);
  },
  2,
);

export function aggregation(source: Source, { filter }: Query, stages: unknown): Request<Aggregate> {
  const fields = definitionIn(source)?.rowFields;
  const cast = (given: Document[]): Document[] => (fields ? castPipeline(fields, given, marksIn(filter)) : given);
  // A copy would flatten the instances that a user's type has yet to convert.
  const pipeline = fields?.list.some(holdsCustom) ? parsePipeline(cast(stagesIn(stages))) : cast(parsePipeline(stages));
  return { kind: "aggregate", pipeline };
}

/** Lets the reads of one call run side by side, in one turn of a pin. */
function asOneCall<T>({ handle }: Source, { options }: Query, read: () => Promise<T>): Promise<T> {
  if (handle.queue() === undefined) return read();
  return Deadline.within(options, (deadline) =>
    handle.turnForReads(() => {
      deadline?.check();
      return read();
    }),
  );
}

function justOne(query: Query): Query {
  return query.limit === 0 ? query : { ...query, limit: 1 };
}

/** A call that takes no arguments, and returns one row. */
function rowRead(call: string, request: Request, narrow = (query: Query): Query => query): ReturnType<typeof asCall> {
  return asCall(`where(filter).${call}()`, 0, (scope) =>
    performOrFail(scope[SOURCE], narrow(scope[QUERY]), request).then(firstRow),
  );
}

/** A call that takes no arguments. */
function plainRead(
  call: string,
  request: Request,
  pick: (result: Result) => unknown,
  narrow = (query: Query): Query => query,
): ReturnType<typeof asCall> {
  return asCall(`where(filter).${call}()`, 0, (scope) =>
    perform(scope[SOURCE], narrow(scope[QUERY]), request).then(pick),
  );
}
