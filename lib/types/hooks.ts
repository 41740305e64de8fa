import type { Document } from "mongodb";
import type { Filter } from "../query/filter-types";
import type { Stored } from "../query/path-types";
import type { Database } from "./database";
import type { UpdateResult } from "./writes";

export type HookKind = "before" | "after" | "guard" | "transform";

export interface HookOptions {
  readonly name?: string | undefined;
  /** "default" runs unless a query chooses its hooks, and "requested" only if it chooses this one. */
  readonly run?: "always" | "default" | "requested" | undefined;
}

export interface HookInfo {
  readonly kind: HookKind;
  readonly event: string;
  readonly name: string | undefined;
  readonly run: "always" | "default" | "requested";
  readonly fn: (...args: never[]) => unknown;
}

/** A hook's second argument. */
export interface HookOperation {
  readonly db: Database;
  readonly kind: Kind;
  readonly collection: string;
  /** Empty for an insert. */
  filter: Document;
  change: Document | undefined;
  /** From `scope.context`. The hooks of one operation share it. */
  readonly context: Document;
  /** From `scope.hooks({ name, args })`. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- only the hook knows its arguments, and should not have to cast them
  args: any;
}

export interface SubjectsBefore<T> {
  insert: Stored<T>;
  update: Document;
  remove: Filter<T>;
  count: Filter<T>;
  find: Filter<T>;
  filter: Filter<T>;
  aggregate: Document[];
}

export interface SubjectsAfter<T> {
  insert: Stored<T>;
  update: UpdateResult;
  remove: number;
  count: number;
  find: Stored<T>[];
  aggregate: Document[];
}

export type HookFunction<Subject> = (subject: Subject, operation: HookOperation) => unknown;
export type HookArguments<Fn> = [fn: Fn, options?: HookOptions] | [options: HookOptions, fn: Fn];

/** Each call that adds a hook gives a function that removes it. */
export interface HookCalls<T> {
  before<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;
  after<E extends keyof SubjectsAfter<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsAfter<T>[E]>>
  ): () => void;
  /** A falsy answer stops the operation with a `VetoError`. */
  guard<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;
  /** Passes each whole document through, on its way in or out. */
  transform(
    event: "store" | "load",
    ...hook: HookArguments<(document: Document, operation: HookOperation) => object | Promise<object>>
  ): () => void;
  listHooks(event?: string): HookInfo[];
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

export interface TimestampOptions {
  /** The field's name, or `false` for none. */
  readonly created?: string | false | undefined;
  readonly updated?: string | false | undefined;
}

export interface SoftDeleteOptions {
  /** The stored name of the date, in place of `deleted_at`. */
  readonly field?: string | undefined;
}

export type InstanceEvent = "validate" | "save" | "create" | "destroy";
