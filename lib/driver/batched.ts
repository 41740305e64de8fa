// What the kinds of shared command have in common.
import { BSON, type Document, MongoBulkWriteError, MongoServerError, MongoWriteConcernError } from "mongodb";
import { ConnectionError } from "../errors";
import type { Find, Operation } from "../operation/operation";
import type { Result } from "../operation/result";
import { ownCopy, type Sharing } from "../pool/batching";
import { isConnectionLoss, isHandshakeFailure, isOverload, rootError } from "../pool/failover";
import type { Shared } from "../pool/group";
import { connectionFor, type Lender } from "../pool/lender";
import { loadsAll } from "../query/projection";
import type { Sort } from "../query/sort";
import { fingerprint } from "../values/equality";
import { execute } from "./execute";

/** How an operation can share a command. */
export interface Batched {
  readonly join: Shared<Result>;
  /** The same for reads that can share one. A write has none. */
  readonly kindOfRead?: string;
}

export type Answers = Promise<(Result | Promise<Result>)[]>;

export function sendAlone(operation: Operation, lender: Lender): Promise<Result> {
  return lender.lend((connection) => execute(operation, connectionFor(operation, connection)), operation.deadline);
}

/** For a member whose answer the shared command could not give. */
export function alone({ item, sharer }: Sharing<Operation>): Promise<Result> {
  return sendAlone(item, sharer);
}

/** True for a failure that no member has caused. Sent alone, each would only meet it again, and add to the load. */
export function isOfWholeBatch(error: unknown): boolean {
  return error instanceof ConnectionError || isConnectionLoss(error) || isOverload(error) || isHandshakeFailure(error);
}

export function isOrdinaryFind({ streamed, edge, keyset, per, exact, skip, parts, search }: Find): boolean {
  return !(streamed || edge || keyset || per || exact || skip > 0 || parts || search);
}

/** Reads share a command only if they differ in nothing but the value of `field`. `sort` is the order, where it matters. */
export function kindOfRead(operation: Find, field: string, sort: Sort = []): string | undefined {
  const { target, filter, fields, omit } = operation;
  // The usual read needs no fingerprint, which would take a tenth of its time.
  if (sort.length === 0 && loadsAll(operation) && Object.keys(filter).length === 1)
    return `${target.collection}\0${field}`;
  try {
    return `${target.collection}\0${fingerprint([field, { ...filter, [field]: null }, { sort, fields, omit }])}`;
  } catch {
    // Alone, it gets the driver's own account of what cannot be sent.
    return undefined;
  }
}

/** What a write of one row throws where a write of many threw this. */
export function asIfAlone(error: unknown): unknown {
  const writeConcernError = error instanceof MongoBulkWriteError && error.result.getWriteConcernError()?.toJSON();
  if (writeConcernError) return new MongoWriteConcernError({ ok: 1, writeConcernError });
  const root = rootError(error);
  if (!(root instanceof MongoBulkWriteError)) return ownCopy(root);
  return new MongoServerError({ ...root.errorResponse, errorLabels: root.errorLabels });
}

/** What cannot be measured fits in no batch. Alone, it gets the driver's own account of why it cannot be sent. */
export function sizeOf(document: Document): number {
  try {
    return BSON.calculateObjectSize(document);
  } catch {
    return Infinity;
  }
}
