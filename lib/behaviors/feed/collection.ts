// What a feed has to know of its collection, since a change stream inherits nothing from it.
import { MongoServerError, type CollationOptions } from "mongodb";
import { ConfigError } from "../../errors";
import { isOf } from "../../pool/error-classes";
import { isFailover } from "../../pool/failover";
import type { Connection } from "../../pool/lender";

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
