import type { IndexSpecification } from "mongodb";
import { acrossFailover } from "../../pool/failover";
import { sharing } from "../../pool/handle";
import type { Connection } from "../../pool/lender";
import { isRead, resultOf, type Kind, type Operation, type Result } from "../operation";
import { aggregate } from "./aggregate";
import { bulkWrite } from "./bulk-write";
import { translate } from "./errors";
import { explain, find } from "./find";
import { insert } from "./insert";
import { collectionOf, writeOptions } from "./options";
import { count, distinct, mapReduce } from "./summaries";
import { remove, update } from "./update";

type Executor = (operation: Operation, connection: Connection) => Promise<Result>;

/** A change feed borrows no connection, so its step answers it before it gets here. */
const EXECUTORS: Partial<Record<Kind, Executor>> = {
  find,
  count,
  distinct,
  aggregate,
  mapReduce,
  explain,
  insert,
  update,
  remove,
  bulk: bulkWrite,
  index,
  command,
};

export async function execute(operation: Operation, connection: Connection): Promise<Result> {
  const { kind, pool, queue, work } = operation;
  if (work)
    return resultOf({ value: await sharing(pool, queue, connection, () => work(connection.db, connection.session)) });
  const executor = EXECUTORS[kind] as Executor;
  try {
    if (!isRead(operation) || queue?.transaction) return await executor(operation, connection);
    return await acrossFailover(() => {
      operation.deadline?.check();
      return executor(operation, connection);
    });
  } catch (error) {
    throw await translate(error, operation, connection);
  }
}

async function index(operation: Operation, connection: Connection): Promise<Result> {
  const { keys, ...options } = operation.command ?? {};
  const all = { ...writeOptions(operation, connection), ...options };
  return resultOf({ value: await collectionOf(operation, connection).createIndex(keys as IndexSpecification, all) });
}

async function command(operation: Operation, { db, session }: Connection): Promise<Result> {
  return resultOf({ value: await db.command(operation.command ?? {}, { session }) });
}
