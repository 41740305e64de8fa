import { inspect } from "node:util";
import type { Document } from "mongodb";
import type { Source } from "../operation/operation";
import type { Query } from "../query/query";
import { projectedPaths } from "../record/casting";
import type { QueryDescription } from "../types/reading";
import type { Scope as PublicScope } from "../types/scope";
import { refuseAsData } from "../values/checked-copy";
import { type Chain, derived, type MembersOf, QUERY, SOURCE } from "./chain";
import type { Cursor } from "./cursor";
import * as derive from "./deriving";
import { CREATE_ROW, findOrCreate, withEqualitiesOf } from "./find-or-create";
import { history, restore } from "./history";
import { upsertAll } from "./imports/upsert-all";
import { inBatches } from "./in-batches";
import * as iterate from "./iterating";
import { elemMatch, near, search, slice } from "./narrowing";
import { facets, Pipeline, pipelineOf, summaryOf } from "./pipeline/pipeline";
import * as read from "./reading";
import { find } from "./selecting";
import * as soft from "./soft-deleting";
import { trail } from "./trail";
import * as write from "./writing";

/** An immutable, reusable query. What each call takes and returns is in its public type. */
export class Scope implements Chain, MembersOf<PublicScope> {
  readonly [SOURCE]: Source;
  readonly [QUERY]: Query;
  #cursor: Cursor | undefined;

  constructor(source: Source, query: Query) {
    this[SOURCE] = source;
    this[QUERY] = query;
  }

  where(...args: unknown[]): this {
    return derive.where(this, args);
  }

  whereEqual(...args: unknown[]): this {
    return derive.whereEqual(this, args);
  }

  fields(...args: unknown[]): this {
    return derived(this, { fields: projectedPaths(this[SOURCE], args, "fields") });
  }

  omit(...args: unknown[]): this {
    return derive.omit(this, args);
  }

  asc(...args: unknown[]): this {
    return derive.sortBy(this, "asc", args);
  }

  desc(...args: unknown[]): this {
    return derive.sortBy(this, "desc", args);
  }

  sort(...args: unknown[]): this {
    return derive.sort(this, args);
  }

  limit(...args: unknown[]): this {
    return derive.windowed(this, "limit", args);
  }

  skip(...args: unknown[]): this {
    return derive.windowed(this, "skip", args);
  }

  options(...args: unknown[]): this {
    return derive.options(this, args);
  }

  hooks(...args: unknown[]): this {
    return derive.hooks(this, args);
  }

  context(...args: unknown[]): this {
    return derive.context(this, args[0]);
  }

  orFail(...args: unknown[]): this {
    return derive.orFail(this, args);
  }

  allTenants(...args: unknown[]): this {
    return derive.allTenants(this, args);
  }

  withDeleted(...args: unknown[]): this {
    return soft.showing(this, "with", args);
  }

  onlyDeleted(...args: unknown[]): this {
    return soft.showing(this, "only", args);
  }

  find(...args: unknown[]): unknown {
    return find(this, args);
  }

  search(...args: unknown[]): this {
    return search(this, args);
  }

  near(...args: unknown[]): this {
    return near(this, args);
  }

  slice(...args: unknown[]): this {
    return slice(this, args);
  }

  elemMatch(...args: unknown[]): this {
    return elemMatch(this, args);
  }

  group(...args: unknown[]): Pipeline {
    return pipelineOf(this).group(...args);
  }

  unwind(...args: unknown[]): Pipeline {
    return pipelineOf(this).unwind(...args);
  }

  compute(...args: unknown[]): Pipeline {
    return pipelineOf(this).compute(...args);
  }

  bucket(...args: unknown[]): Pipeline {
    return pipelineOf(this).bucket(...args);
  }

  window(...args: unknown[]): Pipeline {
    return pipelineOf(this).window(...args);
  }

  facets(...args: unknown[]): unknown {
    return facets(this, args);
  }

  stage(...args: unknown[]): Pipeline {
    return pipelineOf(this).stage(...args);
  }

  join(...args: unknown[]): Pipeline {
    return pipelineOf(this).join(...args);
  }

  toQuery(): QueryDescription {
    return derive.toQuery(this);
  }

