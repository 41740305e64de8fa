import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { copyDocument, copyStrictly } from "../values/checked-copy";
import { describe, isOperators, isPlainObject, mapValues } from "../values/objects";
import { overlaps, withoutPositions } from "../values/paths";

/** Update operators, a pipeline, or a replacement. */
export type Change = Document | Document[];

/** These hold conditions, which an `undefined` would widen. */
const CONDITIONAL = ["$pull", "$pullAll"];
/** These hold a document's fields, where `undefined` means that there is none. */
const SETTING = ["$set", "$setOnInsert"];

export function isReplacement(change: Change): boolean {
  return !Array.isArray(change) && !isOperators(change);
}

/** Gives a checked, private copy. */
export function parseChange(change: unknown): Change {
  if (Array.isArray(change) && change.length > 0) return parsePipeline(change);
  if (!isOperators(change)) return parseReplacement(change);
  return mapValues(change, (fields, operator) => {
    if (!operator.startsWith("$"))
      throw new QueryError(`The change mixes operators with the field "${operator}". Put that field under $set.`);
    if (!isPlainObject(fields))
      throw new QueryError(`${operator} takes a plain object of fields, but got ${describe(fields)}.`);
    if (CONDITIONAL.includes(operator)) return copyStrictly(fields, operator);
    const unset = SETTING.includes(operator) ? undefined : Object.keys(fields).find((key) => fields[key] === undefined);
    if (unset !== undefined)
      throw new QueryError(`"${unset}" is undefined in ${operator}. Give it a value, or leave the key out.`);
    return copyDocument(fields);
  });
}

export function parseReplacement(replacement: unknown): Document {
  const document = parseDocument(replacement, "A change");
  const keys = Object.keys(document);
  if (keys.length === 0)
    throw new QueryError("An empty replacement would wipe the row. Use $set to change fields, or remove to delete it.");
  const operator = keys.find((key) => key.startsWith("$"));
  if (operator)
    throw new QueryError(
      `A replacement cannot hold the operator ${operator}. Give update either operators alone, or a whole document.`,
    );
  return document;
}

export function parseDocument(value: unknown, what = "A document"): Document {
  const document = copyDocument(value);
  if (isPlainObject(document)) return document;
  throw new QueryError(`${what} must be an object with fields, but is ${describe(value)}.`);
}

export function parsePipeline(stages: unknown): Document[] {
  return copyStrictly(stagesIn(stages), "pipeline");
}

/** The stages of a pipeline, not yet copied. */
export function stagesIn(stages: unknown): Document[] {
  if (Array.isArray(stages) && stages.every(isPlainObject)) return stages;
  throw new QueryError(`A pipeline must be an array of stages such as [{ $match: … }], but is ${describe(stages)}.`);
}

/** The paths that a change may write, or `undefined` where that could be any. */
export function writtenPaths(change: Change): string[] | undefined {
  if (isReplacement(change)) return undefined;
  if (!Array.isArray(change)) {
    const written: string[] = [];
    for (const operator of Object.keys(change)) for (const path of Object.keys(change[operator])) written.push(path);
    return change.$rename ? [...written, ...Object.values<string>(change.$rename)] : written;
  }
  const paths = change.map((stage) => {
    const fields: unknown = stage.$set ?? stage.$addFields;
    return isPlainObject(fields)
      ? Object.keys(fields)
      : "$unset" in stage
        ? [stage.$unset as string | string[]].flat()
        : undefined;
  });
  return paths.every((some) => some !== undefined) ? paths.flat() : undefined;
}

/** False only where a change surely leaves all of these paths alone. */
export function mayWrite(change: Change, paths: readonly string[]): boolean {
  return (
    writtenPaths(change)?.some((written) => paths.some((path) => overlaps(withoutPositions(written), path))) ?? true
  );
}

/** The same change, which also sets these values. */
export function alsoSetting(change: Change, values: Document): Change {
  if (Array.isArray(change)) return [...change, { $set: mapValues(values, (value) => ({ $literal: value })) }];
  return isReplacement(change) ? { ...change, ...values } : { ...change, $set: { ...change.$set, ...values } };
}

/** The change, which also adds one to a top-level number. */
export function incrementing(change: Change, key: string): Change {
  if (!Array.isArray(change)) return { ...change, $inc: { ...change.$inc, [key]: 1 } };
  return [...change, { $set: { [key]: { $add: [{ $ifNull: [`$${key}`, 0] }, 1] } } }];
}

/** Among the values that a replacement carries over: the stored number plus one, or 0 where there is none. */
export const COUNTED_ON = Symbol("counted on");
