// An update that depends on the rows that it meets: they are read, and the update is sent on the condition that they are unchanged.
import { hasMetRow, insertOnly } from "../behaviors/row-loop/insert-only";
import { untilWon } from "../behaviors/row-loop/races";
import type { Next, Update } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import { isUnknown } from "../pool/outcome";

export interface Reading {
  /** Whether the read found a row. If it did, `write` has the conditions that it depends on. */
  readonly hasRows: boolean;
  readonly write: Update;
}

/** Reads and writes until no rival has come between the two. An upsert that found no row can only make one. */
export async function writeAfterReading(
  operation: Update,
  race: string,
  read: () => Promise<Reading>,
  next: Next,
): Promise<Result> {
  let result = resultOf({});
  let clash: { error: unknown } | undefined;
  await untilWon(operation, race, async () => {
    const { hasRows, write } = await read();
    if (hasRows) {
      result = await next({ ...write, upsert: false });
      return result.count > 0;
    }
    if (!operation.upsert) return true;
    // No row has turned up that explains the clash, so the clash is real.
    if (clash) throw clash.error;
    try {
      result = await next(operation.queue?.transaction ? write : makingOnly(write));
      return true;
    } catch (error) {
      if (!hasMetRow(error) || isUnknown(error) || operation.queue?.transaction) throw error;
      clash = { error };
      return false;
    }
  });
  return result;
}

function makingOnly(upsert: Update): Update {
  const [{ filter, change }] = insertOnly(upsert);
  return { ...upsert, filter, change, multi: false, sort: [] };
}
