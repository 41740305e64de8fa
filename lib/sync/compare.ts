// The server lists an index in another form than it was asked for: with defaults filled in, and text keys rewritten.
import { inspect } from "node:util";
import type { Document } from "mongodb";
import { collationOf, type Index } from "../query/index-keys";
import { isSame } from "../values/equality";
import type { NamedIndex } from "./indexes";

const COMPARED = [
  "unique",
  "sparse",
  "hidden",
  "expireAfterSeconds",
  "partialFilterExpression",
  "wildcardProjection",
  "bits",
  "min",
  "max",
  "weights",
  "default_language",
  "language_override",
] as const;
/** The other parts of a collation have defaults that vary with its locale, so they count only where they are given. */
const COLLATION_DEFAULTS = { strength: 3, caseLevel: false, numericOrdering: false };

/** Whether a listed index is the wanted one, whatever it is called. `inherited` is the collection's own collation. */
export function satisfies(listed: Document, wanted: Index, inherited: Document | undefined): boolean {
  // A clustered index is listed as unique, which the usual one on `_id` is without saying so.
  const expected = listed.clustered ? { ...wanted, unique: true } : withTextDefaults(wanted);
  return (
    isOnSameValues(listed, wanted, inherited) &&
    COMPARED.every((option) => isSame(orNothing(listed[option]), orNothing(expected[option])))
  );
}

/** Says in what a listed index differs from the wanted one. */
export function differences(listed: Document, wanted: Index, inherited: Document | undefined): string[] {
  const expected = withTextDefaults(wanted);
  const shown = (value: unknown): string =>
    value === undefined ? "not set" : inspect(value, { depth: 6, breakLength: Infinity });
  const differing = (option: string, stored: unknown, declared: unknown): string =>
    `${option} is ${shown(stored)} on the server, and ${shown(declared)} in the model`;
  const collation = collationOf(wanted) ?? inherited;
  return [
    ...(hasSameKeys(listed, wanted) ? [] : [differing("the key", listed.key, Object.fromEntries(wanted.keys))]),
    ...(hasCollation(listed.collation, collation) ? [] : [differing("collation", listed.collation, collation)]),
    ...COMPARED.filter((option) => !isSame(orNothing(listed[option]), orNothing(expected[option]))).map((option) =>
      differing(option, orNothing(listed[option]), orNothing(expected[option])),
    ),
  ];
}

/** The index that comes with a collection, and cannot be dropped. A clustered one may have any name. */
export function isPrimaryKey(listed: Document): boolean {
  return listed.name === "_id_" || listed.clustered === true;
}

/** Queryable Encryption makes this index, and the server cannot search encrypted fields without it. */
export function isForEncryption(listed: Document): boolean {
  return "__safeContent__" in listed.key;
}

/** Whether a listed index is an earlier form of the wanted one, or the server would refuse to have both. */
export function clashes(listed: Document, wanted: NamedIndex, inherited: Document | undefined): boolean {
  const bothText = "_fts" in listed.key && textPaths(wanted).length > 0;
  return listed.name === wanted.name || bothText || isOnSameValues(listed, wanted, inherited);
}

function isOnSameValues(listed: Document, wanted: Index, inherited: Document | undefined): boolean {
  return hasSameKeys(listed, wanted) && hasCollation(listed.collation, collationOf(wanted) ?? inherited);
}

function hasSameKeys(listed: Document, wanted: Index): boolean {
  const pairs = [...wanted.keys].flatMap(([path, kind]): [string, unknown][] =>
    kind === "text" ? Object.entries({ _fts: "text", _ftsx: 1 }) : [[path, kind]],
  );
  // JavaScript has moved a key such as "2024" to the front of the listed object, so the wanted ones get the same treatment.
  return isSame(Object.entries(listed.key), Object.entries(Object.fromEntries(pairs)));
}

export function hasCollation(listed: Document | undefined, wanted: Document | undefined): boolean {
  if (wanted === undefined || wanted.locale === "simple") return listed === undefined;
  return Object.entries({ ...COLLATION_DEFAULTS, ...wanted }).every(([key, value]) => listed?.[key] === value);
}

function withTextDefaults(index: Index): Index {
  const paths = textPaths(index);
  if (paths.length === 0) return index;
  const weights = { ...Object.fromEntries(paths.map((path) => [path, 1])), ...index.weights };
  return { default_language: "english", language_override: "language", ...index, weights };
}

function textPaths({ keys }: Index): string[] {
  return [...keys].filter(([, kind]) => kind === "text").map(([path]) => path);
}

function orNothing(value: unknown): unknown {
  return value === false ? undefined : value;
}
