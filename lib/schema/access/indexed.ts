// A text search, and a `$geoNear` with no key, read whatever fields their index covers. Only the server knows which.

import type { Document } from "mongodb";
import type { Filtered } from "../../operation/operation";
import { isFilterList, LOGICAL_OPERATORS, uses } from "../../query/filters";
import { isPlainObject, mapValues } from "../../values/objects";
import { parentsOf } from "../../values/paths";
import type { Access } from "./access";

const WILDCARD = /(^|\.)\$\*\*$/;
/** What the server lists in place of a text index's own fields. */
const TEXT_KEYS = ["_fts", "_ftsx"];

/** True if `authorizeReads` refuses the operation unless it is given the collection's indexes. */
export function needsIndexes(access: Access, operation: Filtered): boolean {
  // A feed uses no index, and history is read from another collection.
  const isElsewhere = operation.kind === "watch" || (operation.kind === "find" && operation.archived !== undefined);
  return access.unreadable.length > 0 && !isElsewhere && (searchesText(operation) || isNearWithoutKey(operation));
}

/** `indexes` are as the server lists them. With none that fits, nothing shows that the read is harmless. */
export function authorizeIndexes(access: Access, operation: Filtered, indexes: readonly Document[]): void {
  const ofKind = (use: string, ...kinds: string[]): Document[] => {
    const found = indexes.filter(({ key }) => Object.values<string>(key).some((kind) => kinds.includes(kind)));
    if (found.length > 0) return found;
    throw access.refusal(
      `use ${use} here, since the server lists no ${kinds[0]} index of "${operation.target.collection}" to show which fields that reads`,
    );
  };
  if (searchesText(operation)) for (const index of ofKind("$text or search", "text")) authorizeText(access, index);
  if (!isNearWithoutKey(operation)) return;
  for (const { key, name } of ofKind("$geoNear", "2dsphere", "2d"))
    for (const path of Object.keys(key)) access.read(path, `use $geoNear with no key, since the index ${name} covers`);
}

function authorizeText(access: Access, { name, key, weights, language_override = "language" }: Document): void {
  const covering = `search, since the text index ${name} covers`;
  for (const path of Object.keys(key)) if (!TEXT_KEYS.includes(path)) access.read(path, covering);
  for (const path of Object.keys(weights)) {
    const covered = path === "$**" ? access.unreadable[0].path : path.replace(WILDCARD, "");
    access.read(covered, covering);
    // The language of the row, or of any object around the text, decides which words match.
    for (const holder of ["", ...parentsOf(path).map((parent) => `${parent}.`)])
      access.read(holder + language_override, `search, since the text index ${name} takes each row's language from`);
  }
}

function searchesText(operation: Filtered): boolean {
  return uses([operation.filter, firstStage(operation).$match], ["$text"]);
}

function isNearWithoutKey(operation: Filtered): boolean {
  const { $geoNear } = firstStage(operation);
  return isPlainObject($geoNear) && typeof $geoNear.key !== "string";
}

function firstStage(operation: Filtered): Document {
  return (operation.kind === "aggregate" && operation.pipeline[0]) || {};
}

/** The rest of a filter, which names its fields itself. */
export function withoutText({ $text: _text, ...filter }: Document): Document {
  return mapValues(filter, (condition, key) =>
    LOGICAL_OPERATORS.includes(key) && isFilterList(condition) ? condition.map(withoutText) : condition,
  );
}
