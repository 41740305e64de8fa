/** The `code` of a `PoutineError`. Codes are stable, so branch on them and not on messages. */
export type ErrorCode =
  | "CONFIG"
  | "CONNECTION"
  | "DISCONNECTED"
  | "QUERY"
  | "TIMEOUT"
  | "POOL_TIMEOUT"
  | "POOL_QUEUE_FULL"
  | "TRANSACTION"
  | "AFTER_COMMIT"
  | "NO_REPLICA_SET"
  | "FEED_TOKEN"
  | "DUPLICATE_KEY"
  | "VALIDATION"
  | "CONFLICT"
  | "NOT_FOUND"
  | "ACCESS"
  | "VETO";

interface Details {
  /** A finer code than the class's own. */
  readonly code?: ErrorCode;
  /** The error that lies behind this error. */
  readonly cause?: unknown;
}

/**
 * The base of every error that Poutine throws itself. The driver's other errors, and those of your own functions, reach
 * you unwrapped.
 *
 * @example
 * ```ts
 * try {
 *   await posts.insert([{ title: "Curds" }, { title: "Gravy" }]);
 * } catch (error) {
 *   if (error instanceof PoutineError) console.log(error.code, error.index, error.stored);
 * }
 * ```
 */
export class PoutineError extends Error {
  /** The code of errors of this class that do not name a finer one. */
  protected static readonly code: ErrorCode = "QUERY";

  /** Says what went wrong, more finely than the class. Codes are stable. */
  readonly code: ErrorCode;
  /** The items that took effect, after an `insert` of many or a `bulk` has failed in part. */
  declare stored?: unknown[];

  /**
   * The place of the item or request that failed, after an `insert` of many or a `bulk`. A failure of the whole command
   * has none.
   */
  declare index?: number;

  /**
   * Is `"unknown"` if a failed write may have taken effect, in whole or in part. Repeat such a write only if doing it
   * twice is harmless.
   */
  declare readonly outcome?: "unknown";

  /** Makes an error with a message, and optionally a `code` and a `cause`. */
  constructor(message: string, { code, cause }: Details = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code ?? new.target.code;
  }

  /** The name of the error's class. */
  override get name(): string {
    return this.constructor.name;
  }
}

/**
 * A configuration or a model's definition is wrong, or `sync` would have to drop something. The code is `CONFIG`, or
 * `NO_REPLICA_SET` for a feed on a standalone server.
 */
export class ConfigError extends PoutineError {
  protected static override readonly code = "CONFIG";
}

/**
 * The server was not reached, refused the login or was lost (`CONNECTION`), a sent write outlived its `timeout`
 * (`TIMEOUT`), or the pool or its client was closed first (`DISCONNECTED`). After a write, check `outcome`.
 */
export class ConnectionError extends PoutineError {
  protected static override readonly code = "CONNECTION";

  /** Makes an error with a message, and optionally a `code`, a `cause` and an `outcome`. */
  constructor(
    message: string,
    details: Details & {
      /** Says that the write may have taken effect. */
      readonly outcome?: "unknown";
    } = {},
  ) {
    super(message, details);
    if (details.outcome) Object.assign(this, { outcome: details.outcome });
  }
}

/**
 * An argument is wrong or over a limit (`QUERY`), a read or a wait in a pin outlived its `timeout` (`TIMEOUT`), or a
 * feed cannot resume from its token (`FEED_TOKEN`).
 */
export class QueryError extends PoutineError {}

/**
 * No connection came free in time (`POOL_TIMEOUT`), or `maxWaiting` operations are waiting already (`POOL_QUEUE_FULL`).
 * After a timeout, the message names who holds the pool.
 */
export class PoolTimeoutError extends PoutineError {
  protected static override readonly code = "POOL_TIMEOUT";
}

/**
 * Work cannot go in a transaction or came after its end (`TRANSACTION`), the server is standalone (`NO_REPLICA_SET`),
 * or an `afterCommit` function failed after a commit that stands (`AFTER_COMMIT`).
 */
export class TransactionError extends PoutineError {
  protected static override readonly code = "TRANSACTION";
}

/**
 * A unique index refused a row, or cannot be built over the stored rows. The code is `DUPLICATE_KEY`. A model's write
 * throws a `ValidationError` with this error as its `cause`.
 */
export class DuplicateKeyError extends PoutineError {
  protected static override readonly code = "DUPLICATE_KEY";

  /** The fields of the unique index that refused the row. */
  readonly fields: string[];

  /** Makes an error with a message and the index's `fields`. */
  constructor(
    message: string,
    details: Details & {
      /** The fields of the unique index. */
      readonly fields: string[];
    },
  ) {
    super(message, details);
    this.fields = details.fields;
  }
}

/**
 * A model refused a value, or a unique index refused a model's row. The code is `VALIDATION`.
 *
 * @example
 * ```ts
 * try {
 *   await User.create({ name: "" });
 * } catch (error) {
 *   if (error instanceof ValidationError) console.log(error.errors); // { name: ["is required"] }
 * }
 * ```
 */
export class ValidationError extends PoutineError {
  protected static override readonly code = "VALIDATION";

  /** The messages for each dotted path that failed. */
  readonly errors: Record<string, string[]>;

  /** Makes an error with a message and the `errors` by path. */
  constructor(
    message: string,
    details: Details & {
      /** The messages for each dotted path. */
      readonly errors: Record<string, string[]>;
    },
  ) {
    super(message, details);
    this.errors = details.errors;
  }
}

/**
 * Another writer changed the row first, or an unfinished migration is in the way. The code is `CONFLICT`. After a save,
 * `reload` the instance and make the edit again.
 */
export class ConflictError extends PoutineError {
  protected static override readonly code = "CONFLICT";
}

/**
 * A row or a version that the call needs is not there. The code is `NOT_FOUND`. A query with no match throws it only
 * after `orFail()`.
 */
export class NotFoundError extends PoutineError {
  protected static override readonly code = "NOT_FOUND";
}

/** The call reads or writes a field above the current role's access level. The code is `ACCESS`. */
export class AccessError extends PoutineError {
  protected static override readonly code = "ACCESS";
}

/** A guard, or a dependant with `onRemove: "restrict"`, stopped the operation. The code is `VETO`. */
export class VetoError extends PoutineError {
  protected static override readonly code = "VETO";
}

// An error goes by its class's name, which a minifier changes. It leaves keys as they are.
for (const [value, type] of Object.entries({
  AccessError,
  ConfigError,
  ConflictError,
  ConnectionError,
  DuplicateKeyError,
  NotFoundError,
  PoolTimeoutError,
  PoutineError,
  QueryError,
  TransactionError,
  ValidationError,
  VetoError,
}))
  Object.defineProperty(type, "name", { value });
