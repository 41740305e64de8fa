import { QueryError } from "../../errors";
import { writeInChunks } from "../../operation/chunks";
import { acknowledged, forFilter, performInternal } from "../../operation/internal";
import { addedFields } from "../../operation/joining";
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
import { hasWindow } from "../../query/query";
import { filterReferences } from "../../query/references";
import { headOf } from "../../values/paths";
import { computingStages, sortKeyFields, withLookups } from "./lookup";

/** Gives an operation the stages of its joins, counts and sort keys, once the related models' hooks have had their say. */
export function joinStep(operation: Operation): Handler | undefined {
  if (!hasFilter(operation)) return undefined;
  const isComputed = operation.computed !== undefined || operation.near?.distance !== undefined;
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
  const isOfSome = hasWindow(operation) || ((kind === "update" || kind === "remove") && !operation.multi);
  if (!isSorted) return next(operation);
  if (!isOfSome || kind === "count") return next({ ...operation, sort: [] });
  const computing = await computingStages(operation, false);
  return kind === "update" || kind === "remove"
    ? writeChosen({ ...operation, computing }, next)
    : next({ ...operation, computing });
}

/** The server's writes cannot join, so the rows are chosen first, and then written if they still meet the filter. */
function writeChosen(write: RowChange, next: Next): Promise<Result> {
  const { filter, sort, skip, near, computing, related } = write;
  const options = { ...forFilter(write.options), collation: write.options.collation };
  const unordered = { ...acknowledged(write), sort: [], computing: undefined, near: undefined };
  return writeWindow(unordered, {
    async choose(window) {
      const query = { filter, sort, skip, near, computing, related, options, ...window };
      return (await performInternal(write, query, { kind: "find" })).rows;
    },
    write(rows, still) {
      const filters = write.multi ? filtersForRows(write, rows, still) : [rowStillMatching(write, rows[0], still)];
      return writeInChunks(write, filters, (some) => next({ ...unordered, filter: some, skip: 0, limit: undefined }));
    },
  });
}

function refuseUnfit(operation: Filtered, shown: readonly string[], isSorted: boolean): void {
  const { kind, filter, slices } = operation;
  const filtered = filterReferences(filter).find(({ path }) => shown.includes(headOf(path)));
  if (filtered) {
    throw new QueryError(
      `"${filtered.path}" is worked out after the filter, which so cannot use it. Follow it with a stage: .stage({ $match: { … } }).`,
    );
  }
  const isOfFind = kind === "find" && !operation.archived;
  const wouldLack = shown.length > 0 && returnsRows(operation) && !isOfFind;
  const cannotSort =
    isSorted &&
    (kind === "watch" || kind === "mapReduce" || (kind === "find" && !isOfFind) || asUpdate(operation).upsert);
  if (!wouldLack && !cannotSort && !(slices && isOfFind)) return;
  throw new QueryError(
    "A count of related rows, a distance and a sort by a relation are worked out as rows are read. Leave them out of a feed, history, mapReduce, an upsert, a write that returns its row, and a read with slice or elemMatch.",
  );
}
