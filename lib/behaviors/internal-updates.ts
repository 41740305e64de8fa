import chunk from "lodash/chunk";
import type { Document } from "mongodb";
import { performInternal } from "../operation/internal";
import type { Source } from "../operation/operation";
import { operationOf } from "../operation/perform";
import { EVERYTHING } from "../query/query";

const UPDATES_PER_COMMAND = 1000;

export interface InternalUpdate {
  readonly filter: Document;
  readonly change: Document;
  readonly multi?: boolean;
  readonly arrayFilters?: Document[];
}

/** Sends internal updates in order, in as few commands as possible. Returns the number of rows that changed. */
export async function sendInternalUpdates(source: Source, updates: readonly InternalUpdate[]): Promise<number> {
  // Sent as a plain update, it can share a command with other callers' updates.
  if (updates.length === 1) {
    const [{ filter, ...request }] = updates;
    return (await performInternal(source, { filter }, { kind: "update", ...request })).modified;
  }
  let modified = 0;
  for (const some of chunk(updates, UPDATES_PER_COMMAND)) {
    const requests = some.map(({ filter, ...request }) =>
      operationOf(source, { ...EVERYTHING, filter, context: source.context }, { kind: "update", ...request }),
    );
    const { value } = await performInternal(source, {}, { kind: "bulk", requests, given: [], ordered: true });
    modified += (value as Document).modifiedCount;
  }
  return modified;
}

/** A transaction cannot take back a write to another configuration, so such a write waits for the commit. */
export async function withCommit(cause: Source, written: Source, write: () => Promise<unknown>): Promise<void> {
  const transaction = cause.handle.uncommitted;
  if (transaction && cause.handle.pool !== written.handle.pool) transaction.afterCommit.push(write);
  else await write();
}
