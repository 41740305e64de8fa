import type { Document } from "mongodb";
import { QueryError, TransactionError } from "../errors";
import type { Aggregate, Find, Request } from "../operation/operation";
import { orderOf, perform } from "../operation/perform";
import type { Result } from "../operation/result";
import { parsePipeline } from "../query/change";
import { isByDistance } from "../query/filters";
import { afterFilters } from "../query/keyset";
import { functionOf, oneOf } from "../query/options";
import {
  pageOptions,
  scrollOptions,
  type Page,
  type PageOptions,
  type ScrollOptions,
  type ScrollPage,
} from "../query/paging";
import type { ItemOf, Path, ValueAt } from "../query/path-types";
import { derive, narrowed, within, type Query } from "../query/query";
import { decodeToken, encodeToken } from "../query/scroll-token";
import { totalOrder } from "../query/sort";
import { filterForId, storedPath } from "../record/casting";
import { definitionIn } from "../record/definition";
import { castPipeline } from "../schema/cast-filter";
import { fieldPath } from "../values/paths";
import { answer, atMost, type Callback, type Then } from "./callback";
import { Deriving, QUERY, SOURCE, type Chain } from "./deriving";

export type DistinctValues<T, P> = Exclude<ItemOf<ValueAt<T, P>>, undefined>[];
export type Verbosity = "queryPlanner" | "executionStats" | "allPlansExecution";

export const FIND: Request<Find> = { kind: "find" };
const COUNT: Request = { kind: "count" };
const verbosityOf = oneOf("queryPlanner", "executionStats", "allPlansExecution");

const firstRow = ({ rows }: Result): unknown => rows[0] ?? null;
const allRows = ({ rows }: Result): unknown => rows;
const theCount = ({ count }: Result): number => count;
export const theValue = ({ value }: Result): unknown => value;

/** The calls of a scope that read, and give their answer whole. */
export class Reading<T, Row> extends Deriving<T> {
  /** Any one of the rows, by the sort if there is one. */
  one(callback: Callback<Row | null>): void;
  one(): Promise<Row | null>;
  one(...args: unknown[]): unknown {
    return run(this, args, "one", justOne(this[QUERY]), FIND, firstRow);
  }

  /** For request input: the id is never read as a filter. */
  byId(id: unknown, callback: Callback<Row | null>): void;
  byId(id: unknown): Promise<Row | null>;
  byId(...args: unknown[]): unknown {
    const source = this[SOURCE];
    return answer(source.db, args, () => {
      atMost(args, 1, "byId(id)");
      return perform(source, justOne(narrowed(this[QUERY], filterForId(source, args[0]))), FIND).then(firstRow);
    });
  }

  first(callback: Callback<Row | null>): void;
  first(): Promise<Row | null>;
  first(...args: unknown[]): unknown {
    return run(this, args, "first", this[QUERY], { kind: "find", edge: "first" }, firstRow);
  }

  last(callback: Callback<Row | null>): void;
  last(): Promise<Row | null>;
  last(...args: unknown[]): unknown {
    return run(this, args, "last", this[QUERY], { kind: "find", edge: "last" }, firstRow);
  }

  all(callback: Callback<Row[]>): void;
  all(): Promise<Row[]>;
  all(...args: unknown[]): unknown {
    return run(this, args, "all", this[QUERY], FIND, allRows);
  }

  count(callback: Callback<number>): void;
  count(): Promise<number>;
  count(...args: unknown[]): unknown {
    return run(this, args, "count", this[QUERY], COUNT, theCount);
  }

  exists(callback: Callback<boolean>): void;
  exists(): Promise<boolean>;
  exists(...args: unknown[]): unknown {
    return run(this, args, "exists", justOne(this[QUERY]), COUNT, ({ count }) => count > 0);
  }

  distinct<P extends Path<T>>(field: P, callback: Callback<DistinctValues<T, P>>): void;
  distinct<P extends Path<T>>(field: P): Promise<DistinctValues<T, P>>;
  distinct(...args: unknown[]): unknown {
    const source = this[SOURCE];
    return answer(source.db, args, () => {
      atMost(args, 1, "where(filter).distinct(field)");
      const field = fieldPath(args[0], "distinct");
      return perform(source, this[QUERY], {
        kind: "distinct",
        field: storedPath(source, field),
      }).then(theValue);
    });
  }

  paginate(options: PageOptions & { total: false }, callback: Callback<Page<Row, null>>): void;
  paginate(...args: Then<PageOptions, Page<Row>>): void;
  paginate(options: PageOptions & { total: false }): Promise<Page<Row, null>>;
  paginate(options?: PageOptions): Promise<Page<Row>>;
  paginate(...args: unknown[]): unknown {
    return answer(this[SOURCE].db, args, () => {
      atMost(args, 1, "paginate({ page, perPage })");
      return paginate(this, args[0]);
    });
  }

  /** Pages by keyset, so that a deep page costs no more than the first. */
  scroll(...args: Then<ScrollOptions, ScrollPage<Row>>): void;
  scroll(options?: ScrollOptions): Promise<ScrollPage<Row>>;
  scroll(...args: unknown[]): unknown {
    return answer(this[SOURCE].db, args, () => {
      atMost(args, 1, "scroll({ size, after })");
      return scroll(this, args[0]);
    });
  }

