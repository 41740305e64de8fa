// A stored object belongs to the database that it came from. Tenants may share ids, so in another it would name a stranger.

import { defaultName } from "../../config/registry";
import { QueryError } from "../../errors";
import { databaseOf, nameOfDatabase } from "../../operation/databases";
import type { Source } from "../../operation/operation";
import { Tracked } from "./tracked";

/** The source for a save of an object, in that object's own database. */
export function sourceForSave(record: Tracked, through: Source): Source {
  const recordDatabase = databaseOfRecord(record, through);
  if (recordDatabase === undefined) return through;
  if (through.database === undefined) return { ...through, database: recordDatabase };
  refuseStranger(record, through);
  return through;
}

/** For an object that is given to a call in place of its id. */
export function refuseStranger(record: Tracked, through: Source): void {
  const recordDatabase = databaseOfRecord(record, through);
  if (recordDatabase === undefined || recordDatabase === databaseOf(through)) return;
  throw new QueryError(
    `This ${record.definition.name} belongs to the database "${nameOfDatabase(record.source)}", but the call is for "${nameOfDatabase(through)}". Make the call there, or give an id. To copy the row, use insert.`,
  );
}

/** Nothing for a new object, or one that is reached through another configuration. */
function databaseOfRecord({ origin, unconfirmedInsert }: Tracked, { handle }: Source): string | undefined {
  const home = (origin ?? unconfirmedInsert)?.source;
  const isSame = (home?.handle.configuration ?? defaultName()) === (handle.configuration ?? defaultName());
  return isSame ? home?.database : undefined;
}
