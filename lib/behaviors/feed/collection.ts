// What a feed has to know of its collection, since a change stream inherits nothing from it.
import { MongoServerError, type CollationOptions } from "mongodb";
import { warnOnce } from "../../config/warning";
import { ConfigError } from "../../errors";
import type { Watch } from "../../operation/operation";
import { keyPathsOf } from "../../operation/row-identity";
import { isOf } from "../../pool/error-classes";
import { isFailover } from "../../pool/failover";
import type { Connection } from "../../pool/lender";
import { deletionKey } from "../soft-delete/visible-rows";

export interface Watched {
  readonly collation?: CollationOptions;
  /** Whether the collection keeps pre- and post-images. Missing where the login may not ask. */
  readonly images?: boolean;
}

/** Returns nothing for a collection that does not exist. */
export async function describeWatched({ db }: Connection, name: string): Promise<Watched | undefined> {
  try {
    const [info] = await db.listCollections({ name }, { nameOnly: false }).toArray();
    return (
      info && { collation: info.options?.collation, images: !!info.options?.changeStreamPreAndPostImages?.enabled }
    );
  } catch (error) {
    if (isOf(error, MongoServerError) && !isFailover(error)) return {};
    throw error;
  }
}

export function requirePreImages(watched: Watched | undefined, name: string): void {
  if (watched && watched.images !== false) return;
  throw new ConfigError(
    `removals: "matching" tests a removed row's pre-image, and "${name}" keeps none. Create or collMod it with changeStreamPreAndPostImages: { enabled: true }, which needs MongoDB 6.0.`,
  );
}

/** With no pre-image, only a soft delete or a cluster's shard key says whose a removed row was. */
export function warnOfUnheardRemovals(feed: Watch, tenantKey: string): void {
  if (deletionKey(feed) || (feed.pool.connection.servers.hasRouters && keyPathsOf(feed).includes(tenantKey))) return;
  warnOnce(
    "POUTINE_UNHEARD_REMOVALS",
    `A tenant's feed on "${feed.target.collection}" hears no removals, since nothing says whose a removed row was. Create or collMod the collection with changeStreamPreAndPostImages: { enabled: true }, or use soft delete.`,
  );
}
