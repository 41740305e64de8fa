import compact from "lodash/compact";
import union from "lodash/union";
import type { Document } from "mongodb";
import { dropAnswers } from "../behaviors/cache";
import { FIND } from "../database/reading";
import { addedFields, type JoiningQuery } from "../operation/joining";
import { type Filtered, type Handler, immediate, type Next, onlyReading, type Source } from "../operation/operation";
import { perform } from "../operation/perform";
import { mapRows, type Result } from "../operation/result";
import { alsoLoading, loadsAll, type Projection } from "../query/projection";
import type { Query } from "../query/query";
import { type Definition, definitionIn } from "../record/definition/definition";
import { lockKey } from "../record/definition/version-keys";
import { inTurn } from "../record/saving/turns";
import { hydrate, recordOf } from "../record/tracking/instance";
import { gone, queryForRecord } from "../record/tracking/stored-row";
import { type Origin, originOf } from "../record/tracking/tracked";
import { selecting, unselectedBy } from "../record/unselected/reading";
import { marksAround } from "../schema/variants";
import type { LeanOptions } from "../types/plain";
import { copyValue } from "../values/copy";
import { parentsOf, withinAny } from "../values/paths";
import { inspectClass } from "./inspection";
import { leanRow, plainOf } from "./lean";
import type { Include, ModelQuery } from "./query";
import { type FindRelated, keysToLoad, preload } from "./relations/preload";
import { refuseRepeats } from "./repeats";

/** Turns the rows of a read into instances, with their relations, or into plain objects under `lean()`. */
export function loadInstances(definition: Definition, operation: Filtered): Handler {
  const handler: Handler = (next) => load(definition, operation, next);
  if (hasLoadHooks(definition, operation) || runsGetters(operation)) return handler;
  return hasExtras(operation) ? onlyReading(handler) : immediate(handler);
}

function hasExtras({ include, selected, search, near, computed }: ModelQuery & JoiningQuery): boolean {
  return !!(
    search?.score ||
    near ||
    computed ||
    include?.length ||
    selected?.include.length ||
    selected?.virtuals.length
  );
}

/** Under `lean()`, the virtuals that `fields` names are computed as the rows are loaded. */
function runsGetters({ lean, selected }: ModelQuery): boolean {
  return !!(lean && selected?.virtuals.length);
}

function hasLoadHooks(definition: Definition, { lean }: ModelQuery): boolean {
  return !lean && (hasAfterLoad(definition) || !!definition.variants?.below(definition).some(hasAfterLoad));
}

function hasAfterLoad(definition: Definition): boolean {
  return definition.inherited("afterLoad").length > 0 || "afterLoad" in definition.type.prototype;
}

function load(definition: Definition, operation: Filtered, next: Next): Promise<Result> {
  const { lean }: ModelQuery = operation;
  const loader = new Loader(definition, operation, operation);
  const finish = (rows: Document[]): Document[] | Promise<Document[]> => {
    if (!lean) return operation.kind === "remove" ? loader.removedOf(rows) : loader.instancesOf(rows);
    return hasExtras(operation) ? loader.plainOf(rows, lean) : rows.map((row) => leanRow(definition, row, lean));
  };
  return next(loadsAll(operation) ? operation : { ...operation, ...loader.projection }).then((result) =>
    mapRows(result, finish),
  );
}

/** Loads the whole row again, and drops unsaved changes and preloaded relations. */
export function reloadInstance(instance: object, query: Query): Promise<void> {
  const record = recordOf(instance);
  const { source, definition } = record;
  return inTurn("reload", source, query, record, async () => {
    const { snapshot, origin, values, whole, related } = record;
    const { withFields } = origin ?? {};
    const rowQuery = selecting(definition.rowFields, { ...queryForRecord(record, query), limit: 1, withFields });
    // The row that a transaction reads may never come to be.
    source.handle.uncommitted?.onRollback.push(() =>
      Object.assign(record, { snapshot, origin, values, whole, related }),
    );
    dropAnswers(source.handle.queue());
    const [row] = (await perform(source, rowQuery, FIND, "rows")).rows;
    if (row === undefined) throw gone(definition);
    Object.assign(record, {
      snapshot: row,
      origin: { ...originOf(definition, { ...source, context: rowQuery.context }, rowQuery), withFields },
      values: undefined,
      whole: false,
    });
    record.related = record.unconfirmed = undefined;
    await afterLoad(instance);
  });
}

