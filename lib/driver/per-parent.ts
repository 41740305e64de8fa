import type { Document } from "mongodb";
import type { Find } from "../operation/operation";
import { keyPathsOf } from "../operation/row-identity";
import { distinctItems } from "../query/id-filters";
import { totalOrder } from "../query/sort";
import { scratchField } from "../values/scratch-field";
import { sortOf } from "./options";

const PARENT = scratchField("parent");

/** Keeps each parent's first rows on the server, which holds no more than those while it scans. */
export function perParentStages(
  operation: Find,
  per: NonNullable<Find["per"]>,
  projection: Document | undefined,
): Document[] {
  const { filter, sort, skip, limit = 0, computing } = operation;
  const identity = ["_id", ...keyPathsOf(operation)].map((path) => `$rows.${path}`);
  const order = sortOf(totalOrder(sort));
  return [
    { $match: filter },
    ...(computing?.choosing ?? []),
    { $set: { [PARENT]: distinctItems(per.key) } },
    { $unwind: `$${PARENT}` },
    { $match: { [PARENT]: { $in: per.values } } },
    { $group: { _id: `$${PARENT}`, rows: { $topN: { n: skip + limit, sortBy: order, output: "$$ROOT" } } } },
    { $unwind: "$rows" },
    { $group: { _id: identity, row: { $first: "$rows" } } },
    { $replaceWith: "$row" },
    { $sort: order },
    { $unset: PARENT },
    ...(computing?.showing ?? []),
    ...(projection ? [{ $project: projection }] : []),
  ];
}

/** The same rows as an ordinary find, which an index can serve without going through the parent's other rows. */
export function ofOneParent(operation: Find): Find {
  const { sort, skip, limit = 0 } = operation;
  return { ...operation, per: undefined, sort: totalOrder(sort), skip: 0, limit: skip + limit };
}
