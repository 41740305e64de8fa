// Asks the server what it has under a collection's name.
import { type Document, MongoServerError } from "mongodb";
import { archiveName } from "../behaviors/history/entries";
import { keepsHistory } from "../behaviors/history/versions";
import { type Viewpoint, viewpointOf } from "../behaviors/soft-delete/visible-rows";
import { nameOfDatabase } from "../operation/databases";
import { performInternal } from "../operation/internal";
import type { Source } from "../operation/operation";
import { isOf } from "../pool/error-classes";
import { rootError } from "../pool/failover";
import type { ShardKey } from "../query/shard-key";

const UNAUTHORIZED = 13;

export interface Listed {
  readonly name: string;
  /** With its database, as the commands of a cluster take it. */
  readonly namespace: string;
  readonly info: Document | undefined;
  readonly indexes: readonly Document[];
  /** The cluster's shard key for it. "unreadable" where it may be sharded, and the login may not ask. */
  readonly shardedBy: ShardKey | "unreadable" | undefined;
}

export interface Existing extends Listed {
  /** Where to look for the behaviours that are declared on it. */
  readonly where: Viewpoint;
  readonly declaredKey: ShardKey | undefined;
  readonly isOnCluster: boolean;
  /** Looked for only on a cluster, and only where history is kept. */
  readonly archive: Listed | undefined;
}

export async function existingAt(source: Source): Promise<Existing> {
  const [where, { collection }] = [viewpointOf(source), source.target];
  const listed = await list(source, collection);
  const isOnCluster = where.pool.connection.servers.hasRouters;
  const archive = isOnCluster && keepsHistory(where) ? await list(source, archiveName(collection)) : undefined;
  return { ...listed, where, declaredKey: source.wiring.shardKeyOf(source), isOnCluster, archive };
}

async function list(source: Source, name: string): Promise<Listed> {
  const [info] = await rowsOf(source, { listCollections: 1, filter: { name } });
  const hasRows = info !== undefined && info.type !== "view";
  const indexes = hasRows ? await indexesAt(source, name) : [];
  const mayBeSharded = hasRows && source.handle.pool.connection.servers.hasRouters;
  const shardedBy = mayBeSharded ? await clustersKey(source, info) : undefined;
  return { name, namespace: `${nameOfDatabase(source)}.${name}`, info, indexes, shardedBy };
}

/** A collection has at most 64 indexes, so they come in one batch. */
export function indexesAt(source: Source, name = source.target.collection): Promise<Document[]> {
  return rowsOf(source, { listIndexes: name });
}

async function clustersKey(source: Source, { name, options }: Document): Promise<Listed["shardedBy"]> {
  const names = [name, `system.buckets.${name}`].map((one) => `${nameOfDatabase(source)}.${one}`);
  // From MongoDB 8 the catalogue may also list a collection that is not sharded.
  const filter = { _id: { $in: names }, unsplittable: { $ne: true } };
  const pipeline = [{ $match: filter }, { $project: { key: { $objectToArray: "$key" } } }];
  const catalogue = { ...source, database: "config" };
  const entries = await ifAllowed(rowsOf(catalogue, { aggregate: "collections", pipeline, cursor: {} }));
  if (entries)
    return entries[0]?.key.map(({ k, v }: Document) => [pathInRows(k, options.timeseries), v === "hashed" ? v : 1]);
  return (await ifAllowed(ask(source, { collStats: name })))?.sharded === false ? undefined : "unreadable";
}

function ifAllowed<T>(asking: Promise<T>): Promise<T | undefined> {
  return asking.catch((error: unknown) => {
    const root = rootError(error);
    if (isOf(root, MongoServerError) && root.code === UNAUTHORIZED) return undefined;
    throw error;
  });
}

/** The catalogue has a time series' key in the names of its buckets. */
function pathInRows(path: string, series: Document | undefined): string {
  return series ? path.replace(/^meta\b/, () => series.metaField).replace(/^control\.min\./, "") : path;
}

async function rowsOf(source: Source, command: Document): Promise<Document[]> {
  return (await ask(source, command)).cursor.firstBatch;
}

async function ask(source: Source, command: Document): Promise<Document> {
  return (await performInternal(source, {}, { kind: "command", command, isRead: true })).value as Document;
}
