import type { Document } from "mongodb";
import { writtenPaths } from "../../query/change";
import { copyValue, isPlainData } from "../../values/copy";
import { isSame } from "../../values/equality";
import { bsonType, isPlainObject, mapValues, childOf, setOwn } from "../../values/objects";
import { overlaps } from "../../values/paths";
import type { PendingCheck } from "../../values/validation-errors";
import { castEqual, castItemCondition, spellingsOf } from "../cast-filter";
import { checkValue, undeclaredPath } from "../check";
import { checkEdit, MARK } from "../check-edit";
import { checkExpression, holdsIncomparable, refuseIncomparable, refuseIncomparableAt } from "../custom/comparing";
import { withDefaults } from "../defaults";
import { withoutOptions } from "../descriptor";
import { asStored, type Field, type FieldTable, holdsCustom } from "../field";
import { normalizes } from "../normalizer";
import { declaredPath, type Marks, resolvePath } from "../paths";
import { ANYTHING } from "../types/any";
import { castValue, LENIENT, presented, toLive, toStored } from "../values";

const NORMALIZED = "is normalized, which a value that the server works out cannot be. Give it a value with $set";
const UNCONVERTED = "has a type whose store a pipeline cannot call. Give it a value with the operator $set";

const OF_ANOTHER = "is not a field of the variant that the filter names";
const DIFFERS = "is stored in another form by each variant. Name the variant in the filter, or in arrayFilters";

/** What a write may name: a class's own fields, among all those that its rows may have. */
export interface Writable {
  readonly fields: FieldTable;
  readonly rowFields: FieldTable;
  readonly open: boolean;
  readonly settings: { readonly discriminator?: string; readonly undeclared?: string };
}

/** Converts update operators to stored names and types, and returns the checks of their values too. */
export function castOperators(
  writable: Writable,
  change: Document,
  marks: Marks,
): { change: Document; checks: PendingCheck[] } {
  const caster = new OperatorCaster(writable, marks);
  const cast = mapValues(change, (fields, operator) => {
    if (!operator.startsWith("$") || !isPlainObject(fields)) return fields;
    const stored: Document = {};
    for (const [path, operand] of Object.entries(fields)) {
      if (isDropped(writable, operator, path)) continue;
      const { stored: key, field } = caster.target(path);
      setOwn(stored, key, field && operand !== undefined ? caster.operand(operator, field, operand, path) : operand);
    }
    return stored;
  });
  return { change: cast, checks: caster.checks };
}

/** Only values are dropped. Any other operator on an undeclared path is code with a mistake. */
function isDropped({ settings, rowFields }: Writable, operator: string, path: string): boolean {
  if (settings.undeclared !== "drop" || (operator !== "$set" && operator !== "$setOnInsert")) return false;
  const { field, trail } = resolvePath(rowFields, path);
  return field === undefined && !trail.at(-1)?.entry;
}

/** A pipeline's values are the server's to work out. Only the names that it sets can be checked. */
export function pipelineChecks(writable: Writable, stages: readonly unknown[], marks: Marks): PendingCheck[] {
  const table = writable.rowFields;
  const caster = new OperatorCaster(writable, marks, true);
  for (const stage of stages) {
    const fields: unknown = isPlainObject(stage) ? (stage.$set ?? stage.$addFields) : undefined;
    for (const path of isPlainObject(fields) ? Object.keys(fields) : []) {
      const { stored, field } = caster.target(path);
      if (field && normalizes(field)) caster.refuse(path, NORMALIZED);
      const value = childOf(fields, path);
      if (field && (holdsIncomparable(field) || (holdsCustom(field) && !isPlainData(value))))
        caster.refuse(path, UNCONVERTED);
      else checkExpression(table, value);
      if (stored !== path) caster.refuse(path, `is stored as "${stored}", which is the name that a pipeline must use`);
    }
  }
  const written = stages.every(isPlainObject) ? writtenPaths(stages as Document[]) : [];
  for (const path of written ?? []) {
    caster.refuseVariantField(path);
    if (isEmbeddedMark(resolvePath(table, path, "key").field)) caster.refuse(path, MARK);
  }
  for (const { path } of table.immutable) {
    if (written?.some((other) => overlaps(other, path)) ?? true)
      caster.refuse(declaredPath(table, path), "is immutable, and this pipeline could change it. Use $set");
  }
  return caster.checks;
}