  /** Runs the stages on the scope's rows. */
  aggregate<Out = Document>(stages: readonly Document[], callback: Callback<Out[]>): void;
  aggregate<Out = Document>(stages: readonly Document[]): Promise<Out[]>;
  aggregate(...args: unknown[]): unknown {
    return answer(this[SOURCE].db, args, () => {
      atMost(args, 1, "options({ … }).aggregate(stages)");
      return perform(this[SOURCE], this[QUERY], aggregation(this, args[0])).then(allRows);
    });
  }

  /** The functions run on the server. MongoDB has deprecated this in favour of `aggregate`. */
  mapReduce<V>(
    map: (this: T) => void,
    reduce: (key: never, values: V[]) => V,
    callback: Callback<{ _id: unknown; value: V }[]>,
  ): void;
  mapReduce<V>(map: (this: T) => void, reduce: (key: never, values: V[]) => V): Promise<{ _id: unknown; value: V }[]>;
  mapReduce(...args: unknown[]): unknown {
    return answer(this[SOURCE].db, args, () => mapReduce(this, args), 2);
  }

  explain(...args: Then<Verbosity, Document>): void;
  explain(verbosity?: Verbosity): Promise<Document>;
  explain(...args: unknown[]): unknown {
    return answer(this[SOURCE].db, args, () => {
      atMost(args, 1, "explain(verbosity)");
      const verbosity = verbosityOf(args[0] ?? "executionStats", "verbosity") as string;
      const query = this[QUERY].limit === 0 ? narrowed(this[QUERY], { _id: { $in: [] } }) : this[QUERY];
      return perform(this[SOURCE], query, { kind: "explain", verbosity }).then(theValue);
    });
  }
}

export function aggregation({ [SOURCE]: source }: Chain, stages: unknown): Request<Aggregate> {
  const definition = definitionIn(source);
  const pipeline = parsePipeline(stages);
  return { kind: "aggregate", pipeline: definition ? castPipeline(definition.fields, pipeline) : pipeline };
}

function run(
  { [SOURCE]: source }: Chain,
  args: unknown[],
  call: string,
  query: Query,
  request: Request,
  pick: (result: Result) => unknown,
): unknown {
  return answer(source.db, args, () => {
    if (args.length > 0) atMost(args, 0, `where(filter).${call}()`);
    return perform(source, query, request).then(pick);
  });
}

function justOne(query: Query): Query {
  return query.limit === 0 ? query : { ...query, limit: 1 };
}

async function paginate(scope: Chain, options: unknown): Promise<Page<unknown, number | null>> {
  const { [SOURCE]: source, [QUERY]: query } = scope;
  const { page, perPage, total: wantsTotal } = pageOptions(options, definitionIn(source)?.settings.perPage);
  const order = orderOf(source.target, query);
  const sort = order.length === 0 && isByDistance(query.filter) ? order : totalOrder(order);
  const [{ rows }, total] = await Promise.all([
    perform(source, derive(query, { sort, ...within(query, (page - 1) * perPage, perPage) }), FIND),
    wantsTotal ? perform(source, query, COUNT).then(theCount) : null,
  ]);
  return { items: rows, total, page, perPage, pages: total === null ? null : Math.ceil(total / perPage) };
}

async function scroll(scope: Chain, options: unknown): Promise<ScrollPage<unknown>> {
  const { [SOURCE]: source, [QUERY]: query } = scope;
  const { size, after } = scrollOptions(options, definitionIn(source)?.settings.perPage);
  const sort = totalOrder(orderOf(source.target, query));
  const position = after === null ? undefined : decodeToken(sort, after);
  const left = Math.max(0, (query.limit ?? Infinity) - (position?.seen ?? 0));
  const limit = Math.min(size, left);
  const { rows, value } = await perform(source, derive(query, { sort, limit, skip: position ? 0 : query.skip }), {
    kind: "find",
    keyset: position ? afterFilters(sort, position.keys) : [{}],
  });
  const seen = (position?.seen ?? 0) + limit;
  return { items: rows, next: value && left > limit ? encodeToken(sort, { keys: value as unknown[], seen }) : null };
}

function mapReduce({ [SOURCE]: source, [QUERY]: query }: Chain, args: unknown[]): Promise<unknown> {
  atMost(args, 2, "mapReduce(map, reduce)");
  // Functions only: a string could be a user's text.
  const [mapper, reducer] = [args[0], args[1]].map((code) => functionOf(code, "mapReduce"));
  if (mapper.prototype === undefined)
    throw new QueryError("The map of mapReduce reads its row as `this`, so write it as function () { … }.");
  const map = String(mapper);
  // The server would take an arrow for the body of a function, and give its text as every result.
  const reduce = `function (key, values) { return (${String(reducer)})(key, values); }`;
  if (query.skip > 0 || query.fields || query.omit.length > 0)
    throw new QueryError("mapReduce cannot honour skip, fields or omit. Use aggregate with $group.");
  if (source.handle.queue()?.transaction)
    throw new TransactionError("mapReduce cannot run in a transaction. Use aggregate with $group.");
  return perform(source, query, { kind: "mapReduce", map, reduce }).then(theValue);
}
