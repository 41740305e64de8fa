// What an error says about the connection or the server that it came from.
import {
  MongoError,
  MongoNetworkError,
  MongoNetworkTimeoutError,
  MongoServerError,
  MongoServerSelectionError,
} from "mongodb";
import { isError } from "../values/objects";
import { isOf } from "./error-classes";

/** The server's ways to say that it is not the primary any more, is shutting down, or lost touch with a shard. */
const FAILOVER_CODES = new Set<unknown>([6, 7, 89, 91, 134, 189, 262, 9001, 10107, 11600, 11602, 13435, 13436]);

const SOCKET_CODES: unknown[] = ["EPIPE", "ECONNRESET", "ECONNABORTED", "ETIMEDOUT", "EHOSTUNREACH", "ENETUNREACH"];

/** A router has waited for a shard's primary, or for its answer, and has given up. A repeat would wait as long again. */
const SHARD_AWAY_CODES = new Set<unknown>([133, 202]);

/** Refusals by a rate limiter or a full admission queue. Inside a router's list of refusals they have no label. */
const OVERLOAD_CODES = new Set<unknown>([433, 449, 462]);

const USUAL_BACKOFF = 100;

/** The errors with which transactions have ended for good. An outer transaction must not be retried because of them. */
export const givenUpOn = new WeakSet<object>();

/** The driver's own error, from under ours or from under a bulk error. */
export function rootError(error: unknown): unknown {
  if (isOf(error, MongoServerError)) return isError(error.errorResponse) ? rootError(error.errorResponse) : error;
  return isError(error) && !isOf(error, MongoError) && error.cause !== undefined ? rootError(error.cause) : error;
}

/** Node's own error, which the driver passes on as it is if the socket breaks before it has taken the whole command. */
export function isSocketError(error: unknown): boolean {
  const root = rootError(error);
  return isError(root) && SOCKET_CODES.includes((root as NodeJS.ErrnoException).code);
}

/** Goes by class and code, since the driver labels only the first of the connections that break together. */
export function isFailover(error: unknown): boolean {
  const root = rootError(error);
  if (isOf(root, MongoNetworkError)) return !isOf(root, MongoNetworkTimeoutError);
  return isOf(root, MongoServerError) ? FAILOVER_CODES.has(root.code) && !isOverload(root) : isSocketError(root);
}

export function hasLabel(error: unknown, label: string): boolean {
  return isOf(error, MongoError) && error.hasErrorLabel(label);
}

/** True for the failure of a new connection's greeting or login. */
export function isHandshakeFailure(error: unknown): boolean {
  return hasLabel(rootError(error), "HandshakeError");
}

export function isConnectionLoss(error: unknown): boolean {
  const root = rootError(error);
  if (isOf(root, MongoServerError) && SHARD_AWAY_CODES.has(root.code)) return true;
  return isFailover(root) || isOf(root, MongoNetworkError) || isOf(root, MongoServerSelectionError);
}

/**
 * True if the server has aborted the transaction whose command failed with this error, or will never hear of it again.
 */
export function endsTransaction(error: unknown): boolean {
  return isOf(rootError(error), MongoServerError) || isConnectionLoss(error);
}

export function isSocketTimeout(error: unknown): boolean {
  return isOf(rootError(error), MongoNetworkTimeoutError);
}

/** True where a server has refused a command because it is too busy. Sending more would make that worse. */
export function isOverload(error: unknown): boolean {
  const root = rootError(error);
  return isOf(root, MongoServerError) && (hasLabel(root, "SystemOverloadedError") || OVERLOAD_CODES.has(root.code));
}

/** The pause that an overloaded server asks for before a first repeat, in ms. Nothing if it wants no repeat. */
export function overloadBackoff(error: unknown): number | undefined {
  const root = rootError(error) as MongoServerError;
  return hasLabel(root, "RetryableError") ? Number(root.errorResponse.baseBackoffMS) || USUAL_BACKOFF : undefined;
}
