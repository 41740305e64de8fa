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
  readonly code?: ErrorCode;
  readonly cause?: unknown;
}

/** The root of every error that Poutine raises itself. */
export class PoutineError extends Error {
  /** The code of errors of this class that do not name a finer one. */
  protected static readonly code: ErrorCode = "QUERY";

  readonly code: ErrorCode;
  /** After an `insert` of many or a `bulk` that partly failed: the given items that took effect. */
  declare stored?: unknown[];
  /** After an `insert` of many or a `bulk`: the place of the item or request that failed, if the error is of one. */
  declare index?: number;
  /** Set when a write failed, and may have taken effect all the same, in whole or in part. */
  declare readonly outcome?: "unknown";

  constructor(message: string, { code, cause }: Details = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code ?? new.target.code;
  }

  override get name(): string {
    return this.constructor.name;
  }
}

/** A configuration, or the definition of a model, is wrong. */
export class ConfigError extends PoutineError {
  protected static override readonly code = "CONFIG";
}

export class ConnectionError extends PoutineError {
  protected static override readonly code = "CONNECTION";

  constructor(message: string, details: Details & { readonly outcome?: "unknown" } = {}) {
    super(message, details);
    if (details.outcome) Object.assign(this, { outcome: details.outcome });
  }
}

export class QueryError extends PoutineError {}

export class PoolTimeoutError extends PoutineError {
  protected static override readonly code = "POOL_TIMEOUT";
}

export class TransactionError extends PoutineError {
  protected static override readonly code = "TRANSACTION";
}

export class DuplicateKeyError extends PoutineError {
  protected static override readonly code = "DUPLICATE_KEY";

  /** The fields of the unique index that refused the row. */
  readonly fields: string[];

  constructor(message: string, details: Details & { readonly fields: string[] }) {
    super(message, details);
    this.fields = details.fields;
  }
}

export class ValidationError extends PoutineError {
  protected static override readonly code = "VALIDATION";

  /** Every message for each dotted path that failed. */
  readonly errors: Record<string, string[]>;

  constructor(message: string, details: Details & { readonly errors: Record<string, string[]> }) {
    super(message, details);
    this.errors = details.errors;
  }
}

export class ConflictError extends PoutineError {
  protected static override readonly code = "CONFLICT";
}

export class NotFoundError extends PoutineError {
  protected static override readonly code = "NOT_FOUND";
}

export class AccessError extends PoutineError {
  protected static override readonly code = "ACCESS";
}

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
