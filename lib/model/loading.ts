import type { Document } from "mongodb";
import { dropAnswers } from "../behaviors/cache";
import { FIND } from "../database/reading";
import { immediate, type Filtered, type Handler, type Next, type Source } from "../operation/operation";
import { perform } from "../operation/perform";
import { mapRows, type Result } from "../operation/result";
import { alsoLoading, loadsAll, type Projection } from "../query/projection";
import { narrowed, type Query } from "../query/query";
import { definitionIn, type Definition } from "../record/definition";
import { hydrate, recordOf } from "../record/instance";
import { originOf, type Origin } from "../record/tracked";
import { inTurn } from "../record/turns";
import { gone, ownRow } from "../record/update";
import { liveObject } from "../schema/types/object";
import { copyValue } from "../values/copy";
import { inspectClass } from "./inspection";
import { plainOf } from "./json";
import type { Include, ModelQuery } from "./query";
import { keysToLoad, preload, type FindRelated } from "./relations/preload";

/** Turns the rows of a read into instances, with their relations, or into plain objects under `lean()`. */
export function loadInstances(definition: Definition, operation: Filtered): Handler {
  const handler: Handler = (next) => load(definition, operation, next);
  return hasExtras(operation) || hasLoadHooks(definition, operation) ? handler : immediate(handler);
}

function hasExtras({ include, selected }: ModelQuery): boolean {
  return !!(include?.length || selected?.include.length || selected?.virtuals.length);
}

function hasLoadHooks(definition: Definition, { lean }: ModelQuery): boolean {
  return !lean && (definition.inherited("afterLoad").length > 0 || "afterLoad" in definition.type.prototype);
}

function load(definition: Definition, operation: Filtered, next: Next): Promise<Result> {
  const { lean }: ModelQuery = operation;
  const loader = new Loader(definition, operation, operation);
  const finish = (rows: Document[]): Document[] | Promise<Document[]> => {
    if (!lean) return loader.instancesOf(rows);
    return hasExtras(operation) ? loader.plainOf(rows) : rows.map((row) => liveObject(definition.fields, row));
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
    const own = { ...narrowed(query, ownRow(record)), limit: 1 };
    const { snapshot, origin, values, whole, related } = record;
    // The row that a transaction reads may never come to be.
    source.handle.uncommitted?.onRollback.push(() =>
      Object.assign(record, { snapshot, origin, values, whole, related }),
    );
    dropAnswers(source.handle.queue());
    const [row] = (await perform(source, own, FIND, "rows")).rows;
    if (row === undefined) throw gone(definition);
    Object.assign(record, {
      snapshot: row,
      origin: originOf(definition, source, own),
      values: undefined,
      whole: false,
    });
    record.related = record.unconfirmed = undefined;
    await afterLoad(definition, instance);
  });
}

/** Makes the instances of one query's rows. */
class Loader {
  /** Relations need their keys, and a lock its version, whatever `fields` says. */
  readonly projection: Projection;
  readonly #includes: readonly Include[];
  readonly #origin: Origin;

  constructor(
    private readonly definition: Definition,
    private readonly source: Source,
    private readonly query: ModelQuery,
  ) {
    inspectClass(definition);
    const { include = [], selected, lean, fields, omit } = query;
    this.#includes = selected ? [...selected.include, ...include] : include;
    const version = definition.settings.lock && !lean ? ["_version"] : [];
    this.projection = loadsAll(query)
      ? { fields, omit }
      : alsoLoading(query, [...keysToLoad(definition, this.#includes), ...version]);
    this.#origin = originOf(definition, source, this.projection, selected?.virtuals);
  }

  /** It gives no promise where nothing has to be waited for. */
  instancesOf(rows: Document[]): Document[] | Promise<Document[]> {
    const { definition } = this;
    const instances = rows.map((row) => hydrate(definition, row, this.#origin));
    const hasHooks = hasLoadHooks(definition, this.query);
    return hasHooks || this.#includes.length > 0 ? this.#complete(instances, hasHooks) : instances;
  }

  async plainOf(rows: Document[]): Promise<Document[]> {
    return plainOf(await this.instancesOf(rows)) as Document[];
  }

  async #complete(instances: Document[], hasHooks: boolean): Promise<Document[]> {
    const { definition, source, query } = this;
    await preload(definition, instances, this.#includes, source, query, findIncluded(!!query.lean));
    for (const instance of hasHooks ? instances : []) await afterLoad(definition, instance);
    return instances;
  }
}

/** A lean owner makes plain objects of its relations along with itself, so until then they stay instances. */
function findIncluded(isOwnerLean: boolean): FindRelated {
  return (source, query, request) => {
    const loader = new Loader(definitionIn(source) as Definition, source, query);
    return source.handle.turn(async () => {
      const { rows } = await perform(source, { ...query, ...loader.projection }, request, "rows");
      return query.lean && !isOwnerLean ? loader.plainOf(rows) : loader.instancesOf(rows);
    });
  };
}

async function afterLoad(definition: Definition, instance: Document): Promise<void> {
  const row = recordOf(instance).snapshot as Document;
  if (typeof instance.afterLoad === "function") await instance.afterLoad(copyValue(row));
  for (const hook of definition.inherited("afterLoad")) await hook.call(instance, copyValue(row));
}
