import type { Document } from "mongodb";
import type { Find } from "../operation/operation";
import { distinctItems } from "../query/id-filters";
import { totalOrder } from "../query/sort";
import { sortOf } from "./options";

const PARENT = "__poutine_parent";

/** Keeps each parent's first rows on the server, which holds no more than those while it scans. */
export function perParentStages(
  { filter, sort, skip, limit = 0 }: Find,
  per: NonNullable<Find["per"]>,
  projection: Document | undefined,
): Document[] {
  const order = sortOf(totalOrder(sort));
  return [
    { $match: filter },
    { $set: { [PARENT]: distinctItems(per.key) } },
    { $unwind: `$${PARENT}` },
    { $match: { [PARENT]: { $in: per.values } } },
    { $group: { _id: `$${PARENT}`, rows: { $topN: { n: skip + limit, sortBy: order, output: "$$ROOT" } } } },
    { $unwind: "$rows" },
    { $group: { _id: "$rows._id", row: { $first: "$rows" } } },
    { $replaceWith: "$row" },
    { $sort: order },
    { $unset: PARENT },
    ...(projection ? [{ $project: projection }] : []),
  ];
}
