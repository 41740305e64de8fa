// The calls of a collection that take a selector first. Each is given the scope of all its rows.
import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { anything, checkOptions, QUERY_RULES } from "../query/options";
import { isOneId } from "../record/casting";
import { destroyObjects, objectsToDestroy } from "../record/persisted/destroying";
import { isSame } from "../values/equality";
import { answer, atMost, takeCallback } from "./callback";
import { type Chain, QUERY, SOURCE } from "./chain";
import * as iterate from "./iterating";
import { isRowCallback } from "./iterating";
import { splitOptions } from "./write-options";
import { remove } from "./writing";

/** As much of a scope as these calls use. */
interface Scope extends Chain, Record<"one" | "all", () => unknown>, Record<Link, (given: unknown) => Scope> {}

type Link = "where" | "fields" | "sort" | "limit" | "skip" | "options";

type Call = (scope: Scope, args: unknown[]) => unknown;

const FIND_RULES = {
  fields: anything,
  order: anything,
  sort: anything,
  limit: anything,
  skip: anything,
  ...QUERY_RULES,
};

export function find(everything: Scope, args: unknown[]): unknown {
  if (typeof args.at(-1) !== "function") return select(everything, args);
  const source = everything[SOURCE];
  return answer(source.db, args, () => {
    const scope = select(everything, args);
    return (isOneId(source, args[0]) ? scope.one() : scope.all()) as Promise<unknown>;
  });
}

/** The first `positional` arguments are passed on to `read`, and the selector comes after them. */
export function selectAndRead(everything: Scope, args: unknown[], read: Call, positional = 0): unknown {
  return answer(
    everything[SOURCE].db,
    args,
    () => read(select(everything, args.slice(positional)), args.slice(0, positional)) as Promise<unknown>,
  );
}

export function selectAndWrite(everything: Scope, args: unknown[], name: string, write: Call): unknown {
  return answer(everything[SOURCE].db, args, () => {
    const takesChange = !["remove", "undelete", "purge"].includes(name);
    // As a filter, the scope's form of the call would quietly match nothing.
    const isScopesForm = !takesChange && name !== "remove" && args.length === 1 && isSame(args[0], { all: true });
    if (args.length >= (takesChange ? 2 : 1) && !isScopesForm)
      return write(everything.where(args[0]), args.slice(1)) as Promise<unknown>;
    const rest = takesChange ? "change" : "{ all: true }";
    throw new QueryError(
      `On a collection, ${name} takes a selector first. For every row, that is ${name}({}, ${rest}).`,
    );
  });
}

export function selectEach(everything: Scope, args: unknown[]): unknown {
  const first = args.findIndex((arg) => typeof arg === "function");
  const functions = args.splice(first < 0 ? args.length : first);
  try {
    return iterate.each(select(everything, args), functions);
  } catch (error) {
    const callback = isRowCallback(functions[0]) ? functions[0] : takeCallback(functions, 1);
    return answer(everything[SOURCE].db, [callback], () => Promise.reject(error));
  }
}

/** The scope for `(selector?, options?)`. A selector that is there but `undefined` is refused by `where`. */
function select(everything: Scope, args: unknown[]): Scope {
  if (args.length === 0) return everything.where({});
  let scope = everything.where(args[0]);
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

/** An object of a persisted class has no `remove` method, so this is where its `destroy` hooks run. */
export function removeSelected(everything: Scope, args: unknown[]): unknown {
  return selectAndWrite(everything, args, "remove", (scope, rest) => {
    const [source, [options, ...more]] = [scope[SOURCE], rest];
    const objects = objectsToDestroy(source, args[0]);
    if (objects === undefined) return remove(scope, rest);
    atMost(more, 0, "remove(selector, options)");
    const [query, { multi = true }] = splitOptions(everything[QUERY], options, "remove");
    return destroyObjects(source, query, multi ? objects : objects.slice(0, 1));
  });
}
