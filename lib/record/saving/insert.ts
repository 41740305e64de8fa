import type { Document } from "mongodb";
import { isAcrossTenants } from "../../behaviors/tenants/tenant";
import { QueryError } from "../../errors";
import { keepingDatabase } from "../../operation/databases";
import { gravest, storedPlaces, withIndex } from "../../operation/failure";
import type { Insert, Source } from "../../operation/operation";
import type { Receipt, Result } from "../../operation/result";
import { isUnknown } from "../../pool/outcome";
import { asking, isEmbedded } from "../../schema/field";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { restoreExact, storedForms } from "../../values/exact";
import { isSurelyNew } from "../tracking/new-id";
import type { Origin, Tracked } from "../tracking/tracked";
import type { Lifecycle } from "./lifecycle";
import { awaitConfirmation } from "./unconfirmed-insert";

/** Inserts the objects' rows by `send`, and settles each record whose row was stored. */
export async function insertRecords(
  lifecycles: readonly Lifecycle[],
  operation: Insert,
  send: (insert: Insert) => Promise<Result>,
  beforeSending?: () => Promise<void>,
): Promise<Result> {
  const sent: Document[] = [];
  const receipt: Receipt = {};
  let generatedIds: unknown[] = [];
  const writtenAt = (place: number): Document => receipt.documents?.[place] ?? sent[place];
  const settleRecord = (place: number, version: unknown): (() => void) => {
    const { record } = lifecycles[place];
    const written = version ? { ...writtenAt(place), _version: version } : writtenAt(place);
    const undo = record.settle(sent[place], written, originAfterInsert(record, operation));
    if (receipt.transformed) storedForms.set(record.snapshot as Document, copyValue(receipt.transformed[place]));
    return undo;
  };
  const leaveInDoubt = (place: number, hasRunHooks: boolean): void =>
    awaitConfirmation(lifecycles[place], operation, {
      written: receipt.transformed?.[place] ?? writtenAt(place),
      hasGeneratedId: isSame(generatedIds[place], writtenAt(place)._id),
      hasRunHooks,
      settle: (version) => settleRecord(place, version),
    });
  const settle = (place: number): Lifecycle => {
    const lifecycle = lifecycles[place];
    const version = receipt.result?.versions?.[place];
    lifecycle.settle(settleRecord(place, version), () => leaveInDoubt(place, true));
    lifecycle.record.saving = undefined;
    return lifecycle;
  };
  try {
    for (const lifecycle of lifecycles) {
      lifecycle.record.unconfirmedInsert?.forget();
      const earlier = asNew(lifecycle);
      const preparing = lifecycle.prepare();
      if (preparing) await preparing;
      sent.push(rowToInsert(lifecycle.record, earlier));
    }
    if (beforeSending) {
      await beforeSending().catch((error: unknown) => {
        // The error's index counts among the referenced objects, not among the caller's items.
        throw withIndex(error, undefined);
      });
    }
    // Later steps set top-level keys in these copies, and their edits are found by comparing with `sent`.
    const documents = sent.map((row) => ({ ...row }));
    generatedIds = lifecycles.map(({ record }, place) =>
      isSurelyNew(record.generatedId) && isSame(record.generatedId, sent[place]._id) ? documents[place]._id : undefined,
    );
    await send({ ...operation, documents, generatedIds, receipt });
  } catch (error) {
    if (sent.length < lifecycles.length) withIndex(error, sent.length);
    const stored = (receipt.result ? [...lifecycles.keys()] : storedPlaces(operation, error)).map(settle);
    // Without documents the insert was never sent, and the error comes from a hook's own write.
    const mayBeStored = isUnknown(error) && receipt.documents !== undefined;
    const settled = new Set(stored);
    for (const [place, lifecycle] of lifecycles.entries()) {
      if (mayBeStored && !settled.has(lifecycle)) leaveInDoubt(place, false);
      else lifecycle.fail();
    }
    try {
      // An `after` hook that has thrown is the last one to run.
      for (const lifecycle of receipt.result ? [] : stored) await lifecycle.afterSave();
    } catch (ofHook) {
      throw gravest([ofHook, error]);
    }
    throw error;
  }
  for (const lifecycle of lifecycles.map((_, place) => settle(place)))
    if (lifecycle.hasHooks) await lifecycle.afterSave();
  return receipt.result as Result;
}

const mayWaitToValidate = asking((field) => field.validate !== undefined || isEmbedded(field));

/** True for a new object whose insert runs no hook, and no rule that could make a query. */
export function isStoredAtOnce({ definition, snapshot, saving, unconfirmedInsert }: Tracked): boolean {
  if (snapshot || saving || unconfirmedInsert) return false;
  const hasOwnCode = definition.inherited("hooks").length > 0 || definition.inherited("rules").length > 0;
  return !hasOwnCode && !definition.fields.list.some(mayWaitToValidate);
}

/**
 * An object that has had a row is checked and hooked like a new object. Returns that row, for the values that the
 * object does not show.
 */
function asNew(lifecycle: Lifecycle): Document | undefined {
  const { record } = lifecycle;
  const { snapshot, origin, removed } = record;
  if (snapshot === undefined) return undefined;
  record.all();
  Object.assign(record, { snapshot: undefined, origin: undefined, removed: false, generatedId: undefined });
  lifecycle.onUndo(() => Object.assign(record, { snapshot, origin, removed }));
  return restoreExact(snapshot);
}

function rowToInsert(record: Tracked, earlier: Document | undefined): Document {
  const row = record.row(earlier);
  if (row._id !== undefined && row._id !== null) return row;
  throw new QueryError(
    `This ${record.definition.name} has no _id, and only an ObjectId can be made for it. Give it one, or give _id a default.`,
  );
}

/** A subclass's instance keeps its class, whichever class it was stored through. */
function originAfterInsert({ definition }: Tracked, source: Source): Origin {
  const { target } = source;
  const classTarget = definition.settings.collection === target.collection ? definition.target : target;
  return {
    source: { ...keepingDatabase(source), target: classTarget },
    fields: undefined,
    omit: [],
    isAcrossTenants: isAcrossTenants(source.context),
  };
}
