// An object whose insert has an unknown outcome. Its next call finds out first, so that it is neither stored twice nor
// refused as a duplicate of itself.
import type { Document } from "mongodb";
import { isAudited } from "../../behaviors/history/audit";
import { AUDIT } from "../../behaviors/history/stamps";
import { keepingDatabase } from "../../operation/databases";
import { performInternal } from "../../operation/internal";
import type { Insert } from "../../operation/operation";
import { rowFilter } from "../../operation/row-identity";
import { isSame } from "../../values/equality";
import type { Lifecycle } from "./lifecycle";

export interface SentRow {
  /** After hooks, timestamps and transforms have had their say. */
  readonly written: Document;
  /** The id was generated here, so a row with that id can only be this row. */
  readonly hasGeneratedId: boolean;
  /** Its `after` hooks have run, as they do inside a transaction. */
  readonly hasRunHooks: boolean;
  /** Marks the record as stored. */
  settle(version: unknown): void;
}

/** Until the insert is confirmed, the object stays as it was sent, with what its hooks made of it. */
export function awaitConfirmation(lifecycle: Lifecycle, operation: Insert, sent: SentRow): void {
  const { record } = lifecycle;
  const forget = (): void => {
    record.unconfirmedInsert = undefined;
    lifecycle.undo();
  };
  const confirm = async (): Promise<void> => {
    const row = await storedCopy(operation, sent);
    if (row === undefined) return forget();
    // Later saves of the same transaction are in doubt too.
    const { unconfirmed } = record;
    // If others have changed the row since, a lock has to notice.
    sent.settle(sent.hasGeneratedId && row._version !== undefined ? 1 : row._version);
    Object.assign(record, { unconfirmed, unconfirmedInsert: undefined });
    if (lifecycle.hasHooks && !sent.hasRunHooks) await lifecycle.afterSave();
  };
  record.unconfirmedInsert = { source: keepingDatabase(operation), confirm, forget };
}

/** Under a caller's id there may be somebody else's row, so the row counts only if it is exactly what was sent. */
async function storedCopy(operation: Insert, { written, hasGeneratedId }: SentRow): Promise<Document | undefined> {
  const query = { filter: rowFilter(operation, written), limit: 1, omit: isAudited(operation) ? [AUDIT] : [] };
  const [row] = (await performInternal(operation, query, { kind: "find" })).rows;
  if (row === undefined || hasGeneratedId) return row;
  return isSame({ ...row, _version: 0 }, { ...written, _version: 0 }) ? row : undefined;
}
