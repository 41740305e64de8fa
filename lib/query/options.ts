import {
  type CollationOptions,
  type Document,
  type ReadConcernLevel,
  ReadPreference,
  type ReadPreferenceLike,
  type WriteConcernSettings,
} from "mongodb";
import { suggest } from "../config/nearest";
import { QueryError } from "../errors";
import { copyStrictly } from "../values/checked-copy";
import { describe, isPlainObject } from "../values/objects";

/** The options of any query, for `options()`. */
export interface QueryOptions {
  /** Sets how text compares, such as `{ locale: "en", strength: 2 }`. */
  readonly collation?: CollationOptions | undefined;
  /** Makes the server use the index with this name or these keys. */
  readonly hint?: string | Document | undefined;
  /** The longest that the call may take, in ms, waiting included. A write that outlives it may still take effect. */
  readonly timeout?: number | undefined;
  /** Aborts the call. A write that was already sent runs on to its own result. */
  readonly signal?: AbortSignal | undefined;
  /** Which members of a replica set may answer the read. */
  readonly readPreference?: ReadPreferenceLike | undefined;
  /** How many rows each round trip loads. */
  readonly batchSize?: number | undefined;
  /** A note that shows in the server's log and profiler. */
  readonly comment?: unknown | undefined;
  /** The read's level, such as `"majority"`. In a transaction, give it to `db.transaction` instead. */
  readonly readConcern?:
    | ReadConcernLevel
    | {
        /** The level, in the driver's form. */
        readonly level: ReadConcernLevel;
      }
    | undefined;
  /** Whether a sort or a group may spill to the server's disk. */
  readonly allowDiskUse?: boolean | undefined;

  /**
   * Variables that `$expr` and stages read as `$$name`. Each value is an expression, so wrap request input in
   * `$literal`.
   */
  readonly let?: Document | undefined;
}

/** The options of any write. */
export interface WriteOptions extends QueryOptions {
  /**
   * How many members must confirm the write, as `{ w, journal, wtimeoutMS }`. In a transaction, give it to
   * `db.transaction` instead.
   */
  readonly writeConcern?: WriteConcernSettings | undefined;
  /** With `false`, the write leaves the row's times of creation and of change alone. */
  readonly timestamps?: boolean | undefined;
  /** Has no effect, since writes are acknowledged anyway. It is accepted for older code. */
  readonly safe?: true | undefined;
}

/** Checks one option's value, and gives the value to keep. */
export type Rule = (value: unknown, name: string) => unknown;
export type Rules = Readonly<Record<string, Rule>>;

/** Keeps the value itself, for one that may hold functions. */
export function uncopied(expected: string, accepts: (value: unknown) => boolean): Rule {
  return (value, name) => {
    if (accepts(value)) return value;
    throw new QueryError(`"${name}" must be ${expected}, but is ${describe(value)}.`);
  };
}

export function rule(expected: string, accepts: (value: unknown) => boolean): Rule {
  const check = uncopied(expected, accepts);
  return (value, name) => {
    check(value, name);
    return isPlainObject(value) || Array.isArray(value) ? copyStrictly(value, `option "${name}"`) : value;
  };
}

export function oneOf(...choices: readonly unknown[]): Rule {
  return rule(`one of ${choices.map((choice) => JSON.stringify(choice)).join(", ")}`, (value) =>
    choices.includes(value),
  );
}

export const anything: Rule = (value) => value;
export const flag: Rule = rule("true or false", (value) => typeof value === "boolean");
export const text: Rule = rule("a string that is not empty", (value) => typeof value === "string" && value !== "");
export const object: Rule = rule("a plain object", isPlainObject);

/** Takes strings of digits too, as they come from a query string. */
export function wholeNumber(value: unknown, name: string, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  const number = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  if (typeof number === "number" && Number.isInteger(number) && number >= least && number <= most) return number;
  const range = most === Number.MAX_SAFE_INTEGER ? `from ${least}` : `from ${least} to ${most}`;
  const found = typeof number === "string" ? "text other than digits" : describe(number);
  throw new QueryError(`"${name}" must be a whole number ${range}, but is ${found}.`);
}

export function count(least: number, most = 2 ** 31 - 1): Rule {
  return (value, name) => wholeNumber(value, name, least, most);
}

const readLevel = oneOf("local", "available", "majority", "linearizable", "snapshot");

export const QUERY_RULES: Rules = {
  readConcern: (value, name) =>
    readLevel(isPlainObject(value) ? checkOptions<Document>(value, { level: readLevel }, name).level : value, name),
  allowDiskUse: flag,
  let: object,
  collation: object,
  hint: rule(
    "an index name or its keys",
    (value) => (typeof value === "string" || isPlainObject(value)) && Object.keys(value).length > 0,
  ),
  timeout: count(1),
  signal: rule("an AbortSignal", (value) => value instanceof AbortSignal),
  readPreference: (value, name) =>
    value instanceof ReadPreference
      ? value
      : oneOf("primary", "primaryPreferred", "secondary", "secondaryPreferred", "nearest")(value, name),
  batchSize: count(1),
  comment: (value) => copyStrictly(value, "comment"),
};

const CONCERN_RULES: Rules = { w: anything, journal: flag, j: flag, wtimeoutMS: count(0), wtimeout: count(0) };

export const WRITE_RULES: Rules = {
  ...QUERY_RULES,
  writeConcern: (value) => checkOptions(value, CONCERN_RULES, "writeConcern"),
  safe: rule("true (for no acknowledgement, use writeConcern: { w: 0 })", (value) => value === true),
};

/** Gives a checked copy. An option that is `undefined` counts as not given. */
export function checkOptions<T extends object>(options: unknown, rules: Rules, call: string): T {
  const checked: Document = {};
  if (options === undefined) return checked as T;
  if (!isPlainObject(options))
    throw new QueryError(`The options of ${call} must be a plain object, but are ${describe(options)}.`);
  for (const name of Object.keys(options)) {
    if (!Object.hasOwn(rules, name)) {
      const known = Object.keys(rules);
      throw new QueryError(`${call} has no option "${name}".${suggest(name, known)} It takes: ${known.join(", ")}.`);
    }
    if (options[name] !== undefined) checked[name] = rules[name](options[name], name);
  }
  return checked as T;
}

export function functionOf<F = (...args: unknown[]) => unknown>(value: unknown, call: string): F {
  if (typeof value !== "function") throw new QueryError(`${call} takes a function.`);
  return value as F;
}

export function collectionName(name: unknown): string {
  if (typeof name === "string" && name !== "" && !/[$\0]|^\.|\.$|\.\./.test(name)) return name;
  const given = typeof name === "string" ? JSON.stringify(name.slice(0, 80)) : describe(name);
  throw new QueryError(`A collection's name is a string with no $, NUL or stray dot, but this is ${given}.`);
}
