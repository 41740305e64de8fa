import { QueryError } from "../../errors";
import { writeInChunks } from "../../operation/chunks";
import { acknowledged, forFilter, performInternal } from "../../operation/internal";
import { addedFields, refuseFilterByAdded } from "../../operation/joining";
import {
  asUpdate,
  type Filtered,
  type Handler,
  hasFilter,
  type Next,
  type Operation,
  returnsRows,
  type RowChange,
} from "../../operation/operation";
import type { Result } from "../../operation/result";
import { filtersForRows, rowStillMatching } from "../../operation/row-identity";
import { writeWindow } from "../../operation/window";
import { uses } from "../../query/filters";
import { nearPath, withinCircle } from "../../query/near";
import { hasWindow } from "../../query/query";
import { resolvePath } from "../../schema/paths";
import { definitionIn } from "../definition/definition";
import { computingStages, sortKeyFields, withLookups } from "./lookup";

/** Gives an operation the stages of its joins, counts and sort keys, once the related models' hooks have had their say. */
export function joinStep(operation: Operation): Handler | undefined {
  if (!hasFilter(operation)) return undefined;
  const isComputed =
    operation.computed !== undefined || operation.near?.distance !== undefined || isNearWrite(operation);
  if (!isComputed && !(operation.kind === "aggregate" && uses(operation.pipeline, ["$join"]))) return undefined;
  return async (next) => {
    const joined =
      operation.kind === "aggregate"
        ? { ...operation, pipeline: await withLookups(operation.pipeline, operation) }
        : operation;
    return isComputed ? withComputed(joined, next) : next(joined);
  };
}

async function withComputed(operation: Filtered, next: Next): Promise<Result> {
  const [shown, hidden] = [addedFields({ ...operation, search: undefined }), sortKeyFields(operation)];
  const { kind, sort, fields, omit } = operation;
  const isSorted = sort.some(([path]) => shown.includes(path) || hidden.includes(path));
  refuseUnfit(operation, shown, isSorted);
  if (kind === "find" || kind === "aggregate" || kind === "explain") {
    const computing = await computingStages(operation, true);
    return next({ ...operation, computing, fields: fields && [...fields, ...shown], omit: [...omit, ...hidden] });
  }
  if (kind === "update" || kind === "remove") {
    const isOrdered = isSorted || isNearWrite(operation);
    if (!isOrdered) return next(operation);
    if (operation.multi && !hasWindow(operation) && !mayMeetShapes(operation)) return next(unordered(operation));
    return writeChosen({ ...operation, computing: await computingStages(operation, false) }, next);
  }
  if (!isSorted) return next(operation);
  if (kind === "count" || !hasWindow(operation)) return next({ ...operation, sort: [] });
  return next({ ...operation, computing: await computingStages(operation, false) });
}

function isNearWrite({ kind, near }: Filtered): boolean {
  return near !== undefined && (kind === "update" || kind === "remove");
}

function mayMeetShapes(write: RowChange): boolean {
  const [path, fields] = [write.near && nearPath(write.filter), definitionIn(write)?.rowFields];
  return path !== undefined && !(fields && resolvePath(fields, path, "key").field?.kind === "point");
}

/** The write without what orders its rows. A router refuses to write by distance. */
function unordered(write: RowChange): RowChange {
  const filter = write.near ? withinCircle(write.filter, mayMeetShapes(write)) : write.filter;
  return { ...write, filter, sort: [], computing: undefined, near: undefined };
}

/** The server's writes cannot join, so the rows are chosen first, and then written if they still meet the filter. */
function writeChosen(write: RowChange, next: Next): Promise<Result> {
  const { filter, sort, skip, near, computing, related } = write;
  const options = { ...forFilter(write.options), collation: write.options.collation };
  const each = unordered(acknowledged(write));
  return writeWindow(each, {
    async choose(window) {
      const query = { filter, sort, skip, near, computing, related, options, ...window };
      return (await performInternal(write, query, { kind: "find" })).rows;
    },
    write(rows, still) {
      const filters = write.multi ? filtersForRows(write, rows, still) : [rowStillMatching(write, rows[0], still)];
      return writeInChunks(write, filters, (some) => next({ ...each, filter: some, skip: 0, limit: undefined }));
    },
  });
}

function refuseUnfit(operation: Filtered, shown: readonly string[], isSorted: boolean): void {
  const { kind, slices } = operation;
  refuseFilterByAdded(operation);
  if (operation.kind === "distinct") refuseFilterByAdded(operation, [operation.field]);
  const isOfFind = kind === "find" && !operation.archived;
  const wouldLack = shown.length > 0 && returnsRows(operation) && !isOfFind;
  const cannotSort =
    (isSorted || isNearWrite(operation)) &&
    (kind === "watch" || kind === "mapReduce" || (kind === "find" && !isOfFind) || asUpdate(operation).upsert);
  if (!wouldLack && !cannotSort && !(slices && isOfFind)) return;
  throw new QueryError(
    "A count of related rows, a distance and a sort by a relation are worked out as rows are read. Leave them out of a feed, history, mapReduce, an upsert, a write that returns its row, and a read with slice or elemMatch.",
  );
}
