import { inspect } from "node:util";
import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import type { Source } from "../../operation/operation";
import type { Query } from "../../query/query";
import { equalityFilter } from "../../query/selector";
import { parseSort } from "../../query/sort";
import { definitionIn } from "../../record/definition/definition";
import { holdsHidden } from "../../schema/hidden";
import { holdsCustomAt, resolvePath } from "../../schema/paths";
import { bucketStages } from "../../schema/stages/buckets";
import { anyStage, computeStages, groupStages, type Staged, unwindStages } from "../../schema/stages/links";
import { windowStages } from "../../schema/stages/windows";
import type { Pipeline as PublicPipeline } from "../../types/pipeline";
import type { QueryDescription } from "../../types/reading";
import { refuseAsData } from "../../values/checked-copy";
import { defineMethod } from "../../values/objects";
import { fieldPaths } from "../../values/paths";
import { answer, atMost } from "../callback";
import { asCall, type Chain, type MembersOf, QUERY, SOURCE } from "../chain";
import { Cursor } from "../cursor";
import * as derive from "../deriving";
import * as iterate from "../iterating";
import { joined } from "../joins/join";
import { facetsOf } from "./facets";
import * as read from "./results";
import { andThen, matching, projected, sortedBy, STAGED, type Staging, startOf, windowedBy } from "./staging";

/** A read-only scope on the rows that some stages produce. What each call takes and returns is in its public type. */
export class Pipeline implements Staging, MembersOf<PublicPipeline> {
  readonly [SOURCE]: Source;
  readonly [QUERY]: Query;
  readonly [STAGED]: Staged;
  #cursor: Cursor | undefined;

  constructor(source: Source, query: Query, staged: Staged) {
    this[SOURCE] = source;
    this[QUERY] = query;
    this[STAGED] = staged;
  }

  group(...args: unknown[]): Pipeline {
    atMost(args, 2, "group(by, accumulators)");
    return this.#with(andThen(this, groupStages(this[STAGED].shape, args[0], args[1])));
  }

  unwind(...args: unknown[]): Pipeline {
    atMost(args, 2, "unwind(path, options)");
    return this.#with(andThen(this, unwindStages(this[STAGED].shape, args[0], args[1])));
  }

  compute(...args: unknown[]): Pipeline {
    atMost(args, 1, "compute({ name: expression })");
    return this.#with(andThen(this, computeStages(this[STAGED].shape, args[0])));
  }

  bucket(...args: unknown[]): Pipeline {
    atMost(args, 3, "bucket(path, boundaries, accumulators)");
    return this.#with(andThen(this, bucketStages(this[STAGED].shape, args[0], args[1], args[2])));
  }

  window(...args: unknown[]): Pipeline {
    atMost(args, 2, "window(fields, { by, order })");
    const { stages, shape } = this[STAGED];
    const hasIds = stages.length === 0 && !this[QUERY].omit.includes("_id");
    return this.#with(andThen(this, windowStages(shape, args[0], args[1], hasIds)));
  }

  facets(...args: unknown[]): unknown {
    return facets(this, args);
  }

  stage(...args: unknown[]): Pipeline {
    atMost(args, 1, "stage(first).stage(second)");
    return this.#with(andThen(this, anyStage(this[STAGED].shape, args[0])));
  }

  join(...args: unknown[]): Pipeline {
    return new Pipeline(this[SOURCE], ...joined(this, args));
  }

  whereEqual(...args: unknown[]): Pipeline {
    const { fields } = this[STAGED].shape;
    return this.where(
      equalityFilter(args[0], (path) => holdsCustomAt(fields, path)),
      ...args.slice(1),
    );
  }

  sort(...args: unknown[]): Pipeline {
    atMost(args, 1, "sort({ field: 1 or -1 })");
    return this.#with(sortedBy(this, parseSort(args[0])));
  }

  where(...args: unknown[]): Pipeline {
    return this.#with(matching(this, args));
  }

  asc(...args: unknown[]): Pipeline {
    return this.sort(fieldPaths(args, "asc").map((path) => [path, 1]));
  }

  desc(...args: unknown[]): Pipeline {
    return this.sort(fieldPaths(args, "desc").map((path) => [path, -1]));
  }

  skip(...args: unknown[]): Pipeline {
    return this.#with(windowedBy(this, "skip", args));
  }

  limit(...args: unknown[]): Pipeline {
    return this.#with(windowedBy(this, "limit", args));
  }

  fields(...args: unknown[]): Pipeline {
    return this.#with(projected(this, "fields", args));
  }

  omit(...args: unknown[]): Pipeline {
    return this.#with(projected(this, "omit", args));
  }

  options(...args: unknown[]): Pipeline {
    return this.#under(derive.options(this.#start, args));
  }

  context(...args: unknown[]): Pipeline {
    return this.#under(derive.context(this.#start, args[0]));
  }

  hooks(...args: unknown[]): Pipeline {
    return this.#under(derive.hooks(this.#start, args));
  }

  orFail(...args: unknown[]): Pipeline {
    return this.#under(derive.orFail(this.#start, args));
  }

  toQuery(): QueryDescription {
    return read.describePipeline(this);
  }

  all(...args: unknown[]): unknown {
    return read.all(this, args);
  }

  one(...args: unknown[]): unknown {
    return read.one(this, args);
  }

  first(...args: unknown[]): unknown {
    return read.first(this, args);
  }

  last(...args: unknown[]): unknown {
    return read.last(this, args);
  }

  count(...args: unknown[]): unknown {
    return read.count(this, args);
  }

  exists(...args: unknown[]): unknown {
    return read.exists(this, args);
  }

