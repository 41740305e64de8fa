// The writes of one object take turns: two at once would both insert it, or both append to its arrays.
import { Ambient } from "../../context";
import { QueryError } from "../../errors";
import { inDatabaseOf } from "../../operation/databases";
import type { Source } from "../../operation/operation";
import { Deadline } from "../../pool/deadline";
import { Latch } from "../../pool/latch";
import type { Query } from "../../query/query";
import type { Tracked } from "../tracking/tracked";

/** The records whose writes are waiting for the code that runs now, such as a hook. A write that is over has none. */
const awaited = new Ambient<readonly Set<Tracked>[]>();

export function isWaitingForUs(record: Tracked): boolean {
  return !!awaited.current?.some((records) => records.has(record));
}

export function isInsideWrite(): boolean {
  return !!awaited.current?.some((records) => records.size > 0);
}

/** Runs users' code during a write of these records. Calls from that code can tell which writes are waiting for it. */
export async function onBehalfOf<T>(records: readonly Tracked[], work: () => Promise<T>): Promise<T> {
  const inHand = new Set(records);
  try {
    return await awaited.run([...(awaited.current ?? []), inHand], work);
  } finally {
    // What a hook left for later may use the objects again.
    inHand.clear();
  }
}

/** Starts `work` as soon as none of the records is being saved. */
export async function afterSaves<T>(records: readonly Tracked[], work: () => Promise<T>): Promise<T> {
  const isBusy = ({ saving }: Tracked): boolean => saving !== undefined;
  for (let busy = records.find(isBusy); busy; busy = records.find(isBusy)) await busy.saving?.opened;
  return work();
}

/** Makes these records' later calls wait, until `work` is over or sets their `saving` to `undefined`. */
export async function whileSaving<T>(records: readonly Tracked[], work: () => Promise<T>): Promise<T> {
  const saving = new Latch();
  for (const record of records) record.saving ??= saving;
  try {
    return await work();
  } finally {
    for (const record of records) if (record.saving === saving) record.saving = undefined;
    saving.open();
  }
}

/** Runs an instance's call on its row at that call's place in a pin, and after the instance's save that is under way. */
export function inTurn<T>(
  call: "save" | "remove" | "reload",
  source: Source,
  query: Query,
  record: Tracked,
  work: () => Promise<T>,
): Promise<T> {
  if (isWaitingForUs(record)) {
    throw new QueryError(
      `A hook or rule cannot ${call} the ${record.definition.name} whose save is waiting for it. Set the values, which that save will store, or use an after hook.`,
    );
  }
  return Deadline.within(query.options, (deadline) =>
    source.handle.turn(() =>
      onceConfirmed(record, () => {
        deadline?.check();
        if (deadline) deadline.writing = call !== "reload";
        return inDatabaseOf(source, work);
      }),
    ),
  );
}

/** Starts `work` once the record is not being saved, and knows whether it has a row. */
function onceConfirmed<T>(record: Tracked, work: () => Promise<T>): Promise<T> {
  return afterSaves([record], () => {
    const insert = record.unconfirmedInsert;
    return insert ? whileSaving([record], insert.confirm).then(() => onceConfirmed(record, work)) : work();
  });
}
