// What a pool has learnt about which operations are worth sharing. A wrong or stale hint costs time, and never changes an answer.
import type { Document } from "mongodb";
import { isRead, type Issued, type Operation } from "../operation/operation";
import { isConnectionLoss, isOverload } from "../pool/failover";
import type { Connection } from "../pool/lender";
import type { Pool } from "../pool/pool";
import { retryRead } from "../pool/retry";
import { performance } from "../timers";
import { translate } from "./errors";
import { collectionOf } from "./options";

/** Indexes come and go, and so do rows. In ms. */
const KEPT_FOR = 60_000;
/** Each tenant has collections of its own. */
const MAX_COLLECTIONS = 1000;
const NAMESPACE_NOT_FOUND = 26;
const NOT_FOR_VIEWS = 166;

/** What sharing needs to know of a collection. */
export interface Indexes {
  readonly isView: boolean;
  /** The fields with which its indexes start. */
  readonly leading: ReadonlySet<string>;
  /** The fields of each unique index, other than the `_id` index. Missing if the login may not list them. */
  readonly unique: readonly (readonly string[])[] | undefined;
}

const byPool = new WeakMap<Pool, Hints>();

export function hintsOf(pool: Pool): Hints {
  let hints = byPool.get(pool);
  if (hints === undefined || hints.expires < performance.now()) byPool.set(pool, (hints = new Hints()));
  return hints;
}

/** After a command that may have changed a collection or its indexes. */
export function forgetHints(pool: Pool): void {
  byPool.delete(pool);
}

class Hints {
  readonly expires = performance.now() + KEPT_FOR;
  /** Kinds of read whose shared command did not pay. */
  readonly unshared = new Set<string>();
  readonly #withoutTransactions = new Set<string>();
  readonly #indexes = new Map<string, Indexes>();

  /** True for a collection that is known to refuse transactions, as a capped collection does. */
  refusesTransactions(operation: Issued): boolean {
    return this.#withoutTransactions.size > 0 && this.#withoutTransactions.has(namespaceOf(operation));
  }

  noteRefusedTransaction(operation: Issued): void {
    this.#withoutTransactions.add(namespaceOf(operation));
  }

  knownIndexes(operation: Issued): Indexes | undefined {
    return this.#indexes.get(namespaceOf(operation));
  }

  async indexes(operation: Operation, connection: Connection): Promise<Indexes> {
    const known = this.knownIndexes(operation);
    if (known) return known;
    const listed = await listIndexes(operation, connection);
    if (this.#indexes.size >= MAX_COLLECTIONS) this.#indexes.clear();
    this.#indexes.set(namespaceOf(operation), listed);
    return listed;
  }
}

function namespaceOf({ database, target }: Issued): string {
  return database === "" ? target.collection : `${database}\0${target.collection}`;
}

async function listIndexes(operation: Operation, connection: Connection): Promise<Indexes> {
  // Listing the indexes must not need a server that the operation itself does not.
  const readPreference = isRead(operation) && !operation.queue?.transaction ? connection.db.readPreference : "primary";
  let indexes: Document[];
  try {
    indexes = await retryRead(connection, () => collectionOf(operation, connection).indexes({ readPreference }));
  } catch (error) {
    if (isConnectionLoss(error) || isOverload(error)) throw await translate(error, operation, connection);
    const { code } = error as { code?: unknown };
    return {
      isView: code === NOT_FOR_VIEWS,
      leading: new Set(),
      unique: code === NAMESPACE_NOT_FOUND ? [] : undefined,
    };
  }
  return {
    isView: false,
    leading: new Set(indexes.filter(({ hidden }) => !hidden).map(({ key }) => Object.keys(key)[0])),
    unique: indexes.filter(({ unique }) => unique).map(({ key }) => Object.keys(key)),
  };
}