  distinct(...args: unknown[]): unknown {
    return read.distinct(this, args);
  }

  paginate(...args: unknown[]): unknown {
    return read.paginate(this, args);
  }

  aggregate(...args: unknown[]): unknown {
    return read.aggregate(this, args);
  }

  explain(...args: unknown[]): unknown {
    return read.explain(this, args);
  }

  sum(...args: unknown[]): unknown {
    return read.sum(this, args);
  }

  avg(...args: unknown[]): unknown {
    return read.avg(this, args);
  }

  min(...args: unknown[]): unknown {
    return read.min(this, args);
  }

  max(...args: unknown[]): unknown {
    return read.max(this, args);
  }

  pipeline(...args: unknown[]): unknown {
    return read.cursorOver(this, args);
  }

  each(...args: unknown[]): unknown {
    return iterate.each(read.rowsIn(this), args);
  }

  map(...args: unknown[]): unknown {
    return iterate.map(read.rowsIn(this), args);
  }

  filter(...args: unknown[]): unknown {
    return iterate.filter(read.rowsIn(this), args);
  }

  reduce(...args: unknown[]): unknown {
    return iterate.reduce(read.rowsIn(this), args);
  }

  cursor(...args: unknown[]): unknown {
    return iterate.cursor(read.rowsIn(this), args);
  }

  stream(...args: unknown[]): unknown {
    return iterate.stream(read.rowsIn(this), args);
  }

  next(...args: unknown[]): unknown {
    return this.#position.next(...args);
  }

  rewind(...args: unknown[]): unknown {
    return this.#position.rewind(...args);
  }

  close(...args: unknown[]): unknown {
    return this.#position.close(...args);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Document> {
    return iterate.readerOf(read.rowsIn(this));
  }

  [inspect.custom](_depth: number, options: object): string {
    return `Pipeline ${inspect(this.toQuery(), options)}`;
  }

  get #position(): Cursor {
    return (this.#cursor ??= iterate.cursor(read.rowsIn(this), []));
  }

  get #start(): Start {
    return new Start(this[SOURCE], this[QUERY]);
  }

  #with(staged: Staged): Pipeline {
    return new Pipeline(this[SOURCE], this[QUERY], staged);
  }

  #under(start: Start): Pipeline {
    return new Pipeline(this[SOURCE], start[QUERY], this[STAGED]);
  }
}

/** For the links that hold for the whole operation, wherever in the chain they stand. */
class Start implements Chain {
  readonly [SOURCE]: Source;
  readonly [QUERY]: Query;

  constructor(source: Source, query: Query) {
    this[SOURCE] = source;
    this[QUERY] = query;
  }
}

refuseAsData(Pipeline);

/** These calls are not in a pipeline's type. A caller without types is told why, instead of "is not a function". */
const WRITES = [
  "insert",
  "create",
  "save",
  "update",
  "updateAll",
  "update_all",
  "replace",
  "upsert",
  "modify",
  "remove",
  "removeOne",
  "findOrCreate",
  "bulk",
  "restore",
  "undelete",
  "purge",
];
const OF_STORED_ROWS = ["scroll", "watch", "history", "mapReduce", "byId", "estimatedCount"];

for (const name of [...WRITES, ...OF_STORED_ROWS]) {
  const fix = name === "scroll" ? "Use paginate" : "Call it on the scope before them";
  const what = WRITES.includes(name) ? "are read-only" : "are not stored ones";
  const message = `The rows of group, unwind, compute and stage ${what}, so they have no ${name}. ${fix}.`;
  defineMethod(Pipeline.prototype, name, (pipeline: Pipeline, args) =>
    answer(pipeline[SOURCE].db, args, () => Promise.reject(new QueryError(message))),
  );
}

for (const name of [
  "search",
  "near",
  "withCount",
  "slice",
  "elemMatch",
  "whereHas",
  "whereHasNo",
  "allTenants",
  "withDeleted",
  "onlyDeleted",
  "include",
  "withFields",
  "lean",
]) {
  defineMethod(Pipeline.prototype, name, () => {
    throw new QueryError(
      `${name} is for stored rows, so it comes before group, unwind, compute and stage, and before join.`,
    );
  });
}

/** For a scope or a pipeline. */
export const facets = asCall("facets({ name: (rows) => chain })", 1, (chain, given) =>
  facetsOf(
    chain instanceof Pipeline ? chain : pipelineOf(chain),
    given,
    (query, staged) => new Pipeline(chain[SOURCE], query, staged),
  ),
);

export function pipelineOf(scope: Chain): Pipeline {
  const { include }: Query & { readonly include?: unknown } = scope[QUERY];
  if (include) throw new QueryError("A pipeline gives plain rows, with no relations. Leave out include, or use join.");
  return new Pipeline(scope[SOURCE], ...startOf(scope));
}

/**
 * For a call that returns one value, and so has no use for a projection. An object at `path` still hides what `lean`
 * has it hide.
 */
export function summaryOf({ [SOURCE]: source, [QUERY]: query }: Chain, path?: unknown): Pipeline {
  const fields = definitionIn(source)?.rowFields;
  const hides = fields && typeof path === "string" && holdsHidden(resolvePath(fields, path));
  // The call names its path, so `select: false` does not keep that from it.
  const named = fields && typeof path === "string" ? [resolvePath(fields, path).stored] : [];
  const whole = {
    ...query,
    withFields: [...(query.withFields ?? []), ...named],
    fields: undefined,
    omit: [],
    slices: undefined,
    ...(!hides && { lean: undefined }),
  };
  return new Pipeline(source, ...startOf({ [SOURCE]: source, [QUERY]: whole }));
}
