// The pipeline that filters a feed on the server.
import type { Document, Timestamp } from "mongodb";
import type { ChangeEvent } from "../../types/feed";
import { scratchField } from "../../values/scratch-field";

/** The field that holds the event's data while its row is the root. The row that arrives still has this field. */
export const EVENT = scratchField("event");

export const TYPES: Record<string, ChangeEvent["type"]> = {
  insert: "insert",
  update: "update",
  replace: "update",
  delete: "remove",
  mark: "remove",
};

const SERVERS_TYPES = ["insert", "update", "replace", "delete", "invalidate"];
const REMOVALS = ["delete", "mark"];

export interface Token {
  readonly _data: string;
}

/** What the pipeline returns. */
export interface SentEvent {
  readonly _id: Token;
  readonly type: string;
  readonly time: Timestamp;
  /** The row's `_id` with its shard key, and the row, in an array because only there can the driver leave objects as their bytes. */
  readonly encoded: [Buffer, Buffer | null];
}

export interface Passing {
  readonly filter: Document;
  /** What a removed row has to match, if the row is known: `delete` for a real removal, `mark` for a soft delete. */
  readonly removed: Readonly<Record<"delete" | "mark", Document>>;
  /** The stored name of the soft-delete date, if setting the date counts as a removal and clearing it as an insert. */
  readonly deletionKey: string | undefined;
  /** The types of event that pass if they come with no row to test. */
  readonly untested: readonly string[];
  /** Matches a tenant's rows under a prefix. An event passes only if its row or its shard key shows that it is that tenant's. */
  own(prefix: string): Document;
  /** Where the stream starts. */
  readonly token: Token | undefined;
}

/** Makes the row the root for a moment, so that the scope's filter fits it as it is, `$expr` too. */
export function feedStages(passing: Passing): Document[] {
  const tested = { $cond: [{ $eq: ["$operationType", "delete"] }, "$fullDocumentBeforeChange", "$fullDocument"] };
  const event = {
    token: "$_id",
    type: typeOfEvent(passing),
    time: "$clusterTime",
    key: "$documentKey",
    found: { $eq: [{ $type: tested }, "object"] },
  };
  const row = {
    $cond: [{ $and: [`$${EVENT}.found`, { $not: { $in: [`$${EVENT}.type`, REMOVALS] } }] }, "$$ROOT", null],
  };
  const encoded = [`$${EVENT}.key`, row];
  return [
    { $match: { operationType: { $in: SERVERS_TYPES } } },
    { $replaceWith: { $mergeObjects: [tested, { [EVENT]: event }] } },
    ...(Object.keys(passing.filter).length > 0 ? [{ $match: { $or: waysToPass(passing) } }] : []),
    ...(Object.keys(passing.own("")).length > 0 ? [{ $match: { $or: waysToBeOwn(passing) } }] : []),
    { $replaceWith: { _id: `$${EVENT}.token`, type: `$${EVENT}.type`, time: `$${EVENT}.time`, encoded } },
  ];
}

function typeOfEvent({ deletionKey: key }: Passing): unknown {
  if (key === undefined) return "$operationType";
  const hasDate = (input: string): Document => ({ $gt: [{ $getField: { field: { $literal: key }, input } }, null] });
  const [before, after] = ["$fullDocumentBeforeChange", "$fullDocument"];
  const hasImages = { $and: [before, after].map((row) => ({ $eq: [{ $type: row }, "object"] })) };
  // Only the images show that a replacement, such as a restored version, took the date away.
  const cameBack = {
    $cond: [
      hasImages,
      { $and: [hasDate(before), { $not: hasDate(after) }] },
      { $in: [{ $literal: key }, { $ifNull: ["$updateDescription.removedFields", []] }] },
    ],
  };
  const branches = [
    { case: hasDate("$updateDescription.updatedFields"), then: "mark" },
    { case: cameBack, then: "insert" },
  ];
  return { $switch: { branches, default: "$operationType" } };
}

function waysToPass({ filter, removed, untested, token }: Passing): Document[] {
  const ways: Document[] = [
    { [`${EVENT}.found`]: false, [`${EVENT}.type`]: { $in: untested } },
    { $and: [{ [`${EVENT}.found`]: true, [`${EVENT}.type`]: { $nin: REMOVALS } }, filter] },
    ...Object.entries(removed).map(([type, test]) => ({
      $and: [{ [`${EVENT}.found`]: true, [`${EVENT}.type`]: type }, test],
    })),
  ];
  return [...ways, ...atToken(token)];
}

function waysToBeOwn({ own, token }: Passing): Document[] {
  return [own(""), own(`${EVENT}.key.`), { [`${EVENT}.type`]: "invalidate" }, ...atToken(token)];
}

/** The server looks for the token's own event behind the filter, and then drops it. By bytes, which no collation blurs. */
function atToken(token: Token | undefined): Document[] {
  return token
    ? [{ $expr: { $eq: [{ $indexOfBytes: [`$${EVENT}.token._data`, token._data.toUpperCase()] }, 0] } }]
    : [];
}
