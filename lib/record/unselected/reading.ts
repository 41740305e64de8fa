// A field with `select: false` is left out of every read that does not name it.

import takeWhile from "lodash/takeWhile";
import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import {
  type Aggregate,
  type Handler,
  immediate,
  isRead,
  type Operation,
  returnsRows,
} from "../../operation/operation";
import { coverage, serverProjection } from "../../query/projection";
import type { Query } from "../../query/query";
import { expressionReferences, WHOLE_ROW } from "../../query/references";
import type { Sort } from "../../query/sort";
import { allFields, type Field, type FieldTable, innerFields } from "../../schema/field";
import { declaredPath, resolvePath } from "../../schema/paths";
import { distinctValues } from "../../values/equality";
import { dropPath, isWithin, overlaps } from "../../values/paths";
import { definitionIn } from "../definition/definition";

const SUMMARIZING = ["$group", "$bucket", "$bucketAuto", "$count", "$sortByCount"];

type Naming = Pick<Query, "fields" | "withFields" | "isJoined">;

/** The stored paths that a query must not load. */
export function unselectedBy(table: FieldTable, { fields = [], withFields = [], isJoined }: Naming): string[] {
  const named = [...fields, ...withFields];
  const around = (path: string): string[] => {
    if (named.includes(path)) return [];
    if (!named.some((one) => isWithin(one, path))) return [path];
    // Only a part of the field was named, so its other parts stay unloaded.
    const { field } = resolvePath(table, path, "key");
    return ((field && innerFields(field)?.list) ?? []).flatMap(({ key }) => around(`${path}.${key}`));
  };
  return (isJoined ? hiddenPaths(table) : table.unselected).flatMap(around);
}

function hiddenPaths(table: FieldTable): string[] {
  return [...table.unselected, ...allFields(table).flatMap(({ field, path }) => (field.hidden ? path : []))];
}

/** The query, without the fields that it must not load, and with the fields that `withFields` adds. */
export function selecting<Q extends Query>(table: FieldTable, query: Q): Q {
  const { fields, withFields, omit } = query;
  if (table.unselected.length === 0 && withFields === undefined && !query.isJoined) return query;
  return {
    ...query,
    fields: fields && withFields ? [...fields, ...withFields] : fields,
    omit: [...omit, ...unselectedBy(table, query)],
  };
}

export function unselectedStep(operation: Operation): Handler | undefined {
  const table = definitionIn(operation)?.rowFields;
  if (table === undefined) return undefined;
  if (returnsRows(operation) || operation.kind === "aggregate") {
    const selected = selecting(table, operation);
    if (selected === operation) return undefined;
    const [unwritten] = operation.kind === "aggregate" ? lostByWriting(table, operation) : [];
    if (unwritten !== undefined) {
      const message = `$out and $merge would write rows without "${declaredPath(table, unwritten)}", which has select: false. Name it in withFields to write it, or in omit to drop it.`;
      return () => Promise.reject(new QueryError(message));
    }
    return immediate((next) =>
      next(selected.kind === "aggregate" ? filteredFirst(selected, operation.omit) : selected),
    );
  }
  if (table.unselected.length === 0) return undefined;
  if (operation.kind === "distinct") {
    const { field } = operation;
    const inside = unselectedBy(table, operation).filter((path) => path.startsWith(`${field}.`));
    return immediate(async (next) => {
      const result = await next(operation);
      for (const path of inside) dropPath(result.value, path.slice(field.length + 1));
      return inside.length > 0 ? { ...result, value: distinctValues(result.value as unknown[]) } : result;
    });
  }
  const [path] = operation.kind === "mapReduce" ? unselectedBy(table, operation) : [];
  if (path === undefined) return undefined;
  const message = `The functions of mapReduce see whole rows, but "${declaredPath(table, path)}" has select: false. Name it in withFields, or use aggregate.`;
  return () => Promise.reject(new QueryError(message));
}

/** The paths that only `select: false` leaves out of the rows that a pipeline writes. */
function lostByWriting(table: FieldTable, operation: Aggregate): string[] {
  if (isRead(operation) || isSummary(operation.pipeline)) return [];
  return unselectedBy(table, operation).filter((path) => coverage(operation, path) !== "none");
}

/** Whether a pipeline makes rows of its own, and takes no whole row along. */
function isSummary(pipeline: readonly Document[]): boolean {
  const isSummarizing = pipeline.some((stage) => SUMMARIZING.some((name) => name in stage));
  return isSummarizing && !expressionReferences(pipeline).some(({ path }) => path === WHOLE_ROW);
}

/** A token holds the last row's sort keys, which whoever has the token can read. */
export function refuseUnselectedKeys(table: FieldTable, query: Query, sort: Sort): void {
  const path = unselectedBy(table, query).find((one) => sort.some(([key]) => overlaps(key, one)));
  if (path === undefined) return;
  throw new QueryError(
    `The token of a scroll would hold "${declaredPath(table, path)}", which has select: false. Sort by another field, use paginate, or name it in withFields.`,
  );
}

/** The leading `$match` stages of a caller's own pipeline are filters, and so may use the fields that are then left out. */
function filteredFirst(selected: Aggregate, omit: readonly string[]): Aggregate {
  const { pipeline, renaming } = selected;
  const unselected = selected.omit.slice(omit.length);
  const leading = takeWhile(pipeline, (stage) => "$match" in stage).length;
  if (renaming || leading === 0 || unselected.length === 0) return selected;
  const $project = serverProjection({ fields: undefined, omit: unselected }).server;
  return { ...selected, omit, pipeline: pipeline.toSpliced(leading, 0, { $project }) };
}

/** The table without the fields at these stored paths, so that a pipeline which names one is told that it is not there. */
export function withoutUnselected(table: FieldTable, paths: readonly string[], prefix = ""): FieldTable {
  if (!paths.some((path) => path.startsWith(prefix))) return table;
  const inside = (field: Field, path: string): Field => {
    if (field.item) return { ...field, item: inside(field.item, path) };
    return field.fields ? { ...field, fields: withoutUnselected(field.fields, paths, `${path}.`) } : field;
  };
  return table.changed((list) =>
    list.filter(({ key }) => !paths.includes(prefix + key)).map((field) => inside(field, prefix + field.key)),
  );
}
