import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { noCounts } from "../operation/bulk";
import type { Source } from "../operation/operation";
import { perform } from "../operation/perform";
import { updateResultOf } from "../operation/result";
import { matchesEverything } from "../query/filters";
import { parseIndex } from "../query/index-keys";
import type { WriteOptions } from "../query/options";
import type { Stored } from "../query/path-types";
import { narrowed, type Query } from "../query/query";
import { literal } from "../query/selector";
import type { BulkRequest, Update, Upsert } from "../query/update-types";
import { storedPath } from "../record/casting";
import { definitionIn } from "../record/definition";
import { objectFor, recordOf } from "../record/instance";
import { saveObject } from "../record/own/saving";
import { insertRequest, updateRequest, type UpdateCall } from "../record/requests";
import { saveInstance } from "../record/save";
import { saveValues } from "../record/save-values";
import { copyStrictly } from "../values/checked-copy";
import { partOf } from "../values/objects";
import { bulkRequest } from "./bulk-requests";
import { answer, atMost, type Then } from "./callback";
import { QUERY, SOURCE, type Chain } from "./deriving";
import { Iterating } from "./iterating";
import { theValue } from "./reading";
import { splitOptions } from "./write-options";
import type * as Write from "./write-types";

/** What was given to `insert`, which now has an `_id`. */
export type Inserted<Given, T> = Given & Pick<Stored<T>, "_id" & keyof Stored<T>>;

/** The calls of a scope that write. They honour its sort, skip and limit. `Whole` is what `update` may replace a row with. */
export class Writing<T, Row, Input, Whole = Input> extends Iterating<T, Row> {
  /** Sets each `_id` at once, and gives what it was given. */
  insert(documents: readonly Input[], ...rest: Then<Write.InsertOptions, Inserted<Input, T>[]>): void;
  insert(document: Input, ...rest: Then<Write.InsertOptions, Inserted<Input, T>>): void;
  insert(documents: readonly Input[], options?: Write.InsertOptions): Promise<Inserted<Input, T>[]>;
  insert(document: Input, options?: Write.InsertOptions): Promise<Inserted<Input, T>>;
  insert(...args: unknown[]): unknown {
    const source = this[SOURCE];
    return answer(source.db, args, () => {
      atMost(args, 2, "insert(document or documents, options)");
      const [given] = args;
      const [query, { ordered }] = splitOptions(this[QUERY], args[1], "insert");
      const items: unknown[] = Array.isArray(given) ? Array.from(given) : [given];
      if (items.length === 0) return Promise.resolve(given);
      return perform(source, query, insertRequest(source, items, ordered)).then(() => given);
    });
  }

  /** Inserts the document, or replaces the row with its `_id`. */
  save(document: Input, ...rest: Then<WriteOptions, Inserted<Input, T>>): void;
  save(document: Input, options?: WriteOptions): Promise<Inserted<Input, T>>;
  save(...args: unknown[]): unknown {
    const source = this[SOURCE];
    return answer(source.db, args, () => {
      atMost(args, 2, "save(document, options)");
      const [query] = splitOptions(this[QUERY], args[1], "save");
      return saveAny(source, query, args[0]).then(() => args[0]);
    });
  }

  /** Operators or a pipeline update one row, unless `multi`. A plain document replaces it. */
  update(change: Update<T> | Whole, ...rest: Then<Write.UpdateOptions, Write.UpdateResult>): void;
  update(change: Update<T> | Whole, options?: Write.UpdateOptions): Promise<Write.UpdateResult>;
  update(...args: unknown[]): unknown {
    return updating(this, "update", args);
  }

  updateAll(change: Update<T>, ...rest: Then<Write.UpdateAllOptions, Write.UpdateResult>): void;
  updateAll(change: Update<T>, options?: Write.UpdateAllOptions): Promise<Write.UpdateResult>;
  updateAll(...args: unknown[]): unknown {
    return updating(this, "updateAll", args);
  }

  update_all(change: Update<T>, ...rest: Then<Write.UpdateAllOptions, Write.UpdateResult>): void;
  update_all(change: Update<T>, options?: Write.UpdateAllOptions): Promise<Write.UpdateResult>;
  update_all(...args: unknown[]): unknown {
    return updating(this, "updateAll", args);
  }

  replace(document: Input, ...rest: Then<Write.ReplaceOptions, Write.UpdateResult>): void;
  replace(document: Input, options?: Write.ReplaceOptions): Promise<Write.UpdateResult>;
  replace(...args: unknown[]): unknown {
    return updating(this, "replace", args);
  }

