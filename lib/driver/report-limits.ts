// The sizes at which MongoDB gives up on `facets`, `bucket` and `window`.

import type { MongoServerError } from "mongodb";
import { QueryError } from "../errors";
import type { Operation } from "../operation/operation";
import { uses } from "../query/filters";

const ROW_TOO_LARGE = 10334;
const FACET_TOO_LARGE = 4031700;
/** A stage needs over 100 MB and may not use the disk, or cannot move enough to it. */
const OUT_OF_MEMORY: unknown[] = [146, 292, 5414201, 5643011];

export function limitOfReport(cause: MongoServerError, operation: Operation): QueryError | undefined {
  if (operation.kind !== "aggregate") return undefined;
  const { pipeline } = operation;
  const endsInFacets = "$facet" in (pipeline.at(-1) ?? {});
  const because = (message: string): QueryError => new QueryError(message, { cause });
  if (cause.code === FACET_TOO_LARGE || (cause.code === ROW_TOO_LARGE && endsInFacets)) {
    const limit = cause.code === FACET_TOO_LARGE ? "100 MB while it is built" : "16 MB";
    return because(
      `The rows of all facets, or of all ranges of a bucket, make one document, which is over MongoDB's limit of ${limit}. Shorten the large one with limit or fields, or run it as a query of its own.`,
    );
  }
  if (!OUT_OF_MEMORY.includes(cause.code) || !uses(pipeline, ["$facet", "$setWindowFields"])) return undefined;
  return because(
    `A stage of facets, bucket or window is over MongoDB's limit of 100 MB of memory. Filter the rows or drop fields before it, and collect less with $push or $addToSet. Sorts and groups can use the disk with options({ allowDiskUse: true }).`,
  );
}
