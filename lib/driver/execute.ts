import type { Document, IndexSpecification } from "mongodb";
import { type Command, type CreateIndex, type DriverWork, type Operation } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { sharing } from "../pool/handle";
import type { Connection } from "../pool/lender";
import { retryRawRead } from "../pool/retry";
import { collationOf } from "../query/index-keys";
import type { Kind } from "../types/hooks";
import { aggregate } from "./aggregate";
import { bulkWrite } from "./bulk-write";
import { translate } from "./errors";
import { explain, find } from "./find";
import { insert } from "./insert";
import { itemizedBulk } from "./itemized-bulk";
import { collectionOf, writeOptions } from "./options";
import { forgetHints } from "./sharing-hints";
import { count, distinct, mapReduce } from "./summaries";
import { remove, update } from "./update";
import { sendWrite } from "./write";

const EXECUTORS: { [O in Operation as O["kind"]]?: (operation: O, connection: Connection) => Promise<Result> } = {
  find,
  count,
  distinct,
  aggregate,
  mapReduce,
  explain,
  insert,
  update,
  remove,
  bulk: (operation, connection) => (operation.itemized ? itemizedBulk : bulkWrite)(operation, connection),
  index,
  command,
};

const SCHEMA_COMMANDS = ["create", "createIndexes", "collMod", "drop", "dropIndexes"];

export async function execute(operation: Operation, connection: Connection): Promise<Result> {
  const { pool, queue } = operation;
  if (operation.kind === "driver") {
    const { work } = operation;
    return resultOf({
      value: await sharing(pool, queue, connection, () => work(connection.usersDb, connection.session)),
    });
  }
  try {
    return await executeKind(operation, connection);
  } catch (error) {
    throw await translate(error, operation, connection);
  }
}

function executeKind(operation: Exclude<Operation, DriverWork>, connection: Connection): Promise<Result> {
  // A change feed borrows no connection, so its step answers it before it gets here.
  const executors = EXECUTORS as Record<Kind, (operation: Operation, connection: Connection) => Promise<Result>>;
  return executors[operation.kind](operation, connection);
}

async function index(operation: CreateIndex, connection: Connection): Promise<Result> {
  const { keys, ...options } = operation.index;
  const collation = collationOf(operation.index);
  const all = { ...writeOptions(operation, connection), ...options, ...(collation && { collation }) };
  const create = (): Promise<string> =>
    collectionOf(operation, connection).createIndex(keys as IndexSpecification, all);
  return resultOf({ value: await sendWrite(operation, connection, create).finally(() => forgetHints(operation.pool)) });
}

async function command(operation: Command, connection: Connection): Promise<Result> {
  const { db, session } = connection;
  const send = (): Promise<Document> => db.command(operation.command, { session });
  if (operation.isRead) return resultOf({ value: await retryRawRead(connection, send) });
  const value = await sendWrite(operation, connection, send);
  if (SCHEMA_COMMANDS.some((name) => name in operation.command)) forgetHints(operation.pool);
  return resultOf({ value });
}
