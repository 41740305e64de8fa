// The fields that `bucket` and `window` work out, each from one operator.

import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { describe, isOperators, isPlainObject } from "../../values/objects";
import { NAME } from "../descriptor";
import type { Field } from "../field";
import { resolvePath } from "../paths";
import { groupStages } from "./links";
import type { Shape } from "./shape";

export interface Output {
  readonly name: string;
  readonly operator: string;
  readonly expression: Document;
  readonly field: Field;
}

export function outputOf(shape: Shape, name: string, given: unknown, call: string): Output {
  if (!NAME.test(name) || name === "_id")
    throw new QueryError(
      `${call} takes the names of new fields, with no dot or leading $ and other than _id, but got ${JSON.stringify(name.slice(0, 80))}.`,
    );
  if (!isOperators(given) || Object.keys(given).length !== 1)
    throw new QueryError(
      `"${name}" of ${call} must be an object with one operator, such as { $sum: "$total" }, but is ${describe(given)}.`,
    );
  const expression = shape.expression(given, call) as Document;
  // An accumulator gives the same type here as in a group.
  const field = groupStages(shape, null, { value: given }).shape.typeOf("$value");
  return { name, operator: Object.keys(expression)[0], expression, field };
}

export function entriesOf(given: unknown, usage: string): [name: string, value: unknown][] {
  if (isPlainObject(given)) return Object.entries(given);
  throw new QueryError(`${usage}, but got ${describe(given)}.`);
}

/** Checks a path at which each row must have one value to compare. */
export function singlePath(shape: Shape, given: unknown, call: string): string {
  const path = shape.comparedPath(given, call);
  if (!shape.fields || !resolvePath(shape.fields, path).trail.some(({ item }) => item)) return path;
  throw new QueryError(
    `${call} needs one value for each row, but "${path}" is or lies in an array. Unwind that first.`,
  );
}
