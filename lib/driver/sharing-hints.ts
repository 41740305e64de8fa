// Which reads by a field are worth sharing. A wrong or stale hint costs time, and never changes an answer.
import type { Document } from "mongodb";
import type { Find } from "../operation/operation";
import { isConnectionLoss, isOverload } from "../pool/failover";
import type { Connection } from "../pool/lender";
import type { Pool } from "../pool/pool";
import { retryRead } from "../pool/retry";
import { performance } from "../timers";
import { translate } from "./errors";
import { collectionOf } from "./options";

/** Indexes come and go, and so do rows. In ms. */
const KEPT_FOR = 60_000;

const byPool = new WeakMap<Pool, Hints>();

export function hintsOf(pool: Pool): Hints {
  let hints = byPool.get(pool);
  if (hints === undefined || hints.expires < performance.now()) byPool.set(pool, (hints = new Hints()));
  return hints;
}

class Hints {
  readonly expires = performance.now() + KEPT_FOR;
  /** By collection: the fields with which its indexes start. */
  readonly #indexed = new Map<string, Set<string>>();
  readonly #unshared = new Set<string>();

  goesAlone(operation: Find, field: string): boolean {
    if (this.#indexed.get(operation.target.collection)?.has(field) === false) return true;
    return this.#unshared.size > 0 && this.#unshared.has(nameOf(operation, field));
  }

  sendAlone(operation: Find, field: string): void {
    this.#unshared.add(nameOf(operation, field));
  }

  /** With no index, a shared read would go through the whole collection where each alone may stop at its first row. */
  async hasIndex(operation: Find, field: string, connection: Connection): Promise<boolean> {
    const { collection } = operation.target;
    if (!this.#indexed.has(collection)) this.#indexed.set(collection, await indexedFields(operation, connection));
    return !!this.#indexed.get(collection)?.has(field);
  }
}

function nameOf({ target, limit }: Find, field: string): string {
  return `${target.collection}\0${field}\0${limit}`;
}

/** None for a view, a collection that does not exist, or a login that may not ask. */
async function indexedFields(operation: Find, connection: Connection): Promise<Set<string>> {
  const { readPreference } = connection.db;
  let indexes: Document[] = [];
  try {
    indexes = await retryRead(connection, () => collectionOf(operation, connection).indexes({ readPreference }));
  } catch (error) {
    if (isConnectionLoss(error) || isOverload(error)) throw await translate(error, operation, connection);
  }
  return new Set(indexes.filter(({ hidden }) => !hidden).map(({ key }) => Object.keys(key)[0]));
}
