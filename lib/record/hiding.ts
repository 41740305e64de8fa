// Under `lean({ hidden: false })`, the reads that make no row of the class leave out its hidden fields too.
import { QueryError } from "../errors";
import type { Handler, Operation } from "../operation/operation";
import { mapRows } from "../operation/result";
import type { FieldTable } from "../schema/field";
import { dropHidden, hasHidden, hidingStages, withJson } from "../schema/hidden";
import { resolvePath } from "../schema/paths";
import type { LeanOptions } from "../types/plain";
import { distinctValues } from "../values/equality";
import { definitionIn } from "./definition";

export function hidingStep(operation: Operation): Handler | undefined {
  const { lean } = operation as { lean?: LeanOptions };
  const fields = lean?.hidden === false ? definitionIn(operation)?.rowFields : undefined;
  if (fields === undefined) return undefined;
  if (operation.kind === "aggregate") {
    const hiding = hidingStages(fields);
    const hidden =
      hiding.length > 0 ? { ...operation, renaming: [...hiding, ...(operation.renaming ?? [])] } : operation;
    return async (next) => mapRows(await next(hidden), (rows) => rows.map(withJson));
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

/** A hidden field that is asked for by its name is given, as it is by `max`. */
function shownValues(fields: FieldTable, path: string, values: unknown[]): unknown[] {
  const { field, trail } = resolvePath(fields, path, "key");
  if (!field || !hasHidden(field) || trail.some(({ hidden }) => hidden)) return values;
  for (const value of values) dropHidden(field.item ?? field, value);
  return distinctValues(values);
}
