import type { Aggregate, Request, Source } from "../operation/operation";
import { derive, type Query } from "../query/query";
import { answer, atMost } from "./callback";

/** Symbols, so that no named scope can clash with them. */
export const SOURCE = Symbol("source");

export const QUERY = Symbol("query");

export const ROWS = Symbol("rows");

export interface Chain {
  readonly [SOURCE]: Source;
  readonly [QUERY]: Query;
  /** The request for its rows, where that is no find. */
  readonly [ROWS]?: Request<Aggregate>;
}

/** A scope of the same class, over another query. */
export function over<S extends Chain>(scope: S, query: Query): S {
  return new (scope.constructor as new (source: Source, query: Query) => S)(scope[SOURCE], query);
}

export function derived<S extends Chain, Q extends Query = Query>(scope: S, changes: Partial<Q>): S {
  return over(scope, derive(scope[QUERY], changes));
}

/** Makes a scope's call of `run`: one with both forms, that takes at most `most` arguments before its callback. */
export function asCall(
  usage: string,
  most: number,
  run: (scope: Chain, ...args: unknown[]) => Promise<unknown>,
  functions = 0,
): (scope: Chain, args: unknown[]) => unknown {
  return (scope, args) => {
    const call = (): Promise<unknown> => {
      atMost(args, most, usage);
      return run(scope, ...args);
    };
    return answer(scope[SOURCE].db, args, call, functions);
  };
}

/** What a class has to have, whose types are those of a public interface. */
export type MembersOf<Public> = Record<keyof Public, unknown>;
