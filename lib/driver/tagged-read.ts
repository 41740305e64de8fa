// Collations, numbers of different types and arrays make it wrong to match rows to values here, so the server says which
// value each row of a shared read has.
import type { Document } from "mongodb";
import type { Aggregate, Find } from "../operation/operation";
import type { Sharing } from "../pool/batching";
import type { Connection } from "../pool/lender";
import { serverProjection, trim } from "../query/projection";
import { scratchField } from "../values/scratch-field";
import { sendSharedRead } from "./batched";

const PLACES = scratchField("places");
const UNSURE = -1;

/** A field, and the distinct values of all the reads that share a command. */
export type Key = readonly [field: string, values: readonly unknown[]];

export interface TaggedRows {
  readonly rows: Document[];
  /** For each row and key, the places in that key's `values` of the values that the row has. */
  readonly places: (readonly number[])[][];
}

/** Reads the rows that have one value of each key. Returns nothing if there are more than `most`, or if the server cannot tell. */
export async function readTagged(
  reads: readonly Sharing<Find>[],
  keys: readonly Key[],
  most: number,
  connection: Connection,
): Promise<TaggedRows | undefined> {
  const operation = reads[0].item;
  const rows = await sendSharedRead(pipelineFor(operation, keys, most + 1), reads, connection);
  if (rows === undefined || rows.length > most) return undefined;
  const places: number[][][] = [];
  for (const row of rows) {
    const ofRow = keys.map((_, key) => [Number(row[PLACES + key])]);
    if (ofRow.some(([place]) => place === UNSURE)) return undefined;
    for (let key = keys.length - 1; key >= 0; key--) delete row[PLACES + key];
    places.push(ofRow);
  }
  return { rows: trim(rows, serverProjection(operation)), places };
}

export function filterAmong({ filter }: Find, keys: readonly Key[]): Document {
  return { ...filter, ...Object.fromEntries(keys.map(([field, values]) => [field, { $in: values }])) };
}

function pipelineFor(operation: Find, keys: readonly Key[], limit: number): Aggregate {
  const tags = keys.map((key, place) => [PLACES + place, placeAmong(key)] as const);
  const { server } = serverProjection(operation);
  const kept = operation.fields ? Object.fromEntries(tags.map(([name]) => [name, 1])) : {};
  return {
    ...operation,
    kind: "aggregate",
    filter: filterAmong(operation, keys),
    pipeline: [{ $set: Object.fromEntries(tags) }, ...(server ? [{ $project: { ...server, ...kept } }] : [])],
    limit,
    fields: undefined,
    omit: [],
  };
}

function placeAmong([field, values]: Key): Document {
  const given = { $literal: values };
  // Under the collection's collation, two of the values may be equal. The server works this out once, not for each row.
  const areDistinct = { $eq: [{ $size: { $setUnion: [given] } }, values.length] };
  return { $cond: [areDistinct, { $indexOfArray: [given, `$${field}`] }, UNSURE] };
}
