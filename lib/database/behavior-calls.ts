import type { Document } from "mongodb";
import { ownerOf } from "../behaviors/declarations";
import { addHook, hooks, hooksOf, parseChoices, parseHook } from "../behaviors/hook-list";
import type { HookCalls, HookKind } from "../behaviors/hook-types";
import { declareTimestamps, type TimestampOptions } from "../behaviors/timestamps";
import { declareVersions } from "../behaviors/versions";
import { QueryError } from "../errors";
import type { Stored } from "../query/path-types";
import type { HookChoice } from "../query/query";
import { describe, isPlainObject } from "../values/objects";
import { answer, atMost, type Callback, type Then } from "./callback";
import { passOn } from "./collection-calls";
import { derived, QUERY, SOURCE, type Chain } from "./deriving";
import { watch, type Feed, type WatchOptions } from "./feed";
import { history, restore, type Archived } from "./history";
import type { Scope } from "./scope";

type Call = (scope: Scope, args: unknown[]) => unknown;

export type BehaviorCall = "hooks" | "context" | "watch" | "history" | "restore";

export interface Declaring<T> extends HookCalls<T> {
  /** Keeps the times at which each row was made and last changed. */
  timestamps(options?: TimestampOptions): this;
  /** Numbers each row's states, and keeps the old ones in `<name>.vermongo`. */
  versioned(): this;
}

declare module "./reading" {
  interface Reading<T, Row> {
    /** Runs these named hooks in place of the default ones. */
    hooks(...choices: (string | HookChoice | readonly (string | HookChoice)[])[]): this;
    /** Hands values to every hook, as `operation.context`. */
    context(values: object): this;

    /** Resolves once the feed is listening. */
    watch(...args: Then<WatchOptions, Feed<Row>>): void;
    watch(options?: WatchOptions): Promise<Feed<Row>>;

    /** A row's old states, oldest first. */
    history(id: unknown, callback: Callback<Archived<T>[]>): void;
    history(id: unknown): Promise<Archived<T>[]>;

    /** Writes an old state as a new version: 0 is the newest archived one, and -1 the one before. Gives the row. */
    restore(id: unknown, ...rest: Then<number | string, Row>): void;
    restore(id: unknown, version?: number | string): Promise<Row>;
  }
}

declare module "./collection" {
  interface Collection<T> extends Pick<Scope<T, Stored<T>>, BehaviorCall>, Declaring<T> {}
}

export const SCOPE_CALLS: Record<BehaviorCall, Call> = {
  hooks: (scope, args) => derived(scope, { hooks: [...(scope[QUERY].hooks ?? []), ...parseChoices(args)] }),
  context: (scope, [values]) => derived(scope, { context: { ...scope[QUERY].context, ...contextOf(values) } }),
  watch: (scope, args) => running(scope, args, 1, "watch(options)", () => watch(scope, args[0])),
  history: (scope, args) => running(scope, args, 1, "history(id)", () => history(scope, args[0])),
  restore: (scope, args) => running(scope, args, 2, "restore(id, version)", () => restore(scope, args[0], args[1])),
};

export const BEHAVIOR_CALLS: Record<string, Call> = {
  ...Object.fromEntries(Object.keys(SCOPE_CALLS).map((name) => [name, passOn(name)])),
  ...Object.fromEntries((["before", "after", "guard", "transform"] as const).map((kind) => [kind, adding(kind)])),
  listHooks: (scope, [event]) => hooksOf(ownerOf(scope[SOURCE]), event).map((hook) => ({ ...hook })),
  clearHooks(scope, [event]) {
    const dropped = hooksOf(ownerOf(scope[SOURCE]), event);
    hooks.remove((hook) => dropped.includes(hook));
  },
};

/** These give back the collection, so that they chain. */
export const CHAINING_CALLS: Record<string, Call> = {
  timestamps: (scope, [options]) => declareTimestamps(ownerOf(scope[SOURCE]), options),
  versioned(scope, args) {
    atMost(args, 0, "versioned()");
    declareVersions(ownerOf(scope[SOURCE]), "history");
  },
};

function adding(kind: HookKind): Call {
  return (scope, args) => addHook(ownerOf(scope[SOURCE]), parseHook(kind, args));
}

function running(scope: Chain, args: unknown[], most: number, usage: string, run: () => Promise<unknown>): unknown {
  return answer(scope[SOURCE].db, args, () => (atMost(args, most, usage), run()));
}

function contextOf(values: unknown): Document {
  if (isPlainObject(values)) return values;
  throw new QueryError(`context takes a plain object, such as { user }, but got ${describe(values)}.`);
}
