import type { Document } from "mongodb";
import { totalOrder } from "../../query/sort";
import type { Operation } from "../operation";
import { sortOf } from "./options";

const PARENT = "__poutine_parent";

/** Keeps each parent's first rows on the server, which holds no more than those while it scans. */
export function perParentStages(
  { filter, sort, skip, limit = 0, per }: Operation,
  projection: Document | undefined,
): Document[] {
  const order = sortOf(totalOrder(sort));
  const key = `$${per?.key}`;
  return [
    { $match: filter },
    // A key that holds several ids gives its row several parents, each once.
    { $set: { [PARENT]: { $cond: [{ $isArray: key }, { $setUnion: [key] }, key] } } },
    { $unwind: `$${PARENT}` },
    { $match: { [PARENT]: { $in: per?.values } } },
    { $group: { _id: `$${PARENT}`, rows: { $topN: { n: skip + limit, sortBy: order, output: "$$ROOT" } } } },
    { $unwind: "$rows" },
    { $group: { _id: "$rows._id", row: { $first: "$rows" } } },
    { $replaceWith: "$row" },
    { $sort: order },
    { $unset: PARENT },
    ...(projection ? [{ $project: projection }] : []),
  ];
}
