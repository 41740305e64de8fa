import { types } from "node:util";
import { ObjectId, type Document } from "mongodb";
import { QueryError } from "../errors";
import { copyStrictly } from "../values/checked-copy";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import {
  bsonType,
  describe,
  isContainer,
  isHexId,
  isObjectId,
  isOperators,
  isPattern,
  isPlainObject,
  mapValues,
  pickKeys,
} from "../values/objects";
import { fieldPath } from "../values/paths";
import { spellingsOf } from "../values/spellings";

/** True for the values that a selector reads as one id. */
export function isId(value: unknown): boolean {
  if (typeof value === "string" || typeof value === "number" || typeof value === "bigint") return true;
  return (bsonType(value) !== undefined && !isPattern(value)) || types.isDate(value) || types.isUint8Array(value);
}

/** Turns a filter, an id or an array of ids into a filter. The result still shares parts with the selector. */
export function selectorFilter(selector: unknown): Document {
  if (isPlainObject(selector)) return selector;
  if (isId(selector)) return idFilter(selector);
  if (!Array.isArray(selector)) {
    throw new QueryError(
      `The selector is ${describe(selector)}. Give a filter as a plain object, an id or an array of ids; {} selects every row.`,
    );
  }
  const ids = Array.from(selector, (id: unknown, index) => {
    if (isId(id)) return isHexId(id) ? [id, new ObjectId(id)] : [id];
    throw new QueryError(
      `Item ${index} of the selector is ${describe(id)}, which is not an id. For compound ids, use { _id: { $in: ids } }.`,
    );
  });
  return { _id: { $in: ids.flat() } };
}

/** Matches one id, whatever it looks like. */
export function idFilter(id: unknown): Document {
  if (id === undefined || id === null)
    throw new QueryError(`The id is ${id}. Check that the row was stored, or that the id was given.`);
  if (isHexId(id)) return { _id: { $in: [id, new ObjectId(id)] } };
  return { _id: literal(id) };
}

/** A condition that compares with the value, even one that looks like an operator or a pattern. */
export function literal(value: unknown): unknown {
  return typeof value !== "object" || value === null || isObjectId(value) ? value : { $eq: value };
}

/** The two ids of the condition that `idFilter` makes for a hex string. */
export function hexPair(condition: unknown): [string, ObjectId] | undefined {
  if (!isOperators(condition) || !Array.isArray(condition.$in) || condition.$in.length !== 2) return undefined;
  const [text, id] = condition.$in as unknown[];
  const paired = typeof text === "string" && isObjectId(id) && id.toHexString() === text.toLowerCase();
  return paired && Object.keys(condition).length === 1 ? [text, id] : undefined;
}

/** For a condition that lists several spellings of one value: the one for a new row, and then another. */
export function spellingPair([key, condition]: readonly [string, unknown]): [unknown, unknown] | undefined {
  const hex = key === "_id" ? hexPair(condition) : undefined;
  if (hex) return [hex[1], hex[0]];
  if (!isOperators(condition) || !Array.isArray(condition.$in) || Object.keys(condition).length > 1) return undefined;
  const [usual, ...others] = condition.$in as unknown[];
  const isSpelling = (other: unknown): boolean =>
    isContainer(usual) ? isSame(usual, other) : spellingsOf(usual).some((one) => isSame(one, other));
  return others.length > 0 && !isPattern(usual) && others.every(isSpelling) ? [usual, others[0]] : undefined;
}

/** `isConverted` is true for the paths whose field converts instances itself. A copy would flatten those. */
export function equalityFilter(values: unknown, isConverted: (path: string) => boolean): Document {
  if (!isPlainObject(values))
    throw new QueryError(`whereEqual takes a plain object of values, but got ${describe(values)}.`);
  const converted = pickKeys(
    values,
    Object.keys(values).filter((key) => values[key] !== undefined && isConverted(key)),
  );
  const others = copyStrictly({ ...values, ...mapValues(converted, () => null) });
  return mapValues({ ...others, ...copyValue(converted) }, (value, key) => {
    fieldPath(key, "whereEqual");
    refuseOperators(value, key);
    return literal(value);
  });
}

function refuseOperators(value: unknown, path: string): void {
  if (!isContainer(value)) return;
  for (const [key, item] of Object.entries(value)) {
    if (key.startsWith("$"))
      throw new QueryError(
        `whereEqual compares values, but "${path}" holds the operator ${key}. For a trusted filter, use where.`,
      );
    refuseOperators(item, `${path}.${key}`);
  }
}
