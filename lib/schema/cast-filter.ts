import type { Document } from "mongodb";
import { allOf, isFilterList, LOGICAL_OPERATORS } from "../query/filters";
import { hexPair } from "../query/selector";
import { MAX_DEPTH, tooDeep } from "../values/copy";
import { isHexId, isObjectId, isOperators, isPlainObject, mapValues, setOwn } from "../values/objects";
import { joined } from "../values/paths";
import type { Field, FieldTable } from "./field";
import { resolvePath } from "./paths";
import { castOperand } from "./values";

const COMPARING = ["$eq", "$ne", "$gt", "$gte", "$lt", "$lte"];
const LISTING = ["$in", "$nin", "$all"];

/** Gives a filter in stored names and types. Keys that are not declared are kept, so it is never widened. */
export function castFilter(table: FieldTable, filter: Document, prefix = "", depth = 0): Document {
  if (depth > MAX_DEPTH) throw tooDeep(prefix || "filter");
  // Spread, so that a symbol among the keys is still there to be refused.
  const cast: Document = { ...filter };
  const renamed: Document[] = [];
  for (const key of Object.keys(filter)) {
    const condition: unknown = filter[key];
    if (LOGICAL_OPERATORS.includes(key) && isFilterList(condition))
      cast[key] = condition.map((part) => castFilter(table, part, prefix, depth + 1));
    if (key.startsWith("$")) continue;
    const direct = table.named(key);
    const { stored, field } = direct ? { stored: direct.key, field: direct } : resolvePath(table, key);
    const value = field ? castCondition(field, condition, joined(prefix, key), depth) : condition;
    if (stored === key) setOwn(cast, key, value);
    else if (delete cast[key]) renamed.push({ [stored]: value });
  }
  return allOf(cast, ...renamed);
}

function castCondition(field: Field, condition: unknown, path: string, depth = 0): unknown {
  if (depth > MAX_DEPTH) throw tooDeep(path);
  if (!isOperators(condition)) return castOperand(field, condition, path);
  // An id that the model does not declare keeps the rule of plain collections: a hex string matches both ways.
  if (field.key === "_id" && (field.automatic || field.kind === "any") && hexPair(condition)) return condition;
  return mapValues(condition, (operand, operator) => {
    if (COMPARING.includes(operator)) return castOperand(field, operand, path);
    if (operator === "$not") return castCondition(field, operand, path, depth + 1);
    if (operator === "$elemMatch" && field.item) return castItemCondition(field.item, operand, path, depth + 1);
    if (!LISTING.includes(operator) || !Array.isArray(operand)) return operand;
    return withoutTwins(field, operand).map((one) =>
      operator === "$all" ? castCondition(field, one, path, depth + 1) : castOperand(field, one, path),
    );
  });
}

/** What `$elemMatch` and `$pull` take: a condition on an item, or a filter on its fields. */
export function castItemCondition(item: Field, condition: unknown, path: string, depth = 0): unknown {
  const onFields =
    isPlainObject(condition) &&
    (!isOperators(condition) || LOGICAL_OPERATORS.some((operator) => operator in condition));
  return item.fields && onFields
    ? castFilter(item.fields, condition, path, depth)
    : castCondition(item, condition, path, depth);
}

/** A selector lists each hex id twice, the second time as an `ObjectId`. A typed field can hold only one of them. */
function withoutTwins({ kind }: Field, list: readonly unknown[]): unknown[] {
  const isTwin = (value: unknown, text: unknown): boolean =>
    isObjectId(value) && isHexId(text) && value.toHexString() === text.toLowerCase();
  const isTyped = kind === "string" || kind === "objectId";
  return Array.from(list).filter((value, place) => !isTyped || !isTwin(value, list[place - 1]));
}

/** Only the leading `$match` stages see rows as they are stored. */
export function castPipeline(table: FieldTable, stages: readonly Document[]): Document[] {
  const reshaped = stages.findIndex((stage) => !isPlainObject(stage.$match));
  return stages.map((stage, place) =>
    reshaped < 0 || place < reshaped ? { ...stage, $match: castFilter(table, stage.$match) } : stage,
  );
}
