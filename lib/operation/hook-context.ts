import type { Document } from "mongodb";
import { CallerAmbient } from "../context";
import { QueryError } from "../errors";
import { functionOf } from "../query/options";
import type { Query } from "../query/query";
import { describe, isPlainObject } from "../values/objects";

const contexts = new CallerAmbient<Document>();

/**
 * Runs a function, and passes these values as `operation.context` to every hook inside it. The values of an inner call,
 * and then of `scope.context`, override them.
 *
 * @example
 * ```ts
 * await withContext({ user: "ada" }, () => post.update({ title: "Gravy" }));
 * ```
 */
export function withContext<T>(values: object, work: () => T): T {
  if (!isPlainObject(values))
    throw new QueryError(`withContext takes a plain object, such as { user }, but got ${describe(values)}.`);
  return contexts.run({ ...contexts.current, ...values }, functionOf<() => T>(work, "withContext"));
}

export function contextOf({ context }: Pick<Query, "context">): Document | undefined {
  const ambient = contexts.current;
  return ambient === undefined ? context : { ...ambient, ...context };
}
