// A parent and its dependants take several commands, which only a transaction makes into one step.
import { MongoServerError } from "mongodb";
import { TransactionError } from "../../errors";
import { partlyApplied } from "../../operation/failure";
import { acknowledged } from "../../operation/internal";
import type { RowChange } from "../../operation/operation";
import type { Receipt, Result } from "../../operation/result";
import { isOf } from "../../pool/error-classes";
import { rootError } from "../../pool/failover";
import { isUnknown } from "../../pool/outcome";
import { transact } from "../../pool/transact";

/** For how long a transaction that meets a lock is tried again, in ms. After that the steps wait for the lock themselves. */
const RETRY_FOR = 10_000;

const REASONS_TO_GO_IN_STEPS = {
  /** As with a capped collection, a time series, or a collection that a hook makes. */
  notAllowed: [20, 263],
  tooLargeOrLong: [251, 290, 388],
  locked: [24, 112],
  /** A single update of many rows also keeps the rows before a duplicate. */
  duplicate: [11000],
};
const STEP_CODES: unknown[] = Object.values(REASONS_TO_GO_IN_STEPS).flat();

interface Ways<O> {
  /** Is passed the write, bound to the transaction. */
  inTransaction(write: O): Promise<Result>;
  /** For a standalone server, and for work that a transaction cannot hold. */
  inSteps(): Promise<Result>;
}

/** Runs a write in a transaction of its own, where the server can. */
export async function atomically<O extends RowChange>(write: O, { inTransaction, inSteps }: Ways<O>): Promise<Result> {
  const { handle, pool } = write;
  if (pool.connection.servers.isStandalone) return inSteps();
  const { writeConcern, ...options } = acknowledged(write).options;
  let receipt: Receipt = {};
  // An instance must not hear of a write that is then taken back.
  const passOnReceipt = (): unknown => write.receipt && Object.assign(write.receipt, receipt);
  const attempt = (): Promise<Result> =>
    inTransaction({ ...write, options, queue: handle.queue(pool), receipt: (receipt = {}) });
  try {
    const how = { readConcern: "local", timeout: RETRY_FOR, ...(writeConcern && { writeConcern }) } as const;
    const result = await transact(handle, attempt, how, atomically);
    passOnReceipt();
    return result;
  } catch (error) {
    if (error instanceof TransactionError && error.code === "AFTER_COMMIT") {
      passOnReceipt();
      throw partlyApplied(error.cause, write);
    }
    if (!needsSteps(error)) throw error;
  }
  return inSteps();
}

function needsSteps(error: unknown): boolean {
  const root = rootError(error);
  const refusal = isOf(root, MongoServerError) ? (root.originalError ?? root) : undefined;
  return (
    !isUnknown(error) &&
    (error instanceof TransactionError || STEP_CODES.includes((refusal as MongoServerError | undefined)?.code))
  );
}
