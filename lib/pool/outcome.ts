// What became of a write that failed, and how its error says so.
import { BSON, MongoBulkWriteError, MongoServerError, MongoWriteConcernError } from "mongodb";
import { PoutineError } from "../errors";
import { isError } from "../values/objects";
import { copyOfError } from "./batching";
import { isOf } from "./error-classes";
import { isConnectionLoss, isHandshakeFailure, rootError } from "./failover";
import type { Connection } from "./lender";
import { isKnownRefusal } from "./refusals";
import type { Servers } from "./servers";

/** A write that failed and is "applied" all the same is on the primary, with its write concern not met. */
export type Outcome = "applied" | "unapplied" | "unknown";

/** A time limit on the server, and `killOp`. Either may strike after the write. */
const INTERRUPTED_CODES: unknown[] = [50, 11601];
/** A validator's refusal and a duplicate. The server would have answered the retry of an applied write from its log. */
const ROW_CODES: unknown[] = [121, 11000];
/** An object, or a buffer, has outgrown its limit. */
const OVERFLOW_CODES: unknown[] = [10334, 13548];
/** The driver throws these while it builds or encrypts a command. */
const UNSENDABLE = ["RangeError", "MongoInvalidArgumentError", "MongoCompatibilityError", "MongoCryptError"];

const UNKNOWN = "The write may or may not have taken effect, or a part of it: read its rows before you repeat it.";

/**
 * For a command that may have left the process. `since` is the moment of the connection's traffic at which it was
 * handed to the driver: if a connection broke after that, the error may be that of a retry.
 */
export function outcomeOfSent(error: unknown, { traffic, servers }: Connection, since: number): Outcome {
  const root = rootError(error);
  // A router that lost a shard has the driver try another router, with no sign on any socket.
  if (isHandshakeFailure(root) && !traffic.mayHaveLostCommand(since) && !servers.hasRouters) return "unapplied";
  if (isConnectionLoss(root)) return "unknown";
  if (isUnconfirmed(root)) return "applied";
  if (!isOf(root, MongoServerError)) return isUnsendable(root) ? "unapplied" : "unknown";
  const mayBeOfRetry = traffic.hasBroken(since) && root.ok === 0 && !ROW_CODES.includes(root.code);
  return mayBeOfRetry || isReplyTooLarge(root) ? "unknown" : outcomeOfRefusal(root, servers);
}

/** For an error that a server has answered a command with, or one statement of a command. */
export function outcomeOfRefusal(refusal: MongoServerError, { hasRouters }: Servers): Outcome {
  if (isConnectionLoss(refusal) || INTERRUPTED_CODES.includes(refusal.code)) return "unknown";
  return !hasRouters || isKnownRefusal(refusal) ? "unapplied" : "unknown";
}

/** True where the server ran the command, and could not meet its write concern. */
export function isUnconfirmed(error: unknown): boolean {
  return isOf(error, MongoBulkWriteError)
    ? error.result.getWriteConcernError() !== undefined
    : isOf(error, MongoWriteConcernError);
}

/** The driver keeps a command of many statements small enough, so what is too large is the list of their refusals. */
export function isReplyTooLarge(error: unknown): boolean {
  return isOf(error, MongoBulkWriteError) && error.ok === 0 && OVERFLOW_CODES.includes(error.code);
}

function isUnsendable(error: unknown): boolean {
  return BSON.BSONError.isBSONError(error) || UNSENDABLE.includes((error as Error | undefined)?.name ?? "");
}

export function isUnknown(error: unknown): boolean {
  return (error as PoutineError | undefined)?.outcome === "unknown";
}

/** The error as a caller gets it. Only a write that surely changed nothing may be repeated blindly. */
export function withOutcome(error: unknown, outcome: Outcome): unknown {
  if (outcome === "unapplied" || !isError(error) || isUnknown(error)) return error;
  const copy = Object.assign(copyOfError(error) as Error, { outcome: "unknown" });
  if (!(error instanceof PoutineError)) return copy;
  copy.message = `${error.message.replace(/(, and t|\. T)ry again\.$/, ".")} ${UNKNOWN}`;
  copy.stack = error.stack?.replace(error.message, () => copy.message);
  return copy;
}
