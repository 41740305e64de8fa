import type { Document } from "mongodb";
import type { Filter } from "../query/filter-types";
import type { Stored } from "../query/path-types";
import type { Database } from "./database";
import type { UpdateResult } from "./writes";

export type HookKind = "before" | "after" | "guard" | "transform";

/** The options of `before`, `after`, `guard` and `transform`. */
export interface HookOptions {
  /**
   * Lets a query choose the hook with `hooks(name)`. A later hook of the same name, kind and event replaces this hook.
   */
  readonly name?: string | undefined;

  /**
   * When the hook runs: `"always"` (the default), `"default"` unless the query calls `hooks(…)` and leaves it out, or
   * `"requested"` only if the query names it.
   */
  readonly run?: "always" | "default" | "requested" | undefined;
}

/** A hook, as `listHooks` describes it. */
export interface HookInfo {
  /** The call that added the hook. */
  readonly kind: HookKind;
  /** The event that the hook runs for. */
  readonly event: string;
  /** The hook's name, if it has one. */
  readonly name: string | undefined;
  /** When the hook runs, as in the option `run`. */
  readonly run: "always" | "default" | "requested";
  /** The hook's function. */
  readonly fn: (...args: never[]) => unknown;
}

/** A hook's second argument, which describes the operation. */
export interface HookOperation {
  /** A handle whose queries run in the operation's turn, pin and transaction. */
  readonly db: Database;
  /** The kind of operation, such as `"find"` or `"distinct"`. */
  readonly kind: Kind;
  /** The collection's name. */
  readonly collection: string;
  /** The filter that will be sent, which is empty for an insert. A `before` hook may edit or replace it. */
  filter: Document;
  /** The change that an update will send. A `before` hook may edit or replace it. */
  change: Document | undefined;
  /** The values from `withContext` and `scope.context`. The hooks of one operation share this object. */
  readonly context: Document;
  /** The arguments that `scope.hooks({ name, args })` passed to this hook. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- only the hook knows its arguments, and should not have to cast them
  args: any;
}

/** What a `before` hook or a guard gets for each event. */
export interface SubjectsBefore<T> {
  /** Each document that is to be inserted. */
  insert: Stored<T>;
  /** The change: operators, a pipeline or a replacement. An upsert is an update too. */
  update: Document;
  /** The filter of a `remove` or a `purge`. */
  remove: Filter<T>;
  /** The filter of a `count`, or of the total of `paginate`. */
  count: Filter<T>;
  /** The filter of any call that loads rows. */
  find: Filter<T>;
  /** The filter of any read, update or removal. These hooks run before those of the other events. */
  filter: Filter<T>;
  /** The stages of an aggregation. */
  aggregate: Document[];
}

/** What an `after` hook gets for each event. */
export interface SubjectsAfter<T> {
  /** Each document that was stored. */
  insert: Stored<T>;
  /** The counts of the update. */
  update: UpdateResult;
  /** The number of rows that were removed. */
  remove: number;
  /** The number of rows that were counted. */
  count: number;
  /** Each batch of loaded rows. */
  find: Stored<T>[];
  /** The rows of an aggregation, a batch at a time for a cursor. */
  aggregate: Document[];
}

export type HookFunction<Subject> = (subject: Subject, operation: HookOperation) => unknown;
export type HookArguments<Fn> = [fn: Fn, options?: HookOptions] | [options: HookOptions, fn: Fn];

/** Each call that adds a hook gives a function that removes it. */
export interface HookCalls<T> {
  /**
   * Adds a hook that runs before each `insert`, `update`, `remove`, `find`, `count` or `aggregate` of the collection,
   * or with `filter` before all that have a filter. The hook may edit its subject. It returns a function that removes
   * the hook.
   *
   * @example
   * ```ts
   * posts.before("insert", (post) => {
   *   post.title = post.title.trim();
   * });
   * ```
   */
  before<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;

  /**
   * Adds a hook that runs once the server has answered an `insert`, `update`, `remove`, `find`, `count` or `aggregate`.
   * If the hook throws, the caller gets the error and the write stands. It returns a function that removes the hook.
   *
   * @example
   * ```ts
   * posts.after("insert", ({ _id }, { db }) => db.insert("audit", { post: _id }));
   * ```
   */
  after<E extends keyof SubjectsAfter<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsAfter<T>[E]>>
  ): () => void;

  /**
   * Adds a `before` hook that stops the operation with a `VetoError` by returning a falsy value. It returns a function
   * that removes the guard.
   *
   * @example
   * ```ts
   * posts.guard("remove", (_filter, { context }) => context.admin === true);
   * ```
   */
  guard<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;

  /**
   * Adds a function that converts each whole document on its way into the collection (`"store"`) or out of it
   * (`"load"`). Filters and operators work on the stored form. It returns a function that removes the transform.
   *
   * @example
   * ```ts
   * const pages = db.collection("pages");
   * pages.transform("store", ({ text, ...rest }) => ({ ...rest, lines: text.split("\n") }));
   * pages.transform("load", ({ lines, ...rest }) => (lines ? { ...rest, text: lines.join("\n") } : rest));
   * ```
   */
  transform(
    event: "store" | "load",
    ...hook: HookArguments<(document: Document, operation: HookOperation) => object | Promise<object>>
  ): () => void;

  /**
   * Describes the hooks of one event, or of all events.
   *
   * @example
   * ```ts
   * const names = posts.listHooks("insert").map((hook) => hook.name);
   * ```
   */
  listHooks(event?: string): HookInfo[];

  /**
   * Removes the hooks of one event, or of all events.
   *
   * @example
   * ```ts
   * posts.clearHooks("insert");
   * ```
   */
  clearHooks(event?: string): void;
}

export type Kind =
  | "find"
  | "count"
  | "distinct"
  | "aggregate"
  | "mapReduce"
  | "explain"
  | "watch"
  | "insert"
  | "update"
  | "remove"
  | "bulk"
  | "index"
  | "command"
  | "driver";

/** The names of the fields that `timestamps` sets. */
export interface TimestampOptions {
  /** The field for the time of creation, or `false` for none. Default: `"created_at"`. */
  readonly created?: string | false | undefined;
  /** The field for the time of the last change, or `false` for none. Default: `"updated_at"`. */
  readonly updated?: string | false | undefined;
}

/** The options of `softDelete`. */
export interface SoftDeleteOptions {
  /** The stored name of the date of deletion. Default: `"deleted_at"`. */
  readonly field?: string | undefined;
}

export type InstanceEvent = "validate" | "save" | "create" | "destroy";
