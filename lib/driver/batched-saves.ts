// The reply to many updates has only their totals, so saves share a command only if they need to know no more than that
// their row was there.
import uniqBy from "lodash/uniqBy";
import { type AnyBulkWriteOperation, type BulkWriteResult, MongoBulkWriteError, MongoServerError } from "mongodb";
import { QueryError } from "../errors";
import { innerOperation } from "../operation/internal";
import type { Update } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { idsOf, keyPathsOf } from "../operation/row-identity";
import { MAX_BATCH_BYTES, type Sharing } from "../pool/batching";
import { isOf } from "../pool/error-classes";
import type { Connection } from "../pool/lender";
import { type Outcome, outcomeOfRefusal, withOutcome } from "../pool/outcome";
import { mayWrite } from "../query/change";
import { keyOf } from "../values/equality";
import { isObjectId } from "../values/objects";
import { mayWaitForLocks, writeInOwnTransaction } from "./batch-transaction";
import {
  alone,
  type Answers,
  asIfAlone,
  type Batched,
  batcherFor,
  failure,
  isOfWholeBatch,
  LEAST_BYTES,
  sizeOf,
} from "./batched";
import { translate } from "./errors";
import { execute } from "./execute";
import { collectionOf, writeOptions } from "./options";
import { outcomeOf } from "./write";

type Save = Sharing<Update>;
type Answer = Result | Promise<Result>;

const batcher = batcherFor(saveTogether);

/** Returns nothing for an update that has to go alone. */
export function batchedSave(operation: Update): Batched | undefined {
  if (!isUnguardedSave(operation)) return undefined;
  const bytes = Math.max(sizeOf(operation.change), LEAST_BYTES);
  if (bytes > MAX_BATCH_BYTES) return undefined;
  return { join: (sharer) => batcher.join(sharer, operation.target.collection, operation, bytes) };
}

function isUnguardedSave(operation: Update): boolean {
  const { precondition, needsCounts, upsert, returning, multi, arrayFilters, filter, change } = operation;
  if (precondition === undefined || needsCounts || upsert || returning || multi || arrayFilters) return false;
  if (operation.skip > 0 || operation.sort.length > 0) return false;
  const setsOnly = Object.keys(change).every((operator) => operator === "$set" || operator === "$unset");
  if (!setsOnly || !isObjectId(filter._id)) return false;
  const paths = keyPathsOf(operation);
  if (Object.keys(filter).length !== 1 + paths.length) return false;
  // The server moves a row to another shard only for an update that has a command to itself.
  return paths.length === 0 || (paths.every((path) => Object.hasOwn(filter, path)) && !mayWrite(change, paths));
}

async function saveTogether(members: readonly Save[], connection: Connection): Answers {
  if (mayWaitForLocks(members[0].item, connection)) return writeInOwnTransaction(members, connection, saveAll);
  const saves = uniqBy(members, rowOf);
  const hearsBack = connection.session !== undefined || connection.db.writeConcern?.w !== 0;
  const answers = hearsBack && saves.length > 1 ? await sendSaves(saves, connection) : new Map<Save, Answer>();
  return members.map((member) => answers.get(member) ?? alone(member));
}

/** In a transaction, which is given up if a row is missing. */
async function saveAll(saves: readonly Update[], connection: Connection): Promise<Result[] | undefined> {
  const options = { session: connection.session, ordered: true };
  const { matchedCount } = await collectionOf(saves[0], connection).bulkWrite(saves.map(statementFor), options);
  return matchedCount === saves.length ? saves.map(() => resultOf({ count: 1 })) : undefined;
}

function statementFor({ filter, change }: Update): AnyBulkWriteOperation {
  return { updateOne: { filter, update: change } };
}

function rowOf({ item }: Save): string {
  return keyOf(item.filter._id);
}

/** A save that was refused gets no answer. Sent again by itself, it gets the very error that it would have got alone. */
async function sendSaves(saves: readonly Save[], connection: Connection): Promise<Map<Save, Answer>> {
  const together = { ...saves[0].item, options: {}, deadline: undefined };
  const statements = saves.map(({ item }) => statementFor(item));
  const options = { ...writeOptions(together, connection), ordered: false };
  const failing = (save: Save, error: unknown, outcome: Outcome): [Save, Answer] => [
    save,
    failure(() => translate(asIfAlone(error), save.item, connection, outcome)),
  ];
  const since = connection.traffic.now;
  let reply: BulkWriteResult;
  try {
    reply = await collectionOf(together, connection).bulkWrite(statements, options);
  } catch (error) {
    const outcome = outcomeOf(error, together, connection, since);
    const refusals = isOf(error, MongoBulkWriteError) ? error.result.getWriteErrors() : [];
    const isInDoubt = refusals.some(
      ({ code }) => outcomeOfRefusal(new MongoServerError({ code }), connection.servers) !== "unapplied",
    );
    if (isInDoubt || outcome === "unknown" || (refusals.length === 0 && isOfWholeBatch(error))) {
      return new Map(saves.map((save) => failing(save, error, isInDoubt ? "unknown" : outcome)));
    }
    if (outcome === "applied")
      return new Map(
        unrefused(saves, (error as MongoBulkWriteError).result).map((save) => failing(save, error, outcome)),
      );
    if (refusals.length === 0) return new Map();
    reply = (error as MongoBulkWriteError).result;
  }
  const answers = await countEach(unrefused(saves, reply), reply.matchedCount, connection);
  for (const { index, code, errmsg } of reply.getWriteErrors()) {
    const refusal = new MongoServerError({ code, errmsg });
    if (isOfWholeBatch(refusal)) answers.set(...failing(saves[index], refusal, "unapplied"));
  }
  return answers;
}

function unrefused(saves: readonly Save[], reply: BulkWriteResult): Save[] {
  const refused = new Set(reply.getWriteErrors().map(({ index }) => index));
  return saves.filter((_, place) => !refused.has(place));
}

/** If the total falls short, it looks for the rows that are gone. Nothing is sent again. */
async function countEach(saves: readonly Save[], matched: number, connection: Connection): Promise<Map<Save, Answer>> {
  const answer = (count: number): Result => resultOf({ count });
  if (matched === saves.length || matched === 0)
    return new Map(saves.map((save) => [save, answer(Math.min(matched, 1))]));
  const filters = saves.map(({ item }) => item.filter);
  const filter = keyPathsOf(saves[0].item).length > 0 ? { $or: filters } : { _id: { $in: idsOf(filters) } };
  const read = innerOperation({ ...saves[0].item, deadline: undefined }, { kind: "find" }, { filter, fields: [] });
  let present: Set<string>;
  try {
    present = new Set((await execute(read, connection)).rows.map(({ _id }) => keyOf(_id)));
  } catch (error) {
    return new Map(saves.map((save) => [save, failure(() => withOutcome(error, "unknown"))]));
  }
  const answerFor = (save: Save): Answer => {
    if (!present.has(rowOf(save))) return answer(0);
    return present.size > matched ? failure(() => cameBack(save.item)) : answer(1);
  };
  return new Map(saves.map((save) => [save, answerFor(save)]));
}

function cameBack({ target }: Update): unknown {
  const message = `This save shared a command with one whose row was missing from "${target.collection}", and has been inserted since.`;
  return withOutcome(new QueryError(message), "unknown");
}
