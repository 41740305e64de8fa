// The server compares stored values, so with `comparable: false` it would silently find nothing, or sort at random.
import { QueryError } from "../../errors";
import { expressionReferences } from "../../query/references";
import { isPlainData } from "../../values/copy";
import { describe, isContainer } from "../../values/objects";
import { asking, type Field, type FieldTable, holdsCustom } from "../field";
import { holdsCustomAt, resolvePath } from "../paths";

export const holdsIncomparable = asking(({ custom }) => custom?.comparable === false);

/** Ends a sentence that starts with a path. `use` is what needs the comparison, such as "a sort". */
export function notComparable({ typeName }: Field, use: string): string {
  const what = typeName ? `has the type ${typeName}, which is` : "holds values whose type is";
  return `${what} not comparable, so ${use} cannot use it. Keep a comparable value, such as a keyed hash, in another field.`;
}

export function refuseIncomparable(field: Field | undefined, path: string, use: string): void {
  if (field && holdsIncomparable(field)) throw new QueryError(`"${path}" ${notComparable(field, use)}`);
}

export function refuseIncomparableAt(table: FieldTable | undefined, path: string, use: string): void {
  if (table?.list.some(holdsIncomparable)) refuseIncomparable(resolvePath(table, path).field, path, use);
}

/** The operators that hand a value on. Any other operator would work on the stored bytes. */
const PASSING = ["$first", "$last", "$push", "$ifNull", "$cond", "$arrayElemAt", "$slice", "$concatArrays"];
/** The operators that do not read a value's content. */
const OUTWARD = ["$type", "$size", "$isArray"];

/**
 * Checks the paths in an aggregation expression. `use` names what compares the expression's result, if anything does.
 * The server works on stored values, so an instance beside a field of a user's type is refused too.
 */
export function checkExpression(table: FieldTable | undefined, expression: unknown, use?: string): void {
  if (!table?.list.some(holdsCustom)) return;
  const custom = expressionReferences(expression).find(({ path }) => holdsCustomAt(table, path));
  if (custom === undefined) return;
  const visit = (part: unknown, comparer: string | undefined): void => {
    if (isContainer(part)) {
      for (const [key, operand] of Object.entries(part)) {
        if (key === "$literal" || OUTWARD.includes(key)) visit(operand, undefined);
        else visit(operand, key.startsWith("$") && !PASSING.includes(key) ? key : comparer);
      }
    } else if (typeof part === "object" && !isPlainData(part)) {
      throw new QueryError(
        `An expression on "${custom.path}" has ${describe(part)}, but works on stored values. Give it the value as it is stored.`,
      );
    } else if (comparer !== undefined) {
      for (const { path } of expressionReferences(part)) refuseIncomparableAt(table, path, comparer);
    }
  };
  visit(expression, use);
}
