import { inspect } from "node:util";
import type { Document } from "mongodb";
import { type Owner, ownerOf } from "../behaviors/declarations";
import { declareVersions } from "../behaviors/history/versions";
import { declareShardKey } from "../behaviors/shard-keys";
import { declareSoftDelete, parseSoftDelete } from "../behaviors/soft-delete/steps";
import { declareTenancy, parseTenant } from "../behaviors/tenants/tenant";
import { declareTimestamps } from "../behaviors/timestamps";
import type { Source } from "../operation/operation";
import { checkOptions } from "../query/options";
import { EVERYTHING, type Query } from "../query/query";
import { parseShardKey } from "../query/shard-key";
import { authorRule, declareAuthors } from "../record/audit";
import { comparedPath } from "../record/casting";
import { declareAfterLoad, declareHook, dropHooks, listHooks } from "../record/definition/class-hooks";
import { definitionIn } from "../record/definition/definition";
import { tenancyFor } from "../record/tenant";
import type { Collection as PublicCollection } from "../types/collection";
import type { HookInfo } from "../types/hooks";
import type { QueryDescription } from "../types/reading";
import type { VersionedOptions } from "../types/trail";
import { refuseAsData } from "../values/checked-copy";
import { atMost } from "./callback";
import { type MembersOf, SOURCE } from "./chain";
import * as read from "./reading";
import { Scope } from "./scope";
import { find, removeSelected, selectAndRead, selectAndWrite, selectEach } from "./selecting";
import { purge, undelete } from "./soft-deleting";
import * as write from "./writing";

/** A model's class reaches these calls by `find()`, so that it may have statics of its own by their names. */
export const OF_SCOPES_ONLY: readonly string[] = [
  "search",
  "near",
  "join",
  "slice",
  "elemMatch",
  "group",
  "unwind",
  "compute",
  "bucket",
  "window",
  "facets",
  "stage",
  "estimatedCount",
  "sum",
  "avg",
  "min",
  "max",
  "shardKey",
  "tenant",
  "allTenants",
  "trail",
  "upsertAll",
  "inBatches",
];

export const ALL_ROWS = Symbol("all rows");

/** The start of a chain. What each call takes and returns is in its public type. */
export class Collection implements MembersOf<PublicCollection> {
  readonly [ALL_ROWS]: Scope;

  constructor(source: Source) {
    this[ALL_ROWS] = everythingIn(source);
  }

  get name(): string {
    return this[ALL_ROWS][SOURCE].target.collection;
  }

  find(...args: unknown[]): unknown {
    return find(this[ALL_ROWS], args);
  }

  one(...args: unknown[]): unknown {
    return selectAndRead(this[ALL_ROWS], args, read.one);
  }

  all(...args: unknown[]): unknown {
    return selectAndRead(this[ALL_ROWS], args, read.all);
  }

  count(...args: unknown[]): unknown {
    return selectAndRead(this[ALL_ROWS], args, read.count);
  }

  exists(...args: unknown[]): unknown {
    return selectAndRead(this[ALL_ROWS], args, read.exists);
  }

  distinct(...args: unknown[]): unknown {
    return selectAndRead(this[ALL_ROWS], args, read.distinct, 1);
  }

  each(...args: unknown[]): unknown {
    return selectEach(this[ALL_ROWS], args);
  }

  update(...args: unknown[]): unknown {
    return selectAndWrite(this[ALL_ROWS], args, "update", write.update);
  }

  updateAll(...args: unknown[]): unknown {
    return selectAndWrite(this[ALL_ROWS], args, "updateAll", write.updateAll);
  }

  update_all(...args: unknown[]): unknown {
    return selectAndWrite(this[ALL_ROWS], args, "update_all", write.updateAll);
  }

  replace(...args: unknown[]): unknown {
    return selectAndWrite(this[ALL_ROWS], args, "replace", write.replace);
  }

  upsert(...args: unknown[]): unknown {
    return selectAndWrite(this[ALL_ROWS], args, "upsert", write.upsert);
  }

  modify(...args: unknown[]): unknown {
    return selectAndWrite(this[ALL_ROWS], args, "modify", write.modify);
  }

  remove(...args: unknown[]): unknown {
    return removeSelected(this[ALL_ROWS], args);
  }

  index(...args: unknown[]): unknown {
    return write.createIndex(this[ALL_ROWS], args);
  }

  where(...args: unknown[]): unknown {
    return this[ALL_ROWS].where(...args);
  }

  whereEqual(...args: unknown[]): unknown {
    return this[ALL_ROWS].whereEqual(...args);
  }

