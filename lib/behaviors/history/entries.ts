// The stored format of history. An entry is the row as it was, under the id `{ _id, _version }`. Where a shard key is
// declared, the id also has the key's values as `_shard_key`, so that two rows of one `_id` keep separate histories.
// Entries are found by the row's own fields, which both forms have.
import { MaxKey, MinKey, type Document } from "mongodb";
import { QueryError } from "../../errors";
import { innerOperation } from "../../operation/internal";
import type { Author, Issued, Operation, Request, Selection, Source } from "../../operation/operation";
import { keyFilter, keyValuesOf } from "../../operation/row-identity";
import type { Query } from "../../query/query";
import { literal } from "../../query/selector";
import type { ShardKey } from "../../query/shard-key";
import { bsonType } from "../../values/objects";
import { isWithin } from "../../values/paths";
import { AUDIT, claimOf, removalNote, stampIn, withoutRemovers } from "./stamps";

export const KEY_IN_ID = "_shard_key";

const ARCHIVE = ".vermongo";
const NUMBER_TYPES = ["number", "bigint", "Int32", "Long", "Double"];

/** A row from before history was turned on counts as version 1. */
export function versionOf(row: Document): number {
  const stored: unknown = row._version ?? 1;
  if (NUMBER_TYPES.includes(bsonType(stored) ?? typeof stored) && Number.isSafeInteger(Number(stored)))
    return Number(stored);
  throw new QueryError(
    `A row's "_version" is not a whole number. That field is the library's: rename yours with db.driver first.`,
  );
}

export function archiveName(collection: string): string {
  return collection + ARCHIVE;
}

/** The collection whose archive has this name, if it is an archive's name. */
export function archivedIn(name: string): string | undefined {
  return name.endsWith(ARCHIVE) ? name.slice(0, -ARCHIVE.length) : undefined;
}

export function inArchive<R extends Request>(parent: Issued, request: R, query?: Partial<Query>): R & Selection {
  return innerOperation(parent, request, query, { collection: archiveName(parent.target.collection) });
}

/** In an entry, the row's own id lies one level down. */
export function pathInEntry(path: string): string {
  return isWithin(path, "_id") ? `_id.${path}` : path;
}

export function archiveShardKey(key: ShardKey): ShardKey {
  return key.map(([path, kind]) => [pathInEntry(path), kind]);
}

export function entryFor(source: Source & { author?: Author }, row: Document, kind: Operation["kind"]): Document {
  const [version, key] = [versionOf(row), keyValuesOf(source, row)];
  const removal = kind === "remove" && source.author && removalNote(version, claimOf(row), source.author);
  return {
    ...row,
    ...(removal && { [AUDIT]: { ...stampIn(withoutRemovers(row), version), removal } }),
    _id: { _id: row._id, _version: version, ...(key.length > 0 && { [KEY_IN_ID]: key }) },
    _version: kind === "remove" ? `deleted:${version}` : version,
  };
}

/** As much of an entry as identifies its row. */
export function rowOfEntry(entry: Document): Document {
  return { ...entry, _id: entry._id._id };
}

export function isOfRemoval(entry: Document): boolean {
  return typeof entry._version === "string";
}

/** The entries of every row with this id. It is a range of the compound `_id`, so the archive needs no index for it. */
export function versionsOfId(source: Source, id: unknown, from: unknown = new MinKey()): Document {
  const range = { _id: { $gte: { _id: id, _version: from }, $lt: { _id: id, _version: new MaxKey() } } };
  const isInKey = source.wiring.shardKeyOf(source)?.some(([path]) => isWithin(path, "_id"));
  return isInKey ? { ...range, "_id._id": literal(id) } : range;
}

/** The entries of one row, from a version on. */
export function versionsOfRow(source: Source, row: Document, from?: number): Document {
  return { ...versionsOfId(source, row._id, from), ...entryKeyFilter(source, row) };
}

/** The archive has no collation, whatever collation the caller's write has. */
export function entryKeyFilter(source: Source, row: Document): Document {
  return keyFilter({ ...source, options: {} }, row);
}
