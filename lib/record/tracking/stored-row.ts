// Which stored row a record stands for.
import type { Document } from "mongodb";
import { acrossTenants } from "../../behaviors/tenants/tenant";
import { defaultName } from "../../config/registry";
import { NotFoundError, QueryError } from "../../errors";
import { databaseOf, nameOfDatabase } from "../../operation/databases";
import type { Source } from "../../operation/operation";
import { keyFilter } from "../../operation/row-identity";
import { narrowed, type Query } from "../../query/query";
import { literal } from "../../query/selector";
import { storedForms } from "../../values/exact";
import type { Definition } from "../definition/definition";
import { Tracked } from "./tracked";

/** Matches the row of a record that has a snapshot. */
export function storedRowFilter(record: Tracked): Document {
  return { _id: literal(record.snapshot?._id), ...storedKeyFilter(record) };
}

/** The record's shard key as the server has it, whatever hooks, transforms or edits have made of it. Empty for a new record. */
export function storedKeyFilter({ snapshot, source }: Tracked): Document {
  return snapshot ? keyFilter(source, storedForms.get(snapshot) ?? snapshot) : {};
}

/** A call's query, narrowed to a record's row. */
export function queryForRecord(record: Tracked, query: Query): Query {
  refuseWithoutRow(record);
  const rowQuery = narrowed(asLoaded(record, query), storedRowFilter(record));
  return record.origin?.deleted ? { ...rowQuery, deleted: "with" } : rowQuery;
}

/** An object that was loaded or made under `allTenants()` can be saved and reloaded with no tenant in the context. */
export function asLoaded({ origin }: Tracked, query: Query): Query {
  return origin?.isAcrossTenants ? { ...query, context: acrossTenants(query.context) } : query;
}

export function refuseWithoutRow({ snapshot, definition, removed }: Tracked): void {
  if (snapshot === undefined) throw new QueryError(`This ${definition.name} has not been stored yet. Save it first.`);
  if (snapshot._id === undefined)
    throw new QueryError(
      `This ${definition.name} was loaded without its _id, so its row cannot be found. Load _id too.`,
    );
  if (removed) throw gone(definition);
}

export function gone({ name }: Definition): NotFoundError {
  return new NotFoundError(
    `The row of this ${name} is not there: it was removed, or a hook filters it out. To store it again, insert it.`,
  );
}

/**
 * The source for a save of an object, in the database that it came from. Tenants may share ids, so in another database
 * its id could name another tenant's row.
 */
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

/** Returns nothing for a new object, or for an object that is reached through another configuration. */
function databaseOfRecord({ origin, unconfirmedInsert }: Tracked, { handle }: Source): string | undefined {
  const home = (origin ?? unconfirmedInsert)?.source;
  const isSame = (home?.handle.configuration ?? defaultName()) === (handle.configuration ?? defaultName());
  return isSame ? home?.database : undefined;
}
