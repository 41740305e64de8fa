import { types } from "node:util";
import type { Document } from "mongodb";
import { isOperators, isPlainObject } from "../values/objects";
import { isFilterList, LOGICAL_OPERATORS } from "./filters";

/** Stands for a use of the row that no list of paths describes, such as `$where` or `$$ROOT`. */
export const WHOLE_ROW = "$$ROOT";

/** These say nothing about what is inside an object or an array's items. */
const OUTWARD = ["$exists", "$size", "$type"];

export interface Reference {
  readonly path: string;
  /** Only whether it is there, or how many items it has. */
  readonly outward?: boolean;
}

/** The paths whose values decide whether a row matches a filter. */
export function filterReferences(filter: Document, prefix = ""): Reference[] {
  return Object.entries(filter).flatMap(([key, condition]): Reference[] => {
    if (LOGICAL_OPERATORS.includes(key) && isFilterList(condition))
      return condition.flatMap((part) => filterReferences(part, prefix));
    if (key === "$expr") return expressionReferences(condition);
    if (key === "$comment" || key === "$sampleRate") return [];
    if (key.startsWith("$")) return [{ path: prefix === "" ? WHOLE_ROW : prefix.slice(0, -1) }];
    return conditionReferences(prefix + key, condition);
  });
}

function conditionReferences(path: string, condition: unknown): Reference[] {
  if (!isOperators(condition)) return [{ path, outward: condition === null }];
  return Object.entries(condition).flatMap(([operator, operand]): Reference[] => {
    if (operator === "$not") return conditionReferences(path, operand);
    if (operator === "$elemMatch" && isPlainObject(operand))
      return [{ path, outward: true }, ...filterReferences(operand, `${path}.`)];
    return [{ path, outward: OUTWARD.includes(operator) || operand === null }];
  });
}

export function expressionReferences(expression: unknown): Reference[] {
  if (typeof expression === "string") {
    const [, variable, path] = /^\$(\$ROOT\.?|\$CURRENT\.?|(?!\$))(.*)$/s.exec(expression) ?? [];
    return variable === undefined ? [] : [{ path: path || WHOLE_ROW }];
  }
  if (types.isMap(expression)) return expressionReferences(Object.fromEntries(expression));
  if (Array.isArray(expression)) return expression.flatMap(expressionReferences);
  if (!isPlainObject(expression)) return [];
  return Object.entries(expression).flatMap(([key, operand]): Reference[] => {
    if (key === "$literal") return [];
    // It can give the keys of an index or a sort.
    if (key === "$meta") return [{ path: WHOLE_ROW }];
    // With no input, it reads a field of the row by a name that need not look like a path.
    if (key === "$getField" && !(isPlainObject(operand) && "input" in operand)) return [{ path: WHOLE_ROW }];
    return expressionReferences(operand);
  });
}
