// What each link of a pipeline adds: its stages, and the shape of the rows after them.

import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { parsePipeline } from "../../query/change";
import { checkOptions, flag } from "../../query/options";
import { describe, isOperators, isPlainObject, mapValues, childOf } from "../../values/objects";
import { fillPath, isWithin } from "../../values/paths";
import { refuseIncomparableAt } from "../custom/comparing";
import { NAME } from "../descriptor";
import { asStored, type Field, holdsCustom } from "../field";
import { resolvePath } from "../paths";
import { ANYTHING } from "../types/any";
import { arrayOf } from "../types/array";
import { NUMBER } from "../types/number";
import { Shape } from "./shape";

export interface Staged {
  readonly stages: readonly Document[];
  readonly shape: Shape;
}

const MAX_GROUP_FIELDS = 1000;

export function groupStages(shape: Shape, by: unknown, given: unknown = {}): Staged {
  const keys = keysFrom(shape, by);
  if (!isPlainObject(given))
    throw new QueryError(
      `group takes its accumulators second, as in { rows: { $count: {} } }, but got ${describe(given)}.`,
    );
  const sums = Object.entries(given).map(
    ([name, sum]) => [newName(name, "group"), accumulator(shape, name, sum)] as const,
  );
  const names = [...keys, ...sums].map(([name]) => name);
  if (names.length > MAX_GROUP_FIELDS)
    throw new QueryError(`group makes at most ${MAX_GROUP_FIELDS} fields, but was given ${names.length}. Name fewer.`);
  const twice = names.find((name, place) => names.some((other, at) => at !== place && isWithin(other, name)));
  if (twice !== undefined || "_id" in given)
    throw new QueryError(
      `group cannot give two fields called "${twice ?? "_id"}". Rename one, as in group({ name: "$path" }, …).`,
    );

  // With several keys the server would keep a missing value apart from null, as it does not with one.
  const several = keys.map(([, value], place) => [`key${place}`, { $ifNull: [value, null] }]);
  const _id = keys.length > 1 ? Object.fromEntries(several) : (keys[0]?.[1] ?? null);
  const row: Document = {};
  for (const [place, [name]] of keys.entries()) fillPath(row, name, keys.length > 1 ? `$_id.key${place}` : "$_id");
  for (const [name] of sums) row[name] = `$${name}`;

  return {
    stages: [{ $group: { _id, ...Object.fromEntries(sums) } }, { $replaceWith: row }],
    shape: shape.emptied.with([
      ...keys.map(([name, value]) => [name, shape.typeOf(value)] as const),
      ...sums.map(([name, sum]) => [name, typeOfSum(shape, sum)] as const),
    ]),
  };
}

function keysFrom(shape: Shape, by: unknown): (readonly [name: string, expression: unknown])[] {
  if (by === null) return [];
  if (!isPlainObject(by)) return [by].flat().map((name) => [keyName(shape, name), `$${name}`]);
  return Object.entries(by).map(([name, value]) => {
    const key = newName(name, "group");
    if (isPlainObject(value) || (typeof value === "string" && value.startsWith("$")))
      return [key, shape.expression(value, "group", "a key of group")];
    throw new QueryError(`The key "${key}" of group is the same for every row. Give it a "$path" or an expression.`);
  });
}

function keyName(shape: Shape, given: unknown): string {
  const path = shape.comparedPath(given, "group");
  if (!path.includes(".$")) return path;
  throw new QueryError(
    `A part of a DBRef cannot name a key of group. Give it a name, as in group({ id: "$owner.$id" }).`,
  );
}

function accumulator(shape: Shape, name: string, given: unknown): Document {
  if (isOperators(given) && Object.keys(given).length === 1) return shape.expression(given, "group") as Document;
  throw new QueryError(
    `The accumulator "${name}" of group must be an object with one operator, such as { $sum: "$votes" }, but is ${describe(given)}.`,
  );
}