/** The mark of a whole row is left out here, since it is refused as an immutable field. */
function isEmbeddedMark(field: Field | undefined): boolean {
  return field?.checkEdit !== undefined && !field.immutable;
}

class OperatorCaster {
  readonly checks: PendingCheck[] = [];

  constructor(
    private readonly writable: Writable,
    private readonly marks: Marks,
    /** A pipeline's path reaches every item of an array by itself. */
    private readonly spreading = false,
  ) {}

  refuse(path: string, message: string): void {
    this.checks.push((errors) => errors.add(path, message));
  }

  /** Refuses a path that only a variant declares, and returns whether it did. */
  refuseVariantField(path: string): boolean {
    const { fields, rowFields, settings } = this.writable;
    if (fields === rowFields || resolvePath(fields, path).field || !resolvePath(rowFields, path).field) return false;
    this.refuse(
      path,
      `is a variant's field. Write through that class, or give the filter its "${settings.discriminator}"`,
    );
    return true;
  }

  target(path: string): { stored: string; field: Field | undefined } {
    const { fields, open } = this.writable;
    const { stored, field, trail, spreads } = resolvePath(fields, path, "name", this.marks);
    if (this.refuseVariantField(path)) return { stored, field };
    if (trail.some((one) => one.stored === false)) this.refuse(path, "is not stored, so it cannot be updated");
    else if (field === undefined && !open)
      this.refuse(path, resolvePath(fields, path).field ? OF_ANOTHER : undeclaredPath(fields, path));
    // Where the array is missing, the server would put an object in its place.
    else if (spreads && !this.spreading)
      this.refuse(path, "is inside an array, so it needs a position: 0, $, $[] or $[name]");
    return { stored, field };
  }

  operand(operator: string, field: Field, operand: unknown, path: string): unknown {
    const loose = field.kind === "any";
    const fits = (kind: string, suits: boolean): boolean => {
      if (!suits && !loose) this.refuse(path, `is not ${kind}, so it cannot take ${operator}`);
      return suits;
    };
    const item = field.item ?? ANYTHING;
    if (holdsIncomparable(field)) refuseComparing(operator, field, operand, path);
    switch (operator) {
      case "$set":
      case "$setOnInsert":
      case "$min":
      case "$max":
        return this.#assigned(field, operand, path);
      case "$unset":
        this.#assigned(field, undefined, path);
        return operand;
      case "$inc":
      case "$mul":
        if (!fits("a number", !!field.numeric)) return operand;
        // An amount to add is a value of the field's type, but a factor is a plain number.
        return this.#assigned(amountFor(operator === "$mul" ? asStored(field) : field), operand, path);
      case "$push":
      case "$addToSet":
        if (!fits("an array", field.kind === "array")) return operand;
        if (!isPlainObject(operand) || !Array.isArray(operand.$each)) return this.#assigned(item, operand, path);
        return {
          ...operand,
          $each: Array.from(operand.$each, (one) => this.#assigned(item, one, path)),
          ...(item.fields && isPlainObject(operand.$sort) && { $sort: storedKeys(item.fields, operand.$sort) }),
        };
      case "$pop":
        fits("an array", field.kind === "array");
        return operand;
      case "$bit":
        fits("a number", !!field.numeric);
        return operand;
      case "$pull":
        return fits("an array", field.kind === "array") ? castItemCondition(item, operand, path) : operand;
      case "$pullAll":
        if (!fits("an array", field.kind === "array") || !Array.isArray(operand)) return operand;
        return operand.flatMap((one) => spellingsOf(item, castEqual(item, one, path)));
      case "$currentDate":
        fits("a date", field.kind === "date" && (operand as Document | null)?.$type !== "timestamp");
        return operand;
      case "$rename":
        return typeof operand === "string" ? this.#renamed(field, path, operand) : operand;
      default:
        return operand;
    }
  }

  /** An object that is written whole counts as new, so it gets its defaults. */
  #assigned(field: Field, given: unknown, path: string): unknown {
    // Where no filter names the variant, the value has to suit each one.
    const { declarations = [field] } = field;
    const cast = (one: Field): unknown =>
      presented(one, castValue(one, withDefaults(one, presented(one, copyValue(given, undefined, path)))));
    const values = declarations.map((one) => (given === undefined ? given : cast(one)));
    const stored = declarations.map((one, place) => toStored(one, values[place]));
    this.checks.push((errors) => {
      for (const [place, one] of declarations.entries()) {
        checkValue(one, values[place], path, { errors });
        checkEdit({ field: one, value: values[place], before: undefined }, path, { errors, isStored: false });
      }
      if (declarations.length > 1 && !Object.hasOwn(errors.byPath, path) && !storeAlike(declarations, stored))
        errors.add(path, DIFFERS);
    });
    // A Double suits a Number too, but not the other way round.
    return stored.find(bsonType) ?? stored[0];
  }

