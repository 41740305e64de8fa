import type { Document } from "mongodb";
import { keyFilter } from "../../operation/row-identity";
import { literal } from "../../query/selector";
import { storedForms } from "../../values/exact";
import type { Tracked } from "./tracked";

/** Matches the row of a record that has a snapshot. */
export function storedRowFilter(record: Tracked): Document {
  return { _id: literal(record.snapshot?._id), ...storedKeyFilter(record) };
}

/** The record's shard key as the server has it, whatever hooks, transforms or edits have made of it. Empty for a new record. */
export function storedKeyFilter({ snapshot, source }: Tracked): Document {
  return snapshot ? keyFilter(source, storedForms.get(snapshot) ?? snapshot) : {};
}