  fields(...args: unknown[]): unknown {
    return this[ALL_ROWS].fields(...args);
  }

  omit(...args: unknown[]): unknown {
    return this[ALL_ROWS].omit(...args);
  }

  asc(...args: unknown[]): unknown {
    return this[ALL_ROWS].asc(...args);
  }

  desc(...args: unknown[]): unknown {
    return this[ALL_ROWS].desc(...args);
  }

  sort(...args: unknown[]): unknown {
    return this[ALL_ROWS].sort(...args);
  }

  limit(...args: unknown[]): unknown {
    return this[ALL_ROWS].limit(...args);
  }

  skip(...args: unknown[]): unknown {
    return this[ALL_ROWS].skip(...args);
  }

  options(...args: unknown[]): unknown {
    return this[ALL_ROWS].options(...args);
  }

  hooks(...args: unknown[]): unknown {
    return this[ALL_ROWS].hooks(...args);
  }

  context(...args: unknown[]): unknown {
    return this[ALL_ROWS].context(...args);
  }

  orFail(...args: unknown[]): unknown {
    return this[ALL_ROWS].orFail(...args);
  }

  allTenants(...args: unknown[]): unknown {
    return this[ALL_ROWS].allTenants(...args);
  }

  withDeleted(...args: unknown[]): unknown {
    return this[ALL_ROWS].withDeleted(...args);
  }

  onlyDeleted(...args: unknown[]): unknown {
    return this[ALL_ROWS].onlyDeleted(...args);
  }

  undelete(...args: unknown[]): unknown {
    return selectAndWrite(this[ALL_ROWS], args, "undelete", undelete);
  }

  purge(...args: unknown[]): unknown {
    return selectAndWrite(this[ALL_ROWS], args, "purge", purge);
  }

  search(...args: unknown[]): unknown {
    return this[ALL_ROWS].search(...args);
  }

  near(...args: unknown[]): unknown {
    return this[ALL_ROWS].near(...args);
  }

  join(...args: unknown[]): unknown {
    return this[ALL_ROWS].join(...args);
  }

  slice(...args: unknown[]): unknown {
    return this[ALL_ROWS].slice(...args);
  }

  elemMatch(...args: unknown[]): unknown {
    return this[ALL_ROWS].elemMatch(...args);
  }

  group(...args: unknown[]): unknown {
    return this[ALL_ROWS].group(...args);
  }

  unwind(...args: unknown[]): unknown {
    return this[ALL_ROWS].unwind(...args);
  }

  compute(...args: unknown[]): unknown {
    return this[ALL_ROWS].compute(...args);
  }

  bucket(...args: unknown[]): unknown {
    return this[ALL_ROWS].bucket(...args);
  }

  window(...args: unknown[]): unknown {
    return this[ALL_ROWS].window(...args);
  }

  facets(...args: unknown[]): unknown {
    return this[ALL_ROWS].facets(...args);
  }

  stage(...args: unknown[]): unknown {
    return this[ALL_ROWS].stage(...args);
  }

  estimatedCount(...args: unknown[]): unknown {
    return this[ALL_ROWS].estimatedCount(...args);
  }

  sum(...args: unknown[]): unknown {
    return this[ALL_ROWS].sum(...args);
  }

  avg(...args: unknown[]): unknown {
    return this[ALL_ROWS].avg(...args);
  }

  min(...args: unknown[]): unknown {
    return this[ALL_ROWS].min(...args);
  }

  max(...args: unknown[]): unknown {
    return this[ALL_ROWS].max(...args);
  }

  byId(...args: unknown[]): unknown {
    return this[ALL_ROWS].byId(...args);
  }

  first(...args: unknown[]): unknown {
    return this[ALL_ROWS].first(...args);
  }

  last(...args: unknown[]): unknown {
    return this[ALL_ROWS].last(...args);
  }

  map(...args: unknown[]): unknown {
    return this[ALL_ROWS].map(...args);
  }

  filter(...args: unknown[]): unknown {
    return this[ALL_ROWS].filter(...args);
  }

  reduce(...args: unknown[]): unknown {
    return this[ALL_ROWS].reduce(...args);
  }

  paginate(...args: unknown[]): unknown {
    return this[ALL_ROWS].paginate(...args);
  }

  scroll(...args: unknown[]): unknown {
    return this[ALL_ROWS].scroll(...args);
  }

  aggregate(...args: unknown[]): unknown {
    return this[ALL_ROWS].aggregate(...args);
  }

