import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import { QueryError } from "../../errors";
import { expressionReferences, WHOLE_ROW } from "../../query/references";
import { copyStrictly } from "../../values/checked-copy";
import { isOperators, isPlainObject, childOf } from "../../values/objects";
import { fieldPath, headOf } from "../../values/paths";
import { castFilter } from "../cast-filter";
import { checkExpression, refuseIncomparableAt } from "../custom/comparing";
import { type Field, FieldTable, holdsCustom } from "../field";
import { marksIn } from "../marks";
import { type Marks, resolvePath } from "../paths";
import { ANYTHING } from "../types/any";
import { arrayOf } from "../types/array";
import { liveObject, objectOf, rowField } from "../types/object";
import { narrowedToVariants } from "../variants";

/** What is known of the rows at one point of a pipeline. It casts the filters there, and loads the rows that come out. */
export class Shape {
  /** With no fields nothing is known, as on a plain collection. */
  constructor(
    readonly fields?: FieldTable,
    /** What the filters since the last change of the rows have said of their variants, those of items too. */
    private readonly marks?: Marks,
    /** In rows with no `fields`: those that joins have brought, and what was made of them. */
    private readonly joined?: FieldTable,
  ) {}

  /** The fields whose types are known, which need not be all that the rows have. */
  get known(): FieldTable | undefined {
    return this.fields ?? this.joined;
  }

  /** The same rows, ready to know a joined row's fields even if they know none of their own. */
  get forJoin(): Shape {
    return this.known ? this : new Shape(undefined, undefined, new FieldTable([]));
  }

  filter(given: Document): Document {
    const { known } = this;
    return copyStrictly(known ? castFilter(known, given, "", 0, this.marks) : given);
  }

  /** The rows that a filter leaves. If it names a variant, their fields are that one's. */
  matching(filter: Document): Shape {
    return this.fields?.hasVariants
      ? new Shape(narrowedToVariants(this.fields, marksIn(filter)), marksIn(filter, this.marks))
      : this;
  }

  get load(): ((row: Document) => Document) | undefined {
    const { fields, joined } = this;
    if (joined) return (row) => ({ ...row, ...liveObject(joined, row) });
    return fields && ((row) => liveObject(fields.ofVariant(row, "key"), row));
  }

  /** Checks a caller's path. A misspelt path would silently produce nulls and zeros. */
  path(given: unknown, call: string): string {
    const path = fieldPath(given, call);
    if (!this.fields || resolvePath(this.fields, path).field || isPartOfPoint(this.fields, path)) return path;
    const { names } = this.fields;
    throw new QueryError(
      `${call} names "${path.slice(0, 80)}", which is no field of its rows.${suggest(path, names) || ` They have: ${names.join(", ")}.`}`,
    );
  }

  /** Like `path`, for a call that compares the path's values. */
  comparedPath(given: unknown, call: string): string {
    const path = this.path(given, call);
    refuseIncomparableAt(this.fields, path, call);
    return path;
  }

  /** A checked copy of an expression. `use` names what compares its result, if anything does. */
  expression(given: unknown, call: string, use?: string): unknown {
    checkExpression(this.fields, given, use);
    const { expression } = copyStrictly({ expression: given }, call);
    for (const { path } of expressionReferences(expression)) if (path !== WHOLE_ROW) this.path(path, call);
    return expression;
  }

  /** The field whose values an expression gives, where that is known. */
  typeOf(expression: unknown): Field {
    if (isOperators(expression)) return this.#customTypeOf(expression) ?? ANYTHING;
    if (isPlainObject(expression) && this.fields) return this.#customObjectOf(expression) ?? ANYTHING;
    const { known } = this;
    if (!known || typeof expression !== "string") return ANYTHING;
    if (expression === WHOLE_ROW) return this.fields ? rowField(this.fields) : ANYTHING;
    const { field, spreads } = /^\$[^$]/.test(expression)
      ? resolvePath(known, expression.slice(1))
      : { field: undefined, spreads: false };
    if (field === undefined) return ANYTHING;
    return spreads ? { ...arrayOf(field), name: "", key: "" } : field;
  }

  /** A user's type outlasts the operators that only choose among values. A literal among them is a stored value. */
  #customTypeOf(expression: Document): Field | undefined {
    const [[operator, operand]] = Object.entries(expression);
    const operands: unknown[] = operator === "$cond" ? branchesOf(operand) : [operand].flat();
    const chosen = operator === "$arrayElemAt" ? operands.slice(0, 1) : operands;
    const isLiteral = (one: unknown): boolean => expressionReferences(one).length === 0;
    const [field, ...others] = chosen.filter((one) => !isLiteral(one)).map((one) => this.typeOf(one));
    if (!field || !holdsCustom(field) || !others.every(({ custom }) => custom && custom === field.custom))
      return undefined;
    if (operator === "$ifNull" || operator === "$cond") return field;
    return ["$min", "$max", "$first", "$last", "$arrayElemAt"].includes(operator) ? (field.item ?? field) : undefined;
  }

  /** An object such as `{ price: "$price" }` keeps the users' types of its values. */
  #customObjectOf(expression: Document): Field | undefined {
    const children = Object.entries(expression).map(([name, value]) => ({ ...this.typeOf(value), name, key: name }));
    return children.some(holdsCustom) ? rowField(new FieldTable(children)) : undefined;
  }

  /** The same rows, with these fields at these paths. */
  with(fields: readonly (readonly [path: string, field: Field])[]): Shape {
    const { joined } = this;
    const into = (table: FieldTable, [path, field]: (typeof fields)[number]): FieldTable =>
      // An object that is known only in part would lose its other keys in loading.
      joined && path.includes(".") && !table.named(headOf(path)) ? table : placed(table, path, field);
    return new Shape(this.fields && fields.reduce(into, this.fields), undefined, joined && fields.reduce(into, joined));
  }

  /** A shape with no fields, which is typed only if this shape is, at least in part. */
  get emptied(): Shape {
    return new Shape(this.known && new FieldTable([]));
  }
}

/** A point is written whole, so its parts are not declared. A stage may still read them. */
function isPartOfPoint(table: FieldTable, path: string): boolean {
  const [, holder] = /^(.+)\.(?:type|coordinates(?:\.[01])?)$/.exec(path) ?? [];
  const field = holder === undefined ? undefined : resolvePath(table, holder).field;
  return (field?.item ?? field)?.kind === "point";
}

function branchesOf(condition: unknown): unknown[] {
  return Array.isArray(condition) ? condition.slice(1) : [childOf(condition, "then"), childOf(condition, "else")];
}

function placed(table: FieldTable, path: string, field: Field): FieldTable {
  // A mark that a stage has set says nothing of the other fields.
  if (path === table.variety?.field.name) return placed(new FieldTable(table.list), path, field);
  const name = headOf(path);
  if (name === path) return table.with({ ...field, name, key: name });
  const holder = table.named(name);
  // Inside a Map, or a field that holds anything, a path has no declaration of its own to replace.
  if (holder && !holder.fields) return table.with({ ...ANYTHING, name, key: name });
  const inner = placed(holder?.fields ?? new FieldTable([]), path.slice(name.length + 1), field);
  return table.with({ ...objectOf(inner), name, key: name });
}