  one(...args: unknown[]): unknown {
    return read.one(this, args);
  }

  byId(...args: unknown[]): unknown {
    return read.byId(this, args);
  }

  first(...args: unknown[]): unknown {
    return read.first(this, args);
  }

  last(...args: unknown[]): unknown {
    return read.last(this, args);
  }

  all(...args: unknown[]): unknown {
    return read.all(this, args);
  }

  count(...args: unknown[]): unknown {
    return read.count(this, args);
  }

  estimatedCount(...args: unknown[]): unknown {
    return read.estimatedCount(this, args);
  }

  sum(...args: unknown[]): unknown {
    return summaryOf(this, args[0]).sum(...args);
  }

  avg(...args: unknown[]): unknown {
    return summaryOf(this, args[0]).avg(...args);
  }

  min(...args: unknown[]): unknown {
    return summaryOf(this, args[0]).min(...args);
  }

  max(...args: unknown[]): unknown {
    return summaryOf(this, args[0]).max(...args);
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

  scroll(...args: unknown[]): unknown {
    return read.scroll(this, args);
  }

  aggregate(...args: unknown[]): unknown {
    return read.aggregate(this, args);
  }

  mapReduce(...args: unknown[]): unknown {
    return read.mapReduce(this, args);
  }

  explain(...args: unknown[]): unknown {
    return read.explain(this, args);
  }

  each(...args: unknown[]): unknown {
    return iterate.each(this, args);
  }

  map(...args: unknown[]): unknown {
    return iterate.map(this, args);
  }

  filter(...args: unknown[]): unknown {
    return iterate.filter(this, args);
  }

  reduce(...args: unknown[]): unknown {
    return iterate.reduce(this, args);
  }

  cursor(...args: unknown[]): unknown {
    return iterate.cursor(this, args);
  }

  pipeline(...args: unknown[]): unknown {
    return iterate.pipeline(this, args);
  }

  inBatches(...args: unknown[]): unknown {
    return inBatches(this, args);
  }

  stream(...args: unknown[]): unknown {
    return iterate.stream(this, args);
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

  watch(...args: unknown[]): unknown {
    return iterate.watch(this, args);
  }

  history(...args: unknown[]): unknown {
    return history(this, args);
  }

  trail(...args: unknown[]): unknown {
    return trail(this, args);
  }

  restore(...args: unknown[]): unknown {
    return restore(this, args);
  }

  insert(...args: unknown[]): unknown {
    return write.insert(this, args);
  }

  save(...args: unknown[]): unknown {
    return write.save(this, args);
  }

  update(...args: unknown[]): unknown {
    return write.update(this, args);
  }

  updateAll(...args: unknown[]): unknown {
    return write.updateAll(this, args);
  }

  update_all(...args: unknown[]): unknown {
    return write.updateAll(this, args);
  }

  replace(...args: unknown[]): unknown {
    return write.replace(this, args);
  }

  upsert(...args: unknown[]): unknown {
    return write.upsert(this, args);
  }

  upsertAll(...args: unknown[]): unknown {
    return upsertAll(this, args);
  }

  modify(...args: unknown[]): unknown {
    return write.modify(this, args);
  }

  remove(...args: unknown[]): unknown {
    return write.remove(this, args);
  }

  removeOne(...args: unknown[]): unknown {
    return write.removeOne(this, args);
  }

  findOrCreate(...args: unknown[]): unknown {
    return findOrCreate(this, args);
  }

  [CREATE_ROW](values: Document): Promise<Document> {
    return write.insert(this, [withEqualitiesOf(this, values)]) as Promise<Document>;
  }

  undelete(...args: unknown[]): unknown {
    return soft.undelete(this, args);
  }

  purge(...args: unknown[]): unknown {
    return soft.purge(this, args);
  }

  bulk(...args: unknown[]): unknown {
    return write.bulk(this, args);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Document> {
    return iterate.readerOf(this);
  }

  [inspect.custom](_depth: number, options: object): string {
    return `Scope ${inspect(this.toQuery(), options)}`;
  }

  get #position(): Cursor {
    return (this.#cursor ??= iterate.cursor(this, []));
  }
}

refuseAsData(Scope);