  /** Updates the row, or makes one from the change and the scope's equalities. */
  upsert(change: Upsert<T, Whole>, ...rest: Then<Write.UpsertOptions, Write.UpdateResult>): void;
  upsert(change: Upsert<T, Whole>, options?: Write.UpsertOptions): Promise<Write.UpdateResult>;
  upsert(...args: unknown[]): unknown {
    return updating(this, "upsert", args);
  }

  /** Finds and changes one row in one atomic step, and gives it. */
  modify(change: Update<T> | Whole, ...rest: Then<Write.ModifyOptions, Row | null>): void;
  modify(change: Update<T> | Whole, options?: Write.ModifyOptions): Promise<Row | null>;
  modify(...args: unknown[]): unknown {
    return updating(this, "modify", args);
  }

  /** Gives the number of rows removed. */
  remove(...args: Then<Write.RemoveOptions, number>): void;
  remove(options?: Write.RemoveOptions): Promise<number>;
  remove(...args: unknown[]): unknown {
    return answer(this[SOURCE].db, args, () => {
      atMost(args, 1, "where(filter).remove(options)");
      const [query, { multi = true, all }] = splitOptions(this[QUERY], args[0], "remove");
      if (!all && matchesEverything(query.filter)) {
        throw new QueryError(
          `The filter is empty, so this could remove any row of "${this[SOURCE].target.collection}". If that is meant, pass the option { all: true }.`,
        );
      }
      return perform(this[SOURCE], query, { kind: "remove", multi }).then(({ count }) => count);
    });
  }

  bulk(requests: readonly BulkRequest<T, Input>[], ...rest: Then<Write.InsertOptions, Write.BulkResult>): void;
  bulk(requests: readonly BulkRequest<T, Input>[], options?: Write.InsertOptions): Promise<Write.BulkResult>;
  bulk(...args: unknown[]): unknown {
    const source = this[SOURCE];
    return answer(source.db, args, () => {
      atMost(args, 2, "bulk(requests, options)");
      const [query, { ordered }] = splitOptions(this[QUERY], args[1], "bulk");
      const request = bulkRequest(source, query, args[0], ordered);
      if (request.requests.length === 0) return Promise.resolve(noCounts());
      // The collation and hint have gone to each request.
      const { collation, hint, ...options } = query.options;
      return perform(source, { ...query, options }, request).then(theValue);
    });
  }
}

/** Creates an index, and gives its name. */
export function createIndex({ [SOURCE]: source, [QUERY]: query }: Chain, args: unknown[]): unknown {
  return answer(source.db, args, () => {
    atMost(args, 2, "index(keys, options)");
    const index = parseIndex(args[0], args[1], (path) => storedPath(source, path));
    return perform(source, query, { kind: "index", index }).then(theValue);
  });
}

function saveAny(source: Source, query: Query, item: unknown): Promise<unknown> {
  const definition = definitionIn(source);
  if (Array.isArray(item))
    throw new QueryError(`save takes one ${definition ? "object" : "document"}. For several, use insert or bulk.`);
  if (definition === undefined) return saveWhole(source, query, item);
  if (!definition.isModel) return saveObject(definition, source, query, objectFor(definition, item));
  const { name } = definition.idField;
  if ((partOf(item, name) ?? null) !== null) return saveValues(source, query, item as Document);
  const instance = objectFor(definition, item);
  const saving = saveInstance(source, query, instance);
  if (instance !== item) Reflect.set(item as object, name, recordOf(instance).id);
  return saving;
}

function saveWhole(source: Source, query: Query, document: unknown): Promise<unknown> {
  const id: unknown = (document as Document | undefined)?._id;
  if (id === undefined || id === null) return perform(source, query, insertRequest(source, [document]));
  const request = updateRequest(source, query, "replace", document, { upsert: true });
  return perform(source, narrowed(query, copyStrictly({ _id: literal((request.change as Document)._id) })), request);
}

function updating({ [SOURCE]: source, [QUERY]: scoped }: Chain, call: UpdateCall, args: unknown[]): unknown {
  return answer(source.db, args, () => {
    atMost(args, 2, `where(filter).${call}(change, options)`);
    const [query, options] = splitOptions(scoped, args[1], call);
    const writing = perform(source, query, updateRequest(source, query, call, args[0], options));
    return call === "modify" ? writing.then(({ rows }) => rows[0] ?? null) : writing.then(updateResultOf);
  });
}