/** Relations need their keys, a lock its version and a variant its discriminator, whatever `fields` says. */
function neededProjection(definition: Definition, query: ModelQuery, includes: readonly Include[]): Projection {
  const { lean, fields, omit, slices } = query;
  if (loadsAll(query)) return { fields, omit };
  const version = lean ? [] : compact([lockKey(definition.settings)]);
  const mark = definition.variants ? [definition.variants.field.key] : [];
  const outermost = omit.filter((path) => !parentsOf(path).some((outer) => omit.includes(outer)));
  const inner = marksAround(definition.rowFields, [...(fields ?? []), ...outermost]);
  const needed = [...keysToLoad(includes), ...version, ...mark, ...inner];
  const loading = alsoLoading(query, needed);
  if (loading.omit.length === omit.length) return { ...loading, slices };
  // A key inside a field with `select: false` brings along none of its neighbours.
  const beside = unselectedBy(definition.rowFields, { ...query, fields: [...(fields ?? []), ...needed] });
  return { ...loading, omit: union(loading.omit, beside.filter(withinAny(omit))), slices };
}

/** Makes the instances of one query's rows. */
class Loader {
  readonly projection: Projection;
  readonly #includes: readonly Include[];
  readonly #origin: Origin;
  #variantOrigins: Map<Definition, Origin> | undefined;

  constructor(
    private readonly definition: Definition,
    private readonly source: Source,
    private readonly query: ModelQuery,
  ) {
    inspectClass(definition);
    const { include = [], selected } = query;
    this.#includes = selected ? [...selected.include, ...include] : include;
    this.projection = neededProjection(definition, query, this.#includes);
    const { fields, omit, slices } = this.projection;
    // A literal, because a spread that adds a key costs a tenth of a batched read.
    this.#origin = originOf(definition, source, { fields, omit, slices, deleted: query.deleted }, selected?.virtuals);
    if (definition.rowFields.unselected.length > 0)
      this.#origin = { ...this.#origin, withFields: [...(query.fields ?? []), ...(query.withFields ?? [])] };
    if (hasExtras(query)) this.#origin = { ...this.#origin, added: addedFields(query) };
  }

  /** Returns no promise where nothing has to be waited for. */
  instancesOf(rows: Document[]): Document[] | Promise<Document[]> {
    const { definition } = this;
    const { added = [] } = this.#origin;
    const values = added.map((name) => rows.map((row) => takeOut(row, name)));
    const instances = rows.map((row) =>
      definition.variants ? this.#asVariant(row) : hydrate(definition, row, this.#origin),
    );
    for (const [at, name] of added.entries())
      for (const [place, value] of values[at].entries()) Object.defineProperty(instances[place], name, { value });
    const hasHooks = hasLoadHooks(definition, this.query);
    return hasHooks || this.#includes.length > 0 ? this.#complete(instances, hasHooks) : instances;
  }

  async removedOf(rows: Document[]): Promise<Document[]> {
    const instances = await this.instancesOf(rows);
    for (const instance of instances) recordOf(instance).removed = true;
    return instances;
  }

  async plainOf(rows: Document[], lean: LeanOptions): Promise<Document[]> {
    const instances = await this.instancesOf(rows);
    if (this.#includes.length > 0) refuseRepeats(instances);
    return plainOf(instances, lean) as Document[];
  }

  /** From here on the instance is saved and reloaded as its variant's class. */
  #asVariant(row: Document): Document {
    const variant = this.definition.classOfRow(row);
    let origin = (this.#variantOrigins ??= new Map()).get(variant);
    if (origin === undefined) {
      inspectClass(variant);
      origin = { ...this.#origin, source: { ...this.#origin.source, target: variant.target } };
      this.#variantOrigins.set(variant, origin);
    }
    return hydrate(variant, row, origin);
  }

  async #complete(instances: Document[], hasHooks: boolean): Promise<Document[]> {
    const { definition, source, query } = this;
    const how = { definition, source, query, find: findIncluded(!!query.lean) };
    if (this.#includes.length > 0) await source.handle.turnForReads(() => preload(instances, this.#includes, how));
    for (const instance of hasHooks ? instances : []) await afterLoad(instance);
    return instances;
  }
}

/** A lean owner makes plain objects of its relations along with itself, so until then they stay instances. */
function findIncluded(isOwnerLean: boolean): FindRelated {
  return (source, given, request) => {
    const definition = definitionIn(source) as Definition;
    const query = selecting(definition.rowFields, given);
    const loader = new Loader(definition, source, query);
    const turn = hasLoadHooks(definition, query) || runsGetters(query) ? "turn" : "turnForReads";
    return source.handle[turn](async () => {
      const { rows } = await perform(source, { ...query, ...loader.projection }, request, "rows");
      return query.lean && !isOwnerLean ? loader.plainOf(rows, query.lean) : loader.instancesOf(rows);
    });
  };
}

function takeOut(row: Document, key: string): unknown {
  const value: unknown = row[key];
  delete row[key];
  return value;
}

async function afterLoad(instance: Document): Promise<void> {
  const { definition, snapshot: row = {} } = recordOf(instance);
  if (typeof instance.afterLoad === "function") await instance.afterLoad(copyValue(row));
  for (const hook of definition.inherited("afterLoad")) await hook.call(instance, copyValue(row));
}
