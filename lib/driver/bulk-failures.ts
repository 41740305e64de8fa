// Works out which requests of a bulk took effect, from the little that the driver's error tells.
import { MongoBulkWriteError, MongoServerError, type AnyBulkWriteOperation, type BulkWriteResult } from "mongodb";
import type { RowWrite } from "../operation/operation";
import { isOf } from "../pool/error-classes";
import { isConnectionLoss } from "../pool/failover";
import { isUnconfirmed, type Outcome, outcomeOfRefusal } from "../pool/outcome";
import type { Servers } from "../pool/servers";
import { bsonSize } from "../values/batches";
import { mayHaveStoppedHalfWay } from "./write";

/** The driver splits the statements of one kind only above these limits, with some room for its own additions. */
const MAX_STATEMENTS = 100_000;
const MAX_BYTES = 15 * 1024 * 1024;

/** The requests in the order in which the driver was given them. */
export interface SentBulk {
  readonly requests: readonly RowWrite[];
  readonly statements: readonly AnyBulkWriteOperation[];
  readonly ordered: boolean;
  readonly servers: Servers;
}

/** A refusal says all that there is to say only if every other request is accounted for. */
export function outcomeOfBulk({ requests, servers }: SentBulk, error: unknown, ofLastCommand: Outcome): Outcome {
  if (ofLastCommand !== "unapplied" || !isOf(error, MongoBulkWriteError)) return ofLastCommand;
  const refusals = error.result.getWriteErrors();
  if (!ranToEnd(error)) return refusals.length > 0 || countedKinds(error.result).length > 0 ? "unknown" : "unapplied";
  const isInDoubt = refusals.some(({ index, code, errmsg }) => {
    const refusal = new MongoServerError({ code, errmsg });
    return outcomeOfRefusal(refusal, servers) !== "unapplied" || mayHaveStoppedHalfWay(requests[index], refusal);
  });
  return isInDoubt ? "unknown" : "unapplied";
}

/** The places of the requests that are known to have taken effect. */
export function appliedPlaces(bulk: SentBulk, error: unknown): number[] {
  // The word of a primary that is stepping down does not count.
  if (!isOf(error, MongoBulkWriteError) || (isUnconfirmed(error) && isConnectionLoss(error))) return [];
  const refused = new Set(error.result.getWriteErrors().map(({ index }) => index));
  const [end = Infinity] = bulk.ordered ? refused : [];
  const answered = ranToEnd(error) ? [...bulk.requests.keys()] : answeredPlaces(bulk, error, refused);
  return answered.filter((place) => place < end && !refused.has(place));
}

/** The place of the request whose refusal the error reports, if it reports one. */
export function refusedPlace(error: unknown): number | undefined {
  return isOf(error, MongoBulkWriteError) ? [error.writeErrors].flat()[0]?.index : undefined;
}

/**
 * A refusal ends a transaction, but the driver goes on with an unordered bulk. It then reports that there is no such
 * transaction, which would have the whole transaction retried again and again.
 */
export function causeInTransaction(error: unknown): [error: unknown, place: number | undefined] {
  const [first] = isOf(error, MongoBulkWriteError) && !ranToEnd(error) ? error.result.getWriteErrors() : [];
  if (first === undefined) return [error, refusedPlace(error)];
  return [new MongoServerError({ message: first.errmsg, code: first.code, errInfo: first.errInfo }), first.index];
}

/** Only a bulk that ran to its end lists the refusals on the error itself. */
function ranToEnd(error: MongoBulkWriteError): boolean {
  return [error.writeErrors].flat().length > 0;
}

/** The commands go out in turn, so all were answered up to the last command that shows in the result. */
function answeredPlaces(bulk: SentBulk, error: MongoBulkWriteError, refused: ReadonlySet<number>): number[] {
  const { requests, statements } = bulk;
  if (statements.length >= MAX_STATEMENTS || bsonSize(statements) > MAX_BYTES) return [];
  const commands = commandsOf(bulk);
  const firstOf = (kind: string): number => commands.findIndex(([place]) => requests[place].kind === kind);
  const last = Math.max(
    isUnconfirmed(error) ? 0 : -1,
    commands.findLastIndex((places) => places.some((place) => refused.has(place))),
    ...countedKinds(error.result).map(firstOf),
  );
  return commands.slice(0, last + 1).flat();
}

/** Neighbours of one kind share a command. */
function commandsOf({ requests }: SentBulk): number[][] {
  const commands: number[][] = [];
  for (const [place, { kind }] of requests.entries()) {
    if (kind !== requests[place - 1]?.kind) commands.push([]);
    commands[commands.length - 1].push(place);
  }
  return commands;
}

function countedKinds({ insertedCount, matchedCount, upsertedCount, deletedCount }: BulkWriteResult): string[] {
  const counts = { insert: insertedCount, update: matchedCount + upsertedCount, remove: deletedCount };
  return Object.entries(counts).flatMap(([kind, count]) => (count > 0 ? [kind] : []));
}