function typeOfSum(shape: Shape, sum: Document): Field {
  const [[operator, operand]] = Object.entries(sum);
  const field = shape.typeOf(operand);
  if (["$min", "$max", "$first", "$last"].includes(operator)) return field;
  if (operator === "$push" || operator === "$addToSet") return { ...ANYTHING, ...arrayOf(field) };
  if (operator === "$sum" && field.numeric && (field.custom ?? field.kind === "bigint")) return field;
  // An average may lie between the values of a user's type, so it is not loaded as one.
  if (field.kind === "decimal") return asStored(field);
  return ["$sum", "$avg", "$count"].includes(operator) ? { ...ANYTHING, ...NUMBER } : ANYTHING;
}

export function unwindStages(shape: Shape, given: unknown, options: unknown): Staged {
  const path = shape.path(given, "unwind");
  const { keepEmpty } = checkOptions<{ keepEmpty?: boolean }>(options, { keepEmpty: flag }, "unwind");
  const { field = ANYTHING, spreads = false } = shape.known ? resolvePath(shape.known, path) : {};
  if (spreads) throw new QueryError(`"${path}" lies inside another array. Unwind that one first.`);
  if (!field.item && field.kind !== "any") throw new QueryError(`unwind takes an array, but "${path}" is not one.`);
  const $unwind = keepEmpty ? { path: `$${path}`, preserveNullAndEmptyArrays: true } : `$${path}`;
  return { stages: [{ $unwind }], shape: shape.with([[path, field.item ?? field]]) };
}

export function computeStages(shape: Shape, given: unknown): Staged {
  if (!isPlainObject(given) || Object.keys(given).length === 0)
    throw new QueryError(
      `compute takes the fields to add, as in { total: { $add: ["$a", "$b"] } }, but got ${describe(given)}.`,
    );
  const fields = Object.entries(given).map(
    ([name, value]) => [newName(name, "compute"), shape.expression(value, "compute")] as const,
  );
  // As it is, an object would be merged into the field that it is meant to replace.
  const whole = (value: unknown): unknown =>
    isPlainObject(value) && !isOperators(value) ? { $mergeObjects: [value] } : value;
  return {
    stages: [{ $set: mapValues(Object.fromEntries(fields), whole) }],
    shape: shape.with(fields.map(([name, value]) => [name, shape.typeOf(value)])),
  };
}

export function matchStages(shape: Shape, filter: Document): Staged {
  const $match = shape.filter(filter);
  return { stages: [{ $match }], shape: shape.matching($match) };
}

/** The stages that leave each row as it is. */
const CHOOSING = ["$sort", "$skip", "$limit", "$sample"];

export function anyStage(shape: Shape, given: unknown): Staged {
  if (!isOperators(given) || Object.keys(given).length !== 1)
    throw new QueryError(`stage takes one stage, such as { $sample: { size: 3 } }, but got ${describe(given)}.`);
  // A copy would flatten the instances that a user's type has yet to convert.
  if (isPlainObject(given.$match) && shape.fields?.list.some(holdsCustom)) return matchStages(shape, given.$match);
  const [stage] = parsePipeline([given]);
  const [[name, options]] = Object.entries(stage);
  if (name === "$out" || name === "$merge")
    throw new QueryError(
      `stage refuses ${name}, since a chain only reads. Give it to aggregate, which says that it may write.`,
    );
  if (name === "$match" && isPlainObject(options)) return matchStages(shape, options);
  if (name === "$sort" && isPlainObject(options))
    for (const path of Object.keys(options)) refuseIncomparableAt(shape.fields, path, "sort");
  if (CHOOSING.includes(name)) return { stages: [stage], shape };
  const added: unknown = name === "$lookup" || name === "$graphLookup" ? childOf(options, "as") : undefined;
  return { stages: [stage], shape: typeof added === "string" ? shape.with([[added, ANYTHING]]) : new Shape() };
}

function newName(name: string, call: string): string {
  if (NAME.test(name)) return name;
  const what = name.startsWith("$") ? "an operator" : "no name for one";
  throw new QueryError(
    `${call} takes the names of new fields, with no dot or leading $, but ${JSON.stringify(name.slice(0, 80))} is ${what}.`,
  );
}