  mapReduce(...args: unknown[]): unknown {
    return this[ALL_ROWS].mapReduce(...args);
  }

  explain(...args: unknown[]): unknown {
    return this[ALL_ROWS].explain(...args);
  }

  cursor(...args: unknown[]): unknown {
    return this[ALL_ROWS].cursor(...args);
  }

  pipeline(...args: unknown[]): unknown {
    return this[ALL_ROWS].pipeline(...args);
  }

  inBatches(...args: unknown[]): unknown {
    return this[ALL_ROWS].inBatches(...args);
  }

  stream(...args: unknown[]): unknown {
    return this[ALL_ROWS].stream(...args);
  }

  watch(...args: unknown[]): unknown {
    return this[ALL_ROWS].watch(...args);
  }

  history(...args: unknown[]): unknown {
    return this[ALL_ROWS].history(...args);
  }

  trail(...args: unknown[]): unknown {
    return this[ALL_ROWS].trail(...args);
  }

  restore(...args: unknown[]): unknown {
    return this[ALL_ROWS].restore(...args);
  }

  insert(...args: unknown[]): unknown {
    return this[ALL_ROWS].insert(...args);
  }

  save(...args: unknown[]): unknown {
    return this[ALL_ROWS].save(...args);
  }

  upsertAll(...args: unknown[]): unknown {
    return this[ALL_ROWS].upsertAll(...args);
  }

  bulk(...args: unknown[]): unknown {
    return this[ALL_ROWS].bulk(...args);
  }

  toQuery(): QueryDescription {
    return this[ALL_ROWS].toQuery();
  }

  before(...args: unknown[]): unknown {
    return declareHook(this.#source, "before", args);
  }

  after(...args: unknown[]): unknown {
    return declareHook(this.#source, "after", args);
  }

  guard(...args: unknown[]): unknown {
    return declareHook(this.#source, "guard", args);
  }

  transform(...args: unknown[]): unknown {
    return declareHook(this.#source, "transform", args);
  }

  afterLoad(hook: unknown): () => void {
    return declareAfterLoad(this.#source, hook);
  }

  listHooks(event?: unknown): HookInfo[] {
    return listHooks(this.#source, event);
  }

  clearHooks(event?: unknown): void {
    dropHooks(this.#source, event);
  }

  timestamps(options?: unknown): this {
    declareTimestamps(this.#owner, options);
    return this;
  }

  softDelete(options?: unknown): this {
    declareSoftDelete(this.#owner, parseSoftDelete(options));
    return this;
  }

  versioned(...args: unknown[]): this {
    atMost(args, 1, "versioned({ by })");
    const { by } = checkOptions<VersionedOptions>(args[0], { by: authorRule }, "versioned");
    if (by) declareAuthors(this.#owner, definitionIn(this.#source), by);
    declareVersions(this.#owner, "history");
    return this;
  }

  tenant(...args: unknown[]): this {
    atMost(args, 1, "tenant({ field, from })");
    const tenancy = tenancyFor(definitionIn(this.#source), parseTenant(args[0]));
    declareTenancy(this.#owner, () => tenancy);
    return this;
  }

  shardKey(...args: unknown[]): this {
    atMost(args, 1, "shardKey(key)");
    const source = this[ALL_ROWS][SOURCE];
    const key = parseShardKey(args[0]).map(
      ([path, kind]) => [comparedPath(source, path, "a shard key"), kind] as const,
    );
    declareShardKey(this.#owner, () => key);
    return this;
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Document> {
    return this[ALL_ROWS][Symbol.asyncIterator]();
  }

  [inspect.custom](): string {
    return `Collection ${inspect({ name: this.name })}`;
  }

  get #source(): Source {
    return this[ALL_ROWS][SOURCE];
  }

  get #owner(): Owner {
    return ownerOf(this.#source);
  }
}

refuseAsData(Collection);

interface ChainClasses {
  Scope: new (source: Source, query: Query) => Scope;
  Collection: new (source: Source) => Collection;
}

/** The subclasses that a model's chains are made of, which have its named scopes. */
export const chainClasses = new WeakMap<object, ChainClasses>();

export function chainClassesOf(definition: object | undefined): ChainClasses {
  return (definition && chainClasses.get(definition)) ?? { Scope, Collection };
}

export function everythingIn(source: Source): Scope {
  return new (chainClassesOf(source.target.definition).Scope)(source, EVERYTHING);
}

export function collectionAt(source: Source): Collection {
  return new (chainClassesOf(source.target.definition).Collection)(source);
}