  #renamed(from: Field, path: string, to: string): string {
    const { stored, field } = this.target(to);
    this.#assigned(from, undefined, path);
    if (field && field.kind !== "any" && !isSameType(field, from)) this.refuse(to, `has another type than "${path}"`);
    if (field && normalizes(field)) this.refuse(to, NORMALIZED);
    if (isEmbeddedMark(field)) this.refuse(to, MARK);
    return stored;
  }
}

/** Whether the variants store a value alike. A type that is not comparable never stores a value alike twice. */
function storeAlike(declarations: readonly Field[], stored: readonly unknown[]): boolean {
  const [first] = declarations;
  if (!holdsIncomparable(first)) return stored.every((one) => isSame(one, stored[0]));
  const loaded = stored.map((one) => toLive(first, one, LENIENT));
  return declarations.every((field, place) => isSameType(field, first) && isSame(loaded[place], loaded[0]));
}

/** Compares the kinds of two fields, and the users' types at any depth in them. */
function isSameType(one: Field, other: Field): boolean {
  if (one.kind !== other.kind || one.custom !== other.custom) return false;
  if (!holdsCustom(one) && !holdsCustom(other)) return true;
  if (one.recursion ?? other.recursion) return one.embedded === other.embedded;
  const [each, otherEach] = [one.item ?? one.entry, other.item ?? other.entry];
  if (each && otherEach) return isSameType(each, otherEach);
  return (one.fields?.list ?? []).every((child) => isSameType(child, other.fields?.storedAs(child.key) ?? child));
}

/** The operators that read a stored value, or write one that the server works out. */
const COMPUTING = ["$min", "$max", "$addToSet", "$inc", "$mul", "$bit", "$currentDate"];

function refuseComparing(operator: string, field: Field, operand: unknown, path: string): void {
  if (COMPUTING.includes(operator)) refuseIncomparable(field, path, operator);
  const order = operator === "$push" && childOf(operand, "$each") ? childOf(operand, "$sort") : undefined;
  if (isPlainObject(order))
    for (const key of Object.keys(order)) refuseIncomparableAt(field.item?.fields, key, "$sort");
  else if (order !== undefined) refuseIncomparable(field, path, "$sort");
}

function storedKeys(table: FieldTable, sort: Document): Document {
  return Object.fromEntries(Object.entries(sort).map(([path, order]) => [resolvePath(table, path).stored, order]));
}

const amounts = new WeakMap<Field, Field>();

/** What is added to a field has its type, but none of its rules. */
function amountFor(field: Field): Field {
  const amount = amounts.get(field) ?? { ...withoutOptions(field), required: true };
  amounts.set(field, amount);
  return amount;
}
