import {
  MongoError,
  MongoNetworkError,
  MongoNetworkTimeoutError,
  MongoServerError,
  MongoServerSelectionError,
} from "mongodb";
import type { Connection } from "./lender";
import { sleep } from "../timers";
import { isError } from "../values/objects";

/** The server's ways to say that it is not the primary any more, is shutting down, or lost touch with a shard. */
const FAILOVER_CODES = new Set<unknown>([6, 7, 89, 91, 134, 189, 262, 9001, 10107, 11600, 11602, 13435, 13436]);

const SOCKET_CODES: unknown[] = ["EPIPE", "ECONNRESET", "ECONNABORTED", "ETIMEDOUT", "EHOSTUNREACH", "ENETUNREACH"];

const MAX_ATTEMPTS = 8;

/** The driver's own error, from under ours or from under a bulk error. */
export function rootError(error: unknown): unknown {
  if (error instanceof MongoServerError) return isError(error.errorResponse) ? rootError(error.errorResponse) : error;
  return isError(error) && !(error instanceof MongoError) && error.cause !== undefined ? rootError(error.cause) : error;
}

/** Node's own error, which the driver passes on as it is if the socket breaks before it has taken the whole command. */
export function isSocketError(error: unknown): boolean {
  const root = rootError(error);
  return isError(root) && SOCKET_CODES.includes((root as NodeJS.ErrnoException).code);
}

/** Goes by class and code, since the driver labels only the first of the connections that break together. */
export function isFailover(error: unknown): boolean {
  const root = rootError(error);
  if (root instanceof MongoNetworkError) return !(root instanceof MongoNetworkTimeoutError);
  return root instanceof MongoServerError ? FAILOVER_CODES.has(root.code) : isSocketError(root);
}

export function hasLabel(error: unknown, label: string): boolean {
  return error instanceof MongoError && error.hasErrorLabel(label);
}

export function isConnectionLoss(error: unknown): boolean {
  const root = rootError(error);
  return isFailover(root) || root instanceof MongoNetworkError || root instanceof MongoServerSelectionError;
}

/** The server has aborted the transaction in which a command failed so, or will never hear of it again. */
export function endsTransaction(error: unknown): boolean {
  return rootError(error) instanceof MongoServerError || isConnectionLoss(error);
}

/** Pauses, and says whether to try again. The long wait for a new primary is the driver's, inside each attempt. */
export async function shouldResend(error: unknown, attempt: number): Promise<boolean> {
  if (attempt >= MAX_ATTEMPTS || !isFailover(error)) return false;
  await backOff(attempt);
  return true;
}

/** The same for a write that is harmless twice, unless the client has turned retries of writes off. */
export async function shouldResendWrite(
  error: unknown,
  attempt: number,
  { client, session }: Connection,
): Promise<boolean> {
  return client.options.retryWrites && !session?.inTransaction() && shouldResend(error, attempt);
}

export function backOff(attempt: number): Promise<void> {
  return sleep(Math.random() * Math.min(500, 5 * 2 ** attempt));
}

/** For work that is safe to repeat. */
export async function acrossFailover<T>(work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (!(await shouldResend(error, attempt))) throw error;
    }
  }
}
