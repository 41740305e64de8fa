import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { anything, checkOptions, QUERY_RULES } from "../query/options";
import { isId } from "../query/selector";
import { identify } from "../record/casting";
import { answer, atMost, takeCallback } from "./callback";
import { SOURCE } from "./deriving";
import { isRowCallback } from "./iterating";
import type { Scope } from "./scope";
import { createIndex } from "./writing";

/** A call of a collection, made on the scope of all its rows. */
type Call = (everything: Scope, args: unknown[]) => unknown;

const FIND_RULES = {
  fields: anything,
  order: anything,
  sort: anything,
  limit: anything,
  skip: anything,
  ...QUERY_RULES,
};

/** The scope's calls that a collection has unchanged. */
export const SHARED_CALLS = [
  ...["where", "whereEqual", "fields", "omit", "asc", "desc", "sort", "limit", "skip", "options", "toQuery"],
  ...["byId", "first", "last", "map", "filter", "reduce", "paginate", "scroll", "aggregate", "mapReduce", "explain"],
  ...["cursor", "pipeline", "stream", "insert", "save", "bulk"],
] as const;

const SELECTOR_FIRST = ["update", "updateAll", "update_all", "replace", "upsert", "modify", "remove"];

export const COLLECTION_CALLS: Record<string | symbol, Call> = {
  ...Object.fromEntries([...SHARED_CALLS, Symbol.asyncIterator].map((name) => [name, passOn(name)])),
  ...Object.fromEntries(SELECTOR_FIRST.map((name) => [name, writing(name)])),
  ...Object.fromEntries((["one", "all", "count", "exists"] as const).map((name) => [name, reading(name)])),
  find,
  each,
  distinct,
  index: createIndex,
};

/** Gives an object a collection's calls. */
export function addCalls<Self>(
  home: object,
  calls: Record<string | symbol, Call>,
  everythingOf: (self: Self) => Scope,
): void {
  for (const name of Reflect.ownKeys(calls)) {
    const call = calls[name];
    const value = function (this: Self, ...args: unknown[]): unknown {
      return call(everythingOf(this), args);
    };
    Object.defineProperty(home, name, { value, writable: true, configurable: true });
  }
}

export function passOn(name: string | symbol): Call {
  return (scope, args) => (scope as Document)[name as string](...args);
}

function reading(name: "one" | "all" | "count" | "exists"): Call {
  return (everything, args) => answer(everything[SOURCE].db, args, () => select(everything, args)[name]());
}

function writing(name: string): Call {
  return (everything, args) =>
    answer(everything[SOURCE].db, args, () => {
      if (args.length < (name === "remove" ? 1 : 2)) {
        const rest = name === "remove" ? "{ all: true }" : "change";
        throw new QueryError(
          `On a collection, ${name} takes a selector first. For every row, that is ${name}({}, ${rest}).`,
        );
      }
      return (everything.where(args[0] as Document) as Document)[name](...args.slice(1));
    });
}

function find(everything: Scope, args: unknown[]): unknown {
  if (typeof args.at(-1) !== "function") return select(everything, args);
  const source = everything[SOURCE];
  return answer(source.db, args, () => {
    const scope = select(everything, args);
    return isId(identify(source, args[0])) ? scope.one() : scope.all();
  });
}

function each(everything: Scope, args: unknown[]): unknown {
  const first = args.findIndex((arg) => typeof arg === "function");
  const functions = args.splice(first < 0 ? args.length : first);
  try {
    return select(everything, args).each(...(functions as [() => void]));
  } catch (error) {
    const callback = isRowCallback(functions[0]) ? functions[0] : takeCallback(functions, 1);
    return answer(everything[SOURCE].db, [callback], () => Promise.reject(error));
  }
}

function distinct(everything: Scope, args: unknown[]): unknown {
  return answer(everything[SOURCE].db, args, () => select(everything, args.slice(1)).distinct(args[0] as string));
}

/** The scope for `(selector?, options?)`. A selector that is there but `undefined` is refused by `where`. */
function select(everything: Scope, args: unknown[]): Scope {
  if (args.length === 0) return everything.where({});
  let scope = everything.where(args[0] as Document);
  if (args.length === 1) return scope;
  atMost(args, 2, "find(selector, options)");
  const { fields, order, sort, limit, skip, ...options } = checkOptions<Document>(args[1], FIND_RULES, "find");
  if (order !== undefined && sort !== undefined)
    throw new QueryError(`"order" and "sort" are the same option. Give one of them.`);
  if (fields !== undefined) scope = scope.fields(fields);
  if (order !== undefined || sort !== undefined) scope = scope.sort(order ?? sort);
  if (limit !== undefined) scope = scope.limit(limit);
  if (skip !== undefined) scope = scope.skip(skip);
  return scope.options(options);
}
