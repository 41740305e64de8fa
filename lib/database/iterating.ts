import { Readable } from "node:stream";
import type { Document } from "mongodb";
import { functionOf } from "../query/options";
import type { Path, ValueAt } from "../query/path-types";
import { isThenable } from "../values/objects";
import { fieldPath } from "../values/paths";
import { answer, atMost, type Callback } from "./callback";
import { Cursor } from "./cursor";
import { QUERY, SOURCE, type Chain } from "./deriving";
import { Reader } from "./reader";
import { aggregation, FIND, Reading } from "./reading";

type Visit = (row: unknown) => unknown;
export type Reducer<Sum, Row> = (sum: Sum, row: Row) => Sum | Promise<Sum>;

/** The calls of a scope that go through its rows a batch at a time. */
export class Iterating<T, Row> extends Reading<T, Row> {
  #own: Cursor<Row> | undefined;

  /** With one parameter, the function is awaited. With `(error, row)`, it is called for each row and then with `null`. */
  each(visit: (row: Row) => unknown): Promise<void>;
  each(callback: Callback<Row | null>): void;
  each(visit: (row: Row) => unknown, callback: Callback<void>): void;
  each(...args: unknown[]): unknown {
    const [visit] = args;
    if (args.length === 1 && isRowCallback(visit)) return eachWithCallback(this, visit);
    const each = (): Promise<void> => {
      atMost(args, 1, "where(filter).each(function)");
      return readerOf(this).forEach(functionOf(visit, "each"));
    };
    return answer(this[SOURCE].db, args, each, 1);
  }

  map<P extends Path<Row>>(field: P, callback: Callback<ValueAt<Row, P>[]>): void;
  map<Out>(map: (row: Row) => Out, callback: Callback<Awaited<Out>[]>): void;
  map<P extends Path<Row>>(field: P): Promise<ValueAt<Row, P>[]>;
  map<Out>(map: (row: Row) => Out): Promise<Awaited<Out>[]>;
  map(...args: unknown[]): unknown {
    return answer(
      this[SOURCE].db,
      args,
      () => collect(this, visitor(args, "map"), (kept, _, value) => kept.push(value)),
      1,
    );
  }

  /** Keeps the rows for which the function, or the field, is truthy. It runs here: `where` runs on the server. */
  filter(test: Path<Row> | ((row: Row) => unknown), callback: Callback<Row[]>): void;
  filter(test: Path<Row> | ((row: Row) => unknown)): Promise<Row[]>;
  filter(...args: unknown[]): unknown {
    return answer(
      this[SOURCE].db,
      args,
      () => collect(this, visitor(args, "filter"), (kept, row, value) => value && kept.push(row)),
      1,
    );
  }

  reduce<Sum>(reducer: Reducer<Sum | null, Row>, callback: Callback<Sum | null>): void;
  reduce<Sum>(initial: Sum, reducer: Reducer<Sum, Row>, callback: Callback<Sum>): void;
  reduce<Sum>(reducer: Reducer<Sum, Row>, initial: Sum, callback: Callback<Sum>): void;
  reduce<Sum>(reducer: Reducer<Sum | null, Row>): Promise<Sum | null>;
  reduce<Sum>(initial: Sum, reducer: Reducer<Sum, Row>): Promise<Sum>;
  reduce<Sum>(reducer: Reducer<Sum, Row>, initial: Sum): Promise<Sum>;
  reduce(...args: unknown[]): unknown {
    const reducerFirst = typeof args[0] === "function";
    const reduce = async (): Promise<unknown> => {
      atMost(args, 2, "reduce(initial, function)");
      const reducer = functionOf(args[reducerFirst ? 0 : 1], "reduce");
      let sum = args.length < 2 ? null : args[reducerFirst ? 1 : 0];
      await readerOf(this).forEach((row) => whenReady(reducer(sum, row), (value) => (sum = value)));
      return sum;
    };
    return answer(this[SOURCE].db, args, reduce, reducerFirst ? 1 : 2);
  }

  /** The next row from the scope's own position, or `null` at the end. */
  next(callback: Callback<Row | null>): void;
  next(): Promise<Row | null>;
  next(...args: unknown[]): unknown {
    return (this.#own ??= this.cursor()).next(...(args as []));
  }

  rewind(callback: Callback<void>): void;
  rewind(): Promise<void>;
  rewind(...args: unknown[]): unknown {
    return (this.#own ??= this.cursor()).rewind(...(args as []));
  }

  close(callback: Callback<void>): void;
  close(): Promise<void>;
  close(...args: unknown[]): unknown {
    return (this.#own ??= this.cursor()).close(...(args as []));
  }

  /** A position of its own. */
  cursor(): Cursor<Row>;
  cursor(...args: unknown[]): Cursor<Row> {
    atMost(args, 0, "where(filter).options({ … }).cursor()");
    return new Cursor(this[SOURCE], this[QUERY], FIND);
  }

  /** A cursor over an aggregation of the scope's rows. */
  pipeline<Out = Document>(stages: readonly Document[]): Cursor<Out>;
  pipeline(...args: unknown[]): Cursor {
    atMost(args, 1, "options({ … }).pipeline(stages)");
    return new Cursor(this[SOURCE], this[QUERY], aggregation(this, args[0]));
  }

  /** A stream in object mode. Destroying it closes the cursor. */
  stream(): Readable;
  stream(...args: unknown[]): Readable {
    atMost(args, 0, "where(filter).options({ … }).stream()");
    return Readable.from(readerOf(this));
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Row> {
    return readerOf(this);
  }
}

export function isRowCallback(value: unknown): value is Callback<unknown> {
  return typeof value === "function" && value.length >= 2;
}

function readerOf<Row>(scope: Chain): Reader<Row> {
  return new Reader(scope[SOURCE], scope[QUERY], FIND);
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

function visitor([given, ...more]: unknown[], call: string): Visit {
  atMost(more, 0, `${call}(function or field)`);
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
