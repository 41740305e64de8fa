import type { Document } from "mongodb";

/** What the `distinct` command does, as a pipeline whose rows have the values as their `_id`. */
export function distinctStages(path: string): Document[] {
  const [first, ...rest] = path.split(".");
  return [
    { $project: { value: { $getField: { $literal: first } } } },
    ...rest.flatMap(stepInto),
    { $unwind: { path: "$value", preserveNullAndEmptyArrays: true } },
    { $match: { value: { $exists: true } } },
    { $group: { _id: "$value" } },
    { $sort: { _id: 1 } },
  ];
}

/** In an array, digits name an item, and any other key is looked for in each item. */
function stepInto(key: string): Document[] {
  const field = { $getField: { field: { $literal: key }, input: "$value" } };
  const inObject = { $cond: [{ $eq: [{ $type: "$value" }, "object"] }, field, "$$REMOVE"] };
  if (!/^\d+$/.test(key)) return [{ $unwind: "$value" }, { $project: { value: inObject } }];
  return [
    { $project: { value: { $cond: [{ $isArray: "$value" }, { $arrayElemAt: ["$value", Number(key)] }, inObject] } } },
  ];
}
