// A stage that must come first runs before the rows get their declared names, so it needs the stored names.

import type { Document } from "mongodb";
import { type Clause, isFilterList, LOGICAL_OPERATORS } from "../../query/filters";
import { isFusion, mapInputs } from "../../query/pipeline";
import { castFilter } from "../../schema/cast-filter";
import { castGeoNear } from "../../schema/cast-pipeline";
import type { FieldTable } from "../../schema/field";
import { resolvePath } from "../../schema/paths";
import { isMap, isPlainObject, mapValues } from "../../values/objects";

const PATH = /^(\$\$ROOT\.|\$\$CURRENT\.|\$(?!\$))(.+)$/s;

/** The options of a search index name paths as that index does, and are left alone. */
export function inStoredNames(first: Document, table: FieldTable): Document {
  // A $match was cast as it joined the chain, and a setter must not run twice.
  return isPlainObject(first.$match) ? { $match: withKeys(first.$match, table) } : castStage(first, table);
}

function castStage(stage: Document, table: FieldTable): Document {
  if (isFusion(stage)) return mapInputs(stage, (input) => input.map((inner) => castStage(inner, table)));
  const { $match, $sort, $geoNear, $score } = stage;
  if (isPlainObject($match)) return { $match: castFilter(table, withExpressions($match, table)) };
  if (isPlainObject($score)) return { $score: withPaths($score, table) };
  if (isPlainObject($sort) || isMap($sort)) {
    const keys = isMap($sort) ? [...$sort] : Object.entries($sort);
    return { $sort: new Map(keys.map(([path, direction]) => [resolvePath(table, String(path)).stored, direction])) };
  }
  if (!isPlainObject($geoNear)) return stage;
  const query = isPlainObject($geoNear.query) && { query: withExpressions($geoNear.query, table) };
  return { $geoNear: castGeoNear(table, { ...$geoNear, ...query }) };
}

function withKeys(filter: Document, table: FieldTable): Document {
  const clauses = Object.entries(filter).map(([key, condition]): Clause => {
    if (isBranching(key, condition)) return [key, condition.map((part) => withKeys(part, table))];
    return key === "$expr" ? [key, withPaths(condition, table)] : [resolvePath(table, key).stored, condition];
  });
  return Object.fromEntries(clauses);
}

function withExpressions(filter: Document, table: FieldTable): Document {
  return mapValues(filter, (condition, key) => {
    if (isBranching(key, condition)) return condition.map((part) => withExpressions(part, table));
    return key === "$expr" ? withPaths(condition, table) : condition;
  });
}

function isBranching(key: string, condition: unknown): condition is Document[] {
  return LOGICAL_OPERATORS.includes(key) && isFilterList(condition);
}

function withPaths(expression: unknown, table: FieldTable): unknown {
  if (typeof expression === "string")
    return expression.replace(PATH, (_, start: string, path: string) => start + resolvePath(table, path).stored);
  if (Array.isArray(expression)) return expression.map((item) => withPaths(item, table));
  if (!isPlainObject(expression) || "$literal" in expression) return expression;
  return mapValues(expression, (operand) => withPaths(operand, table));
}
