// Under `lean({ hidden: false })`, the reads that make no row of the class leave out its hidden fields too.
import { QueryError } from "../errors";
import { type Handler, hasFilter, type Operation } from "../operation/operation";
import { mapRows } from "../operation/result";
import type { FieldTable } from "../schema/field";
import { dropHidden, hasHidden, hidingStages, holdsHidden, withJson } from "../schema/hidden";
import { resolvePath } from "../schema/paths";
import { distinctValues } from "../values/equality";
import { definitionIn } from "./definition/definition";

export function hidingStep(operation: Operation): Handler | undefined {
  const fields =
    hasFilter(operation) && operation.lean?.hidden === false ? definitionIn(operation)?.rowFields : undefined;
  if (fields === undefined) return undefined;
  if (operation.kind === "aggregate") {
    const hiding = hidingStages(fields, operation);
    const hidden =
      hiding.length > 0 ? { ...operation, renaming: [...hiding, ...(operation.renaming ?? [])] } : operation;
    return async (next) => mapRows(await next(hidden), (rows) => rows.map((row) => withJson(row)));
  }
  if (!fields.list.some(hasHidden)) return undefined;
  if (operation.kind === "distinct") {
    return async (next) => {
      const result = await next(operation);
      return { ...result, value: shownValues(fields, operation.field, result.value as unknown[]) };
    };
  }
  if (operation.kind !== "mapReduce") return undefined;
  const message = "mapReduce cannot honour lean({ hidden: false }), since its functions see whole rows. Use aggregate.";
  return () => Promise.reject(new QueryError(message));
}

function shownValues(fields: FieldTable, path: string, values: unknown[]): unknown[] {
  const resolved = resolvePath(fields, path, "key");
  const { field } = resolved;
  if (!field || !holdsHidden(resolved)) return values;
  for (const value of values) dropHidden(field.item ?? field, value);
  return distinctValues(values);
}
