// A write outside a transaction waits for a row that a transaction has locked, and so would every write behind it in
// its command. A write inside a transaction fails at once instead. So a batch of writes runs in a short transaction of
// its own, and if the transaction fails, nothing was applied and its members can go alone.
import {
  type ClientSession,
  MongoBulkWriteError,
  MongoClientBulkWriteError,
  MongoError,
  MongoServerError,
} from "mongodb";
import { withStored } from "../operation/failure";
import type { RowWrite } from "../operation/operation";
import type { Result } from "../operation/result";
import { type Sharing } from "../pool/batching";
import { isOf } from "../pool/error-classes";
import { givenUpOn, hasLabel, isConnectionLoss, rootError } from "../pool/failover";
import { abortAfterRefusedCommit, branchSession, type Connection, ignore } from "../pool/lender";
import { type Outcome, outcomeOfSent } from "../pool/outcome";
import { catchUp } from "../pool/progress";
import { missingCollection } from "../pool/refusals";
import { Retries } from "../pool/retry";
import { alone, type Answers, asIfAlone, failure, isOfWholeBatch } from "./batched";
import { translate } from "./errors";
import { hintsOf } from "./sharing-hints";

/** After this many refused members, the rest go alone too. */
const MAX_REFUSALS = 3;
/**
 * A smaller batch is quicker side by side than in a transaction and its commit. Behind a router that commit may span
 * shards, which takes several times as long.
 */
const [FEWEST_CHANGES, FEWEST_BEHIND_ROUTER] = [4, 20];
/** IllegalOperation and OperationNotSupportedInTransaction. */
const NO_TRANSACTIONS_CODES: unknown[] = [20, 263];

/** Writes in order, stops at the first refusal, and throws the driver's own error. Returns nothing if it cannot tell each write's result. */
export type WriteAll<O> = (operations: readonly O[], connection: Connection) => Promise<Result[] | undefined>;

/** False where no transaction can lock a row, or where nobody waits for the write. */
export function mayWaitForLocks(write: RowWrite, { servers, session, db }: Connection): boolean {
  if (servers.isStandalone || (session === undefined && db.writeConcern?.w === 0)) return false;
  return !hintsOf(write.pool).refusesTransactions(write);
}

export async function writeInOwnTransaction<O extends RowWrite>(
  members: readonly Sharing<O>[],
  connection: Connection,
  writeAll: WriteAll<O>,
): Answers {
  if (members.length < fewestFor(members[0].item, connection)) return members.map(alone);
  const session = branchSession(connection);
  try {
    const answers = await new BatchTransaction({ ...connection, session }, writeAll).run(members);
    // Sent by itself, a write that was refused gets the very error that it would have got alone.
    return members.map((member) => answers.get(member) ?? alone(member));
  } finally {
    catchUp(connection.session, session);
    await session.endSession();
  }
}

/** A small pool cannot run many side by side. Inserts keep their order, so that the first of two with one key wins. */
function fewestFor({ kind, pool }: RowWrite, { servers }: Connection): number {
  if (servers.hasRouters) return Math.min(FEWEST_BEHIND_ROUTER, 2 * pool.settings.pool);
  return kind === "insert" ? 0 : Math.min(FEWEST_CHANGES, pool.settings.pool);
}

type Answered<O> = Map<Sharing<O>, Result | Promise<Result>>;

class BatchTransaction<O extends RowWrite> {
  readonly #retries: Retries;

  constructor(
    private readonly connection: Connection & { readonly session: ClientSession },
    private readonly writeAll: WriteAll<O>,
  ) {
    // The driver repeats no command inside a transaction.
    this.#retries = new Retries({ ...connection, session: undefined }, "write");
  }

  /** The members that are missing from the result have written nothing. */
  async run(all: readonly Sharing<O>[]): Promise<Answered<O>> {
    let members = all;
    while (members.length > 0 && all.length - members.length < MAX_REFUSALS) {
      try {
        return await this.#attempt(members);
      } catch (thrown) {
        const error = (isOf(thrown, MongoClientBulkWriteError) && thrown.cause) || thrown;
        if (await this.#retries.allow(error)) continue;
        if (isOfWholeBatch(error)) return this.#failing(members, error, "unapplied");
        if (refusesTransactions(error)) hintsOf(all[0].item.pool).noteRefusedTransaction(all[0].item);
        const refused = placeOfRefusal(error);
        if (refused === undefined) break;
        members = members.toSpliced(refused, 1);
      }
    }
    return new Map();
  }

  /** Throws only if nothing was applied. */
  async #attempt(members: readonly Sharing<O>[]): Promise<Answered<O>> {
    const { session, client } = this.connection;
    // The driver gives a commit a time limit of its own, which the writes would not have had alone.
    const writeConcern = client.writeConcern?.w ? { wtimeoutMS: 0, ...client.writeConcern } : undefined;
    session.startTransaction({ readConcern: { level: "local" }, readPreference: "primary", writeConcern });
    let results: Result[] | undefined;
    try {
      const operations = members.map(({ item }) => item);
      results = await this.writeAll(operations, this.connection);
    } finally {
      if (results === undefined) await session.abortTransaction().catch(ignore);
    }
    if (results === undefined) return new Map();
    const doubt = await this.#commit();
    if (doubt) return this.#failing(members, doubt.error, doubt.outcome);
    return new Map(members.map((member, place) => [member, results[place]]));
  }

  /** Returns the error of a commit that may have taken effect. Repeating a commit is safe, and tells whether it did. */
  async #commit(): Promise<{ error: unknown; outcome: Outcome } | undefined> {
    const { session, traffic } = this.connection;
    const since = traffic.now;
    for (let isRepeat = false; ; isRepeat = true) {
      try {
        await session.commitTransaction();
        return undefined;
      } catch (error) {
        if (hasLabel(error, "TransientTransactionError")) throw error;
        if (isConnectionLoss(error) && (await this.#retries.allow(error))) continue;
        const outcome = outcomeOfSent(error, this.connection, since);
        if (outcome !== "unapplied") return { error, outcome };
        await abortAfterRefusedCommit(this.connection);
        // That a repeat was refused says nothing about the commit before it.
        if (isRepeat) return { error, outcome: "unknown" };
        throw error;
      }
    }
  }

  #failing(members: readonly Sharing<O>[], error: unknown, outcome: Outcome): Answered<O> {
    const errorFor = async ({ item }: Sharing<O>): Promise<unknown> => {
      const copy = asIfAlone(error);
      // The error's label may invite a retry, which must not make a caller's transaction run again.
      if (isOf(copy, MongoError)) givenUpOn.add(copy);
      const translated = await translate(copy, item, this.connection, outcome);
      return item.kind === "insert" ? withStored(translated, outcome === "applied" ? item.given : []) : translated;
    };
    return new Map(members.map((member) => [member, failure(() => errorFor(member))]));
  }
}

function placeOfRefusal(error: unknown): number | undefined {
  if (isOf(error, MongoClientBulkWriteError)) return [...error.writeErrors.keys()][0];
  return isOf(error, MongoBulkWriteError) ? error.result.getWriteErrors()[0]?.index : undefined;
}

function refusesTransactions(error: unknown): boolean {
  const root = isOf(error, MongoClientBulkWriteError) ? [...error.writeErrors.values()][0] : rootError(error);
  return NO_TRANSACTIONS_CODES.includes((root as MongoServerError | undefined)?.code) && !missingCollection(root);
}
