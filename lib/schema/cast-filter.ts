import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { allOf, type Clause, clausesOf, filterOf, isFilterList, LOGICAL_OPERATORS } from "../query/filters";
import { hexPair } from "../query/selector";
import { isPlainData, MAX_DEPTH, tooDeep } from "../values/copy";
import { isSame, isSameKey } from "../values/equality";
import {
  isContainer,
  isHexId,
  isObjectId,
  isOperators,
  isPattern,
  isPlainObject,
  mapValues,
  setOwn,
} from "../values/objects";
import { joined } from "../values/paths";
import { checkExpression, refuseIncomparable } from "./custom/comparing";
import { type Field, FieldTable, type FieldType, holdsCustom, innerFields } from "./field";
import { marksIn } from "./marks";
import { declaredPath, inVariant, type Marks, resolvePath } from "./paths";
import { ANYTHING } from "./types/any";
import { BOOLEAN } from "./types/boolean";
import { NUMBER } from "./types/number";
import { OBJECT_ID } from "./types/object-id";
import { castOperand, normalized, toLive, toStored } from "./values";

const COMPARING = ["$eq", "$ne", "$gt", "$gte", "$lt", "$lte"];
const LISTING = ["$in", "$nin", "$all"];

const AS_ID: Field = { ...OBJECT_ID, name: "id", key: "_id" };

/** The type of each operator's operand, where the operand is not a value of the field. To the server, the text "false" is true. */
const OPERANDS: Record<string, FieldType> = {
  $exists: BOOLEAN,
  $size: NUMBER,
  $mod: NUMBER,
  $type: NUMBER,
  $minDistance: NUMBER,
  $maxDistance: NUMBER,
  $bitsAllSet: NUMBER,
  $bitsAllClear: NUMBER,
  $bitsAnySet: NUMBER,
  $bitsAnyClear: NUMBER,
};

/** Converts a filter to stored names and types. Undeclared keys are kept, so the filter is never widened. */
export function castFilter(table: FieldTable, filter: Document, prefix = "", depth = 0, outer?: Marks): Document {
  if (depth > MAX_DEPTH) throw tooDeep(prefix || "filter");
  // Spread, so that a symbol among the keys is still there to be refused.
  const cast: Document = { ...filter };
  const renamed: Document[] = [];
  const marks = marksIn(filter, outer);
  for (const key of Object.keys(filter)) {
    const condition: unknown = filter[key];
    if (LOGICAL_OPERATORS.includes(key) && isFilterList(condition))
      cast[key] = condition.map((part) => castFilter(table, part, prefix, depth + 1, marks));
    if (key === "$expr") checkExpression(table, condition, "a filter");
    if (key.startsWith("$")) continue;
    const direct =
      (table.variety ? undefined : table.named(key)) ??
      (prefix === "" && !table.named(key) && meansId(table, key, condition) ? AS_ID : undefined);
    const { stored, field = ANYTHING } = direct
      ? { stored: direct.key, field: direct }
      : inVariant(table, key, "name", marks);
    const value = castCondition(field, condition, joined(prefix, key), depth);
    if (stored === key) setOwn(cast, key, value);
    else if (delete cast[key]) renamed.push({ [stored]: value });
  }
  return allOf(cast, ...renamed);
}

/** Casts a filter's conditions again, once a later condition has named the variant that declares their fields. */
export function recastFilter(table: FieldTable, filter: Document, known: Marks, marks: Marks): Document {
  const clauses = clausesOf(filter).map(([key, condition]): Clause => {
    if (LOGICAL_OPERATORS.includes(key) && isFilterList(condition))
      return [key, condition.map((part) => recastFilter(table, part, marksIn(part, known), marksIn(part, marks)))];
    const was = inVariant(table, key, "key", known);
    const byKey = resolvePath(table, key, "key", marks);
    const { stored, field } = byKey.field ? byKey : resolvePath(table, declaredPath(table, key), "name", marks);
    const isOutdated = field && field !== was.field && (stored !== key || was.trail.some((one) => one.declarations));
    if (!isOutdated) return [key, condition];
    // A user's `cast` takes no stored values, and the variants' shared type has converted these already.
    return [stored, was.field && convertsCustom(was.field) ? condition : castCondition(field, condition, key)];
  });
  return filterOf(clauses);
}

/** Unlike `holdsCustom`, this does not look into each variant's own declaration. */
function convertsCustom({ custom, item, entry, fields }: Field): boolean {
  const each = item ?? entry;
  return custom !== undefined || (each ? [each] : (fields?.list ?? [])).some(convertsCustom);
}

/** An instance's `id` is its `_id` as text, so users filter by that name too. As a key of its own, `$ne` would match every row. */
function meansId(table: FieldTable, key: string, condition: unknown): boolean {
  const id = key === "id" && !table.storedAs(key) ? table.storedAs("_id") : undefined;
  return (id?.kind === "objectId" || !!id?.automatic) && namesAnId(condition);
}

