// The calls of a scope that go through its rows a batch at a time, or follow their changes.
import { Readable } from "node:stream";
import type { Document } from "mongodb";
import { functionOf } from "../query/options";
import type { Callback } from "../types/callback";
import { isThenable } from "../values/objects";
import { fieldPath } from "../values/paths";
import { answer, atMost } from "./callback";
import { asCall, type Chain, QUERY, ROWS, SOURCE } from "./chain";
import { Cursor } from "./cursor";
import { openFeed } from "./feed";
import { Reader } from "./reader";
import { aggregation, FIND } from "./reading";

type Visit = (row: unknown) => unknown;

const eachAwaited = asCall(
  "where(filter).each(function)",
  1,
  (scope, visit) => readerOf(scope).forEach(functionOf(visit, "each")),
  1,
);

export function each(scope: Chain, args: unknown[]): unknown {
  return args.length === 1 && isRowCallback(args[0]) ? eachWithCallback(scope, args[0]) : eachAwaited(scope, args);
}

export const map = asCall(
  "map(function or field)",
  1,
  (scope, given) => collect(scope, visitor(given, "map"), (kept, _, value) => kept.push(value)),
  1,
);

export const filter = asCall(
  "filter(function or field)",
  1,
  (scope, given) => collect(scope, visitor(given, "filter"), (kept, row, value) => value && kept.push(row)),
  1,
);

export function reduce(scope: Chain, args: unknown[]): unknown {
  const reducerFirst = typeof args[0] === "function";
  const run = async (): Promise<unknown> => {
    atMost(args, 2, "reduce(initial, function)");
    const reducer = functionOf(args[reducerFirst ? 0 : 1], "reduce");
    let sum = args.length < 2 ? null : args[reducerFirst ? 1 : 0];
    await readerOf(scope).forEach((row) => whenReady(reducer(sum, row), (value) => (sum = value)));
    return sum;
  };
  return answer(scope[SOURCE].db, args, run, reducerFirst ? 1 : 2);
}

export function cursor(scope: Chain, args: unknown[]): Cursor {
  atMost(args, 0, "where(filter).options({ … }).cursor()");
  return new Cursor(scope[SOURCE], scope[QUERY], scope[ROWS] ?? FIND);
}

export function pipeline(scope: Chain, args: unknown[]): Cursor {
  atMost(args, 1, "options({ … }).pipeline(stages)");
  return new Cursor(scope[SOURCE], scope[QUERY], aggregation(scope[SOURCE], scope[QUERY], args[0]));
}

export function stream(scope: Chain, args: unknown[]): Readable {
  atMost(args, 0, "where(filter).options({ … }).stream()");
  return Readable.from(readerOf(scope));
}

export function isRowCallback(value: unknown): value is Callback<unknown> {
  return typeof value === "function" && value.length >= 2;
}

export const watch = asCall("watch(options)", 1, openFeed);

export function readerOf(scope: Chain): Reader {
  return new Reader(scope[SOURCE], scope[QUERY], scope[ROWS] ?? FIND);
}

function eachWithCallback(scope: Chain, callback: Callback<unknown>): void {
  const db = scope[SOURCE].db;
  let thrown: { error: unknown } | undefined;
  const visit = (row: unknown): void => {
    try {
      callback(null, row, db);
    } catch (error) {
      thrown = { error };
      throw error;
    }
  };
  // What the callback throws ends the loop, and is an uncaught exception like any callback's.
  const finish: Callback<unknown> = (error) => {
    if (thrown) throw thrown.error;
    callback(error, null, db);
  };
  answer(db, [finish], () => readerOf(scope).forEach(visit));
}

function visitor(given: unknown, call: string): Visit {
  if (typeof given === "function") return given as Visit;
  const keys = fieldPath(given, `${call}, if not given a function,`).split(".");
  return (row) => keys.reduce(propertyOf, row);
}

/** Reads a model's accessors too, but nothing that every object inherits. */
function propertyOf(value: unknown, key: string): unknown {
  if (Array.isArray(value) && !/^\d+$/.test(key)) return value.map((item) => propertyOf(item, key));
  if (typeof value !== "object" || value === null) return undefined;
  return Object.hasOwn(value, key) || !(key in Object.prototype) ? (value as Document)[key] : undefined;
}

async function collect(
  scope: Chain,
  visit: Visit,
  keep: (kept: unknown[], row: unknown, value: unknown) => unknown,
): Promise<unknown[]> {
  const kept: unknown[] = [];
  await readerOf(scope).forEach((row) => whenReady(visit(row), (value) => keep(kept, row, value)));
  return kept;
}

function whenReady(value: unknown, use: (value: unknown) => unknown): unknown {
  return isThenable(value) ? value.then(use) : void use(value);
}
