// The stages of `window`. Each output is worked out under a name of ours, so that it may replace a field that it reads.

import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { anything, checkOptions } from "../../query/options";
import { parseSort, type Sort } from "../../query/sort";
import { childOf, isPlainObject, mapValues } from "../../values/objects";
import { scratchField } from "../../values/scratch-field";
import { ANYTHING } from "../types/any";
import { NUMBER } from "../types/number";
import type { Staged } from "./links";
import { entriesOf, type Output, outputOf, singlePath } from "./outputs";
import type { Shape } from "./shape";

const [PART, WHOLE, KEYS, EARLIER_KEYS, ROW_NUMBER] = ["part", "whole", "keys", "earlier", "number"].map(scratchField);
const SO_FAR = { documents: ["unbounded", "current"] };
const COUNTING = { $sum: 1, window: SO_FAR };

/** The server's own operators take only one sort key, so these are worked out from where the keys change. */
const STARTS_TIE = { $ne: [`$${KEYS}`, `$${EARLIER_KEYS}`] };
const RANKS: Record<string, Document> = {
  $rank: { $max: { $cond: [STARTS_TIE, `$${ROW_NUMBER}`, 0] }, window: SO_FAR },
  $denseRank: { $sum: { $cond: [STARTS_TIE, 1, 0] }, window: SO_FAR },
};
const NUMBERING = ["$rank", "$denseRank", "$documentNumber"];
/** These choose their rows themselves. */
const FRAMELESS = [...NUMBERING, "$shift", "$locf", "$expMovingAvg"];
/** These need a single sort key, and so leave no room for one that breaks ties. */
const BY_DISTANCE = ["$derivative", "$integral", "$linearFill"];

/** `hasIds` says that no two rows have the same `_id`, which then suffices to break ties. */
export function windowStages(shape: Shape, given: unknown, options: unknown, hasIds: boolean): Staged {
  const usage = `window takes the fields to add, as in { soFar: { $sum: "$total" } }`;
  const outputs = entriesOf(given, usage).map(([name, value]) => windowOutput(shape, name, value));
  if (outputs.length === 0) throw new QueryError(`${usage}, but got none.`);
  const { parts, order } = layoutOf(shape, options);

  const placed = outputs.map((output, place) => ({ ...output, at: scratchField(`output${place}`) }));
  const ranks = placed.filter(({ operator }) => operator in RANKS);
  const outputFor = (some: typeof placed): Document => Object.fromEntries(some.map((one) => [one.at, one.expression]));
  const helpers = {
    ...(parts.length > 0 && { [PART]: valuesAt(parts) }),
    ...(ranks.length > 0 && { [KEYS]: valuesAt(order.map(([path]) => path)) }),
    ...(!hasIds && { [WHOLE]: "$$ROOT" }),
  };
  const partition = parts.length > 0 && { partitionBy: `$${PART}` };
  const over = (sort: Sort, output: Document): Document => ({
    $setWindowFields: { ...partition, sortBy: new Map(sort), output },
  });

  const ties = ["_id", ...(hasIds ? [] : [WHOLE])].filter((key) => !order.some(([path]) => path === key));
  const untied: Sort = [...order, ...ties.map((key) => [key, 1] as const)];
  const numbered: Sort = [[ROW_NUMBER, 1]];
  const forRanks = ranks.length > 0 && {
    [ROW_NUMBER]: COUNTING,
    [EARLIER_KEYS]: { $shift: { output: `$${KEYS}`, by: -1 } },
  };
  const others = { ...outputFor(placed.filter((one) => !ranks.includes(one))), ...forRanks };
  return {
    stages: [
      ...(Object.keys(helpers).length > 0 ? [{ $set: helpers }] : []),
      over(untied, others),
      ...(forRanks ? [over(numbered, outputFor(ranks))] : []),
      // The rows have this order already, so the server drops the stage. Paging keeps an order only if a sort states it.
      { $sort: new Map([...(partition ? [[PART, 1] as const] : []), ...(forRanks ? numbered : untied)]) },
      { $set: Object.fromEntries(placed.map(({ name, at }) => [name, `$${at}`])) },
      { $project: mapValues({ ...helpers, ...forRanks, ...outputFor(placed) }, () => 0) },
    ],
    shape: shape.with(outputs.map(({ name, field }) => [name, field])),
  };
}

function layoutOf(shape: Shape, options: unknown): { parts: string[]; order: Sort } {
  const rules = { by: anything, order: anything };
  const { by = [], order = [] } = checkOptions<{ by?: unknown; order?: unknown }>(options, rules, "window");
  const sort = parseSort(typeof order === "string" ? [[order, 1]] : order);
  if (sort.length === 0)
    throw new QueryError(`window needs the order of its rows, as in window(fields, { order: { created_at: 1 } }).`);
  for (const [path] of sort) singlePath(shape, path, "window");
  return { parts: [by].flat().map((path) => singlePath(shape, path, "window")), order: sort };
}

/** One value for all of the paths. As in a sort, a missing value counts as null. */
function valuesAt(paths: readonly string[]): Document {
  return Object.fromEntries(paths.map((path, place) => [`key${place}`, { $ifNull: [`$${path}`, null] }]));
}

function windowOutput(shape: Shape, name: string, given: unknown): Output {
  const { window: frame, ...applied } = isPlainObject(given) ? given : { window: undefined };
  const output = outputOf(shape, name, isPlainObject(given) ? applied : given, "window");
  const { operator, expression } = output;
  const operand: unknown = expression[operator];
  const refuse = (why: string): never => {
    throw new QueryError(`"${name}" of window ${why}.`);
  };
  if (BY_DISTANCE.includes(operator)) refuse(`cannot use ${operator}. Write a $setWindowFields in stage`);
  if (!FRAMELESS.includes(operator))
    return { ...output, expression: { ...expression, window: frame === undefined ? SO_FAR : frameOf(frame, refuse) } };
  if (frame !== undefined) refuse(`has ${operator}, which takes no window. Leave that out`);
  if (operator === "$locf") return { ...output, field: shape.typeOf(operand) };
  if (operator === "$shift") return { ...output, field: shape.typeOf(childOf(operand, "output")) };
  if (!NUMBERING.includes(operator)) return output;
  if (!isPlainObject(operand) || Object.keys(operand).length > 0)
    refuse(`goes by the option order, so write { ${operator}: {} }`);
  return { ...output, expression: RANKS[operator] ?? COUNTING, field: { ...ANYTHING, ...NUMBER } };
}

function frameOf(given: unknown, refuse: (why: string) => never): Document {
  const documents: unknown = isPlainObject(given) && Object.keys(given).length === 1 ? given.documents : undefined;
  const isEnd = (end: unknown): boolean => Number.isSafeInteger(end) || end === "unbounded" || end === "current";
  if (Array.isArray(documents) && documents.length === 2 && documents.every(isEnd))
    return { documents: [...documents] };
  return refuse(
    `takes a window of rows, such as { documents: [-6, 0] }. For a range, write a $setWindowFields in stage`,
  );
}