function namesAnId(condition: unknown, depth = 0): boolean {
  if (!isOperators(condition) || depth > MAX_DEPTH) return isObjectId(condition) || isHexId(condition);
  const compared = Object.keys(condition).filter((operator) => [...COMPARING, ...LISTING, "$not"].includes(operator));
  return compared.some((operator) => [condition[operator]].flat().some((one) => namesAnId(one, depth + 1)));
}

function castCondition(field: Field, condition: unknown, path: string, depth = 0): unknown {
  if (depth > MAX_DEPTH) throw tooDeep(path);
  if (holdsCustom(field)) checkCustomCondition(field, condition, path);
  if (!isOperators(condition)) {
    const spellings = spellingsOf(field, castEqual(field, condition, path));
    return spellings.length > 1 ? { $in: spellings } : spellings[0];
  }
  // An id that the model does not declare keeps the rule of plain collections: a hex string matches both ways.
  if (field.key === "_id" && (field.automatic || field.kind === "any") && hexPair(condition)) return condition;
  const cast = mapValues(condition, (operand, operator) => {
    if (operator === "$eq" || operator === "$ne") return castEqual(field, operand, path);
    if (COMPARING.includes(operator)) return castOperand(field, operand, path);
    if (operator === "$not") return castCondition(field, operand, path, depth + 1);
    if (operator === "$elemMatch") return castItemCondition(field.item ?? ANYTHING, operand, path, depth + 1);
    if (Object.hasOwn(OPERANDS, operator)) return castOwnOperand(operator, operand, path);
    if (!LISTING.includes(operator) || !Array.isArray(operand)) return operand;
    if (operator !== "$all")
      return withoutTwins(field, operand).flatMap((one) => spellingsOf(field, castEqual(field, one, path)));
    return withoutTwins(field, operand).map((one) =>
      isOperators(one) ? castCondition(field, one, path, depth + 1) : castEqual(field, one, path),
    );
  });
  for (const [single, listing] of [
    ["$eq", "$in"],
    ["$ne", "$nin"],
  ]) {
    const spellings = listing in cast ? [] : spellingsOf(field, cast[single]);
    if (spellings.length > 1 && delete cast[single]) cast[listing] = spellings;
  }
  return cast;
}

/** The operators that do not read a value's content, or whose operands go through the field's `operand`. */
const CHECKED = ["$exists", "$type", "$size", "$not", "$elemMatch", ...COMPARING, ...LISTING];

/** Refuses the conditions on a user's type that no `operand` sees, and that would silently match nothing. */
function checkCustomCondition(field: Field, condition: unknown, path: string): void {
  const readsBytes = isOperators(condition) && Object.keys(condition).some((key) => !CHECKED.includes(key));
  if (readsBytes || isPattern(condition)) refuseIncomparable(field, path, "a filter");
  if (field.kind !== "any" || isPlainData(condition)) return;
  throw new QueryError(`The variants give "${path}" different types. Name the variant first, or in the same filter.`);
}

export function castEqual(field: Field, given: unknown, path: string): unknown {
  return castOperand(field, normalized(field, given), path);
}

/** To the server an object with its keys in another order is another value. Poutine writes the declared order, so that is listed first. */
export function spellingsOf(field: Field, given: unknown): unknown[] {
  if (!isContainer(given) || !innerFields(field)) return [given];
  const holder = Array.isArray(given) ? field : (field.item ?? field);
  const declared = toStored(holder, toLive(holder, given));
  return isSame(declared, given) && !isSameKey(declared, given) ? [declared, given] : [given];
}

/** Casts only text. The server judges any other operand. */
function castOwnOperand(operator: string, operand: unknown, path: string): unknown {
  const type = OPERANDS[operator];
  const cast = (one: unknown): unknown => {
    if (typeof one !== "string") return one;
    // `$type` takes names too, and `$exists` takes 0 and 1.
    const value = type.cast(one) ?? NUMBER.cast(one) ?? (operator === "$type" ? one : undefined);
    if (value !== undefined) return value;
    throw new QueryError(`The ${operator} of "${path}" must be ${type.expected}, but is other text.`);
  };
  return Array.isArray(operand) ? operand.map(cast) : cast(operand);
}

/** What `$elemMatch` and `$pull` take: a condition on an item, or a filter on its fields. */
export function castItemCondition(item: Field, condition: unknown, path: string, depth = 0): unknown {
  const onFields =
    isPlainObject(condition) &&
    (!isOperators(condition) || LOGICAL_OPERATORS.some((operator) => operator in condition));
  if (!onFields || !(item.fields ?? item.kind === "any")) return castCondition(item, condition, path, depth);
  return castFilter(item.fields ?? new FieldTable([]), condition, path, depth);
}

/** A selector lists each hex id twice, the second time as an `ObjectId`. A typed field can hold only one of the two forms. */
function withoutTwins({ kind, custom }: Field, list: readonly unknown[]): unknown[] {
  const isTwin = (value: unknown, text: unknown): boolean =>
    isObjectId(value) && isHexId(text) && value.toHexString() === text.toLowerCase();
  const isTyped = kind === "string" || kind === "objectId" || custom !== undefined;
  return Array.from(list).filter((value, place) => !isTyped || !isTwin(value, list[place - 1]));
}
