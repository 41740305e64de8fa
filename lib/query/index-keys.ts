import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { describe, isPlainObject } from "../values/objects";
import { checkOptions, count, flag, object, oneOf, rule, text, type Rules, type WriteOptions } from "./options";
import { orderedEntries } from "./sort";

const number = rule("a number", Number.isFinite);
const indexKind = oneOf(1, -1, "text", "hashed", "2d", "2dsphere");

const INDEX_RULES: Rules = {
  name: text,
  unique: flag,
  sparse: flag,
  hidden: flag,
  expireAfterSeconds: count(0),
  partialFilterExpression: object,
  collation: object,
  weights: object,
  default_language: text,
  language_override: text,
  wildcardProjection: object,
  bits: count(1, 32),
  min: number,
  max: number,
};

/** Starts the name, and the last key, of an index that keeps values unique while `sync` makes another anew. */
export const STAND_IN = "__poutine_stand_in_";

export interface Index extends IndexOptions {
  readonly keys: Map<string, unknown>;
}

export function parseIndex(
  keys: unknown,
  options: unknown,
  storedPath: (path: string) => string = (path) => path,
): Index {
  const pairs: unknown =
    typeof keys === "string" ? [[keys, 1]] : isPlainObject(keys) ? orderedEntries(keys, "index") : keys;
  if (
    !Array.isArray(pairs) ||
    pairs.length === 0 ||
    !pairs.every((pair) => Array.isArray(pair) && typeof pair[0] === "string")
  ) {
    throw new QueryError(
      `An index's keys are a field name, { field: 1 or -1 } or an array of pairs, but these are ${describe(keys)}.`,
    );
  }
  const checked = pairs.map(([path, kind]: [string, unknown]) => [storedPath(path), indexKind(kind, path)] as const);
  return { keys: new Map(checked), ...checkOptions<Document>(options, INDEX_RULES, "index") };
}

/** Says why the server would refuse an index's own collation. */
export function collationFault(index: Index): string | undefined {
  if (takesCollation(index) || (index.collation?.locale ?? "simple") === "simple") return undefined;
  return `The index on ${[...index.keys.keys()].join(" and ")} is a text or 2d index, which cannot have a collation. Leave that out.`;
}

function takesCollation({ keys }: Index): boolean {
  return ![...keys.values()].some((kind) => kind === "text" || kind === "2d");
}

/** The collation to ask for. The server refuses a text or 2d index that would inherit its collection's. */
export function collationOf(index: Index): Index["collation"] {
  return takesCollation(index) ? index.collation : { locale: "simple" };
}

/** The options of an index, as MongoDB names them. */
export interface IndexOptions {
  /** The index's name. Default: a name made from its keys. */
  readonly name?: string | undefined;
  /** Refuses a second row with the same values. Under soft delete it covers only live rows. */
  readonly unique?: boolean | undefined;
  /** Leaves out the rows that lack the indexed fields. */
  readonly sparse?: boolean | undefined;
  /** Keeps the index up to date, but hides it from the query planner. */
  readonly hidden?: boolean | undefined;
  /** Makes the server remove each row this long after the date in the indexed field. */
  readonly expireAfterSeconds?: number | undefined;
  /** Indexes only the rows that match this filter. */
  readonly partialFilterExpression?: Document | undefined;
  /** Sets how the index compares text. */
  readonly collation?: WriteOptions["collation"];
  /** How much each field of a text index counts toward relevance. */
  readonly weights?: Document | undefined;
  /** The language of a text index's stemming and stop words. Default: `"english"`. */
  readonly default_language?: string | undefined;
  /** The field from which a text index reads each row's own language. Default: `"language"`. */
  readonly language_override?: string | undefined;
  /** The fields that a wildcard index covers or leaves out. */
  readonly wildcardProjection?: Document | undefined;
  /** The precision of a `2d` index, in bits. */
  readonly bits?: number | undefined;
  /** The lowest coordinate of a `2d` index. */
  readonly min?: number | undefined;
  /** The highest coordinate of a `2d` index. */
  readonly max?: number | undefined;
}

type IndexKind = 1 | -1 | "text" | "hashed" | "2d" | "2dsphere";

export type IndexKeys = string | Readonly<Record<string, IndexKind>> | readonly (readonly [string, IndexKind])[];
