import { withIndex, withStored } from "../operation/failure";
import type { Insert } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { endsTransaction, isConnectionLoss } from "../pool/failover";
import type { Connection } from "../pool/lender";
import { isReplyTooLarge } from "../pool/outcome";
import { Retries } from "../pool/retry";
import { translate } from "./errors";
import {
  findEarlierCopies,
  noteAbort,
  noteAnswers,
  noteLoss,
  noteLostRefusals,
  noteRefusal,
  placeOf,
  type Row,
} from "./insert-failures";
import { collectionOf, writeOptions } from "./options";
import { outcomeOf } from "./write";

/** The refusals of this many rows fit in a reply of 16 MB, even with a validator's long account of each. */
export const ROWS_PER_REPLY = 100;

export function rowsOf({ documents, generatedIds }: Insert): Row[] {
  return documents.map((document, place) => ({ document, hasGeneratedId: document._id === generatedIds[place] }));
}

export async function insert(operation: Insert, connection: Connection, rows = rowsOf(operation)): Promise<Result> {
  await insertRows(rows, operation, connection);
  if (rows.every((row) => row.error === undefined)) return resultOf({ count: rows.length });
  throw await failureOf(rows, operation, connection);
}

/** The error of the first row that failed, unless another row's outcome is in doubt. */
export async function failureOf(rows: readonly Row[], operation: Insert, connection: Connection): Promise<unknown> {
  const failed = rows.filter((row) => row.error !== undefined);
  const { error, outcome } = failed.find((row) => row.outcome !== "unapplied") ?? failed[0];
  const stored = operation.given.filter((_, place) => rows[place].outcome === "applied");
  const isCutShort = stored.length > 0 && isConnectionLoss(error);
  const failure = await translate(error, operation, connection, isCutShort ? "unknown" : outcome);
  return withStored(withIndex(failure, placeOf(error, rows)), stored);
}

/** Sends the rows until each has an outcome, or lies behind a failure in an ordered insert. */
export async function insertRows(rows: Row[], operation: Insert, connection: Connection): Promise<void> {
  let [pending, perCommand] = [rows, rows.length];
  let retries: Retries | undefined;
  while (pending.length > 0) {
    const sent = pending.length > perCommand ? pending.slice(0, perCommand) : pending;
    const since = connection.traffic.now;
    try {
      await sendRows(sent, operation, connection);
      for (const row of sent) row.outcome = "applied";
      if (sent === pending) return;
    } catch (error) {
      const failure = { error, outcome: outcomeOf(error, operation, connection, since), operation, connection };
      if (operation.queue?.transaction && endsTransaction(error)) return noteAbort(rows, sent, error);
      const unanswered = noteAnswers(sent, failure);
      if (isConnectionLoss(error)) {
        retries ??= new Retries(connection, "write");
        await noteLoss([...unanswered, ...pending.slice(sent.length)], failure, retries);
        // The server also hangs up over refusals that do not fit in a reply, which it would do again.
        if (!operation.ordered && sent.length > ROWS_PER_REPLY) perCommand = Math.ceil(sent.length / 2);
      } else if (isReplyTooLarge(error) && sent.length > 1) {
        await noteLostRefusals(unanswered, failure);
        perCommand = Math.ceil(sent.length / 2);
      } else {
        noteRefusal(unanswered, failure);
        await findEarlierCopies(sent, failure);
      }
    }
    const end = operation.ordered ? rows.findIndex(({ outcome }) => outcome && outcome !== "applied") : -1;
    pending = (end < 0 ? rows : rows.slice(0, end)).filter((row) => row.outcome === undefined);
  }
}

function sendRows(rows: Row[], operation: Insert, connection: Connection): Promise<unknown> {
  const collection = collectionOf(operation, connection);
  const options = writeOptions(operation, connection);
  if (rows.length === 1) return collection.insertOne(rows[0].document, options);
  return collection.insertMany(
    rows.map((row) => row.document),
    { ...options, ordered: operation.ordered },
  );
}
