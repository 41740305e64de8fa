// The stages of `bucket`. MongoDB's own `$bucket` leaves out an empty range, and fails on a value outside all ranges.

import { types } from "node:util";
import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { copyDocument } from "../../values/checked-copy";
import { isSame } from "../../values/equality";
import { bsonType, describe, isObjectId } from "../../values/objects";
import { scratchField } from "../../values/scratch-field";
import type { Field } from "../field";
import { castOperand } from "../values";
import type { Staged } from "./links";
import { entriesOf, type Output, outputOf, singlePath } from "./outputs";
import type { Shape } from "./shape";

const MAX_BOUNDARIES = 1000;
const OWN_NAMES = ["from", "to", "count"];
const NUMBER_TYPES = ["Int32", "Double", "Long", "Decimal128"];
const LISTING = ["$push", "$addToSet", "$firstN", "$lastN", "$minN", "$maxN", "$topN", "$bottomN"];
const PLACE = scratchField("range");

/** Where the groups lie in the one row that `gathering` makes. */
export const GATHERED = scratchField("groups");

/** Only `$facet` makes a row even when it gets none, and the empty ranges are made from that row. */
function gathering(): Document {
  return { $facet: { [GATHERED]: [{ $match: {} }] } };
}

export function isGathering(stage: Document): boolean {
  return isSame(stage, gathering());
}

export function bucketStages(shape: Shape, given: unknown, limits: unknown, accumulators: unknown = {}): Staged {
  const path = singlePath(shape, given, "bucket");
  const field = shape.typeOf(`$${path}`);
  const { boundaries, type } = boundariesOf(field, limits, path);
  const entries = entriesOf(accumulators, `bucket takes its accumulators third, as in { sales: { $sum: "$total" } }`);
  const taken = entries.find(([name]) => OWN_NAMES.includes(name));
  if (taken) throw new QueryError(`bucket gives each range its own "${taken[0]}". Give the accumulator another name.`);
  const outputs = [["count", { $sum: 1 }] as const, ...entries].map(([name, sum]) =>
    outputOf(shape, name, sum, "bucket"),
  );

  const sums = Object.fromEntries(outputs.map(({ name, expression }) => [name, expression]));
  return {
    stages: [
      { $group: { _id: placeOf(`$${path}`, boundaries, type), ...sums } },
      gathering(),
      ...everyRange(boundaries, outputs),
    ],
    shape: shape.emptied.with([
      ["from", field],
      ["to", field],
      ...outputs.map((one) => [one.name, one.field] as const),
    ]),
  };
}

/** The number of a value's range: 0 below the first boundary, and the last number for a value that has no range. */
function placeOf(value: string, boundaries: readonly unknown[], type: string): Document {
  // To the server NaN is a number, and less than all others.
  const isComparable =
    type === "number"
      ? { $and: [{ $isNumber: value }, { $gte: [value, -Infinity] }] }
      : { $eq: [{ $type: value }, type] };
  const branches = boundaries.map(($literal, place) => ({ case: { $lt: [value, { $literal }] }, then: place }));
  return { $cond: [isComparable, { $switch: { branches, default: boundaries.length } }, boundaries.length + 1] };
}

/** Turns the gathered groups into a row for each range. A range outside the boundaries stays only if it has rows. */
function everyRange(boundaries: readonly unknown[], outputs: readonly Output[]): Document[] {
  const ends = [null, ...boundaries, null, null];
  const ranges = ends.slice(1).map((to, place) => ({ [PLACE]: place, from: ends[place], to }));
  const empty = Object.fromEntries(outputs.map(({ name, operator }) => [name, ofNoRows(operator)]));
  const isOwn = { $eq: ["$$this._id", `$$range.${PLACE}`] };
  const group = { $first: { $filter: { input: `$${GATHERED}`, cond: isOwn } } };
  const filled = { $mergeObjects: ["$$range", { $literal: empty }, group] };
  return [
    { $replaceWith: { [GATHERED]: { $map: { input: { $literal: ranges }, as: "range", in: filled } } } },
    { $unwind: `$${GATHERED}` },
    { $replaceWith: `$${GATHERED}` },
    { $match: { $or: [{ [PLACE]: { $gt: 0, $lt: boundaries.length } }, { _id: { $exists: true } }] } },
    // Paging keeps an order only if a sort states it.
    { $sort: { [PLACE]: 1 } },
    { $unset: [PLACE, "_id"] },
  ];
}

function ofNoRows(operator: string): unknown {
  if (operator === "$sum" || operator === "$count") return 0;
  return LISTING.includes(operator) ? [] : null;
}

/** The boundaries as they are stored, and the server's name for their type. */
function boundariesOf(field: Field, given: unknown, path: string): { boundaries: unknown[]; type: string } {
  if (!Array.isArray(given) || given.length < 2 || given.length > MAX_BOUNDARIES)
    throw new QueryError(
      `bucket takes an array of 2 to ${MAX_BOUNDARIES} boundaries, such as [0, 10, 100], but got ${Array.isArray(given) ? given.length : describe(given)}.`,
    );
  const boundaries = Array.from(given, (one) => castOperand(field, one, path));
  const measures = boundaries.map(measureOf);
  const type = measures[0]?.type;
  for (const [place, measure] of measures.entries()) {
    if (measure === undefined || measure.type !== type)
      throw new QueryError(
        `The boundaries of bucket must be all numbers, all dates, all strings or all ObjectIds, but boundary ${place} is ${describe(given[place])}.`,
      );
    const before = measures[place - 1];
    if (before && !(before.size < measure.size))
      throw new QueryError(
        `The boundaries of bucket must ascend, but boundary ${place} is not above the one before it.`,
      );
  }
  return { boundaries: copyDocument(boundaries), type: type as string };
}

/** A boundary's type, and a value that JavaScript orders as the server orders the boundary. */
function measureOf(stored: unknown): { type: string; size: number | bigint | string } | undefined {
  if (typeof stored === "string") return { type: "string", size: Buffer.from(stored).toString("hex") };
  if (isObjectId(stored)) return { type: "objectId", size: stored.toHexString() };
  if (types.isDate(stored))
    return Number.isNaN(stored.getTime()) ? undefined : { type: "date", size: stored.getTime() };
  if (!["number", "bigint"].includes(typeof stored) && !NUMBER_TYPES.includes(bsonType(stored) ?? "")) return undefined;
  const text = String(stored);
  const size = /^-?\d+$/.test(text) ? BigInt(text) : Number(text);
  return Number.isNaN(size) ? undefined : { type: "number", size };
}
