// Runs work in a session that someone else has started, and will end.
import type { ClientSession } from "mongodb";
import { ConfigError, QueryError, TransactionError } from "../errors";
import { describe } from "../values/objects";
import type { Handle } from "./handle";
import { type Entry, holderOf } from "./holders";
import type { Connection, Lender } from "./lender";
import { OwnersTransaction } from "./owners-transaction";
import type { Pool } from "./pool";
import { catchUp } from "./progress";
import { Queue } from "./queue";
import { holdsSession, inSessionTurn } from "./session-turns";
import { Transaction } from "./transaction";

/** The connection of each `withSession` that is outside a transaction, by its queue. */
const connections = new WeakMap<Queue, Connection>();

export async function withSession<T>(handle: Handle, given: unknown, work: () => T, entry: Entry): Promise<Awaited<T>> {
  const session = checkedSession(given);
  const { pool } = handle;
  const queue = handle.queue(pool);
  if (queue?.transaction instanceof Transaction) return join(queue, queue.transaction, session, work);
  // Looked up at once: by the time that a connection is free, the owner may be at its next attempt.
  const transaction = session.inTransaction() ? OwnersTransaction.of(session) : undefined;
  const run = (lent: Connection, parent = queue): Promise<Awaited<T>> => {
    const connection = connectionOf(session, lent, pool);
    checkOpen(session);
    catchUp(session, lent.session);
    return transaction?.run(pool, parent, connection, work) ?? runInSession(pool, parent, connection, session, work);
  };
  if (queue === undefined) {
    const holder = holderOf("a withSession", entry);
    return await pool.activity.track(inSessionTurn(session, () => pool.lend(run, undefined, holder)));
  }
  const outer = holdsSession(session) ? connectionAround(queue) : undefined;
  return await pool.activity.track(
    outer
      ? queue.turn((inner) => run(outer, inner))
      : queue.lend((lent) => inSessionTurn(session, async () => run(lent))),
  );
}

function checkedSession(given: unknown): ClientSession {
  const session = given as ClientSession | null | undefined;
  if (typeof session?.inTransaction !== "function") {
    throw new QueryError(
      `withSession takes a session of the driver's, but got ${describe(given)}. The call is withSession(await mongoose.startSession(), fn), or the like.`,
    );
  }
  checkOpen(session);
  return session;
}

function checkOpen(session: ClientSession): void {
  if (session.hasEnded)
    throw new TransactionError("This session has ended. Await withSession before its owner ends the session.");
}

function join<T>(queue: Queue, transaction: Transaction, session: ClientSession, work: () => T): Promise<Awaited<T>> {
  if (transaction.connection.session !== session) {
    throw new TransactionError(
      "withSession cannot leave the transaction around it for another session. Pass that transaction's session, which db.driver gives, or call withSession in db.outside.",
    );
  }
  transaction.check();
  return queue.turn(async (): Promise<Awaited<T>> => await work());
}

/** A dedicated pin lends a client of its own, while the session may be of the shared one. */
function connectionOf(session: ClientSession, lent: Connection, pool: Pool): Connection {
  // A session does not publish its client, but it has the client's very options.
  const found = [lent, pool.connection].find(({ client }) => client.options === session.clientOptions);
  if (found) return { ...found, session: lent.session };
  throw new ConfigError(
    `This session belongs to another client than that of "${pool.name}", and a session works only on its own. Give that client as the setting "client", or start the session from await db.client().`,
  );
}

function connectionAround(queue: Queue | undefined): Connection | undefined {
  return queue && (connections.get(queue) ?? connectionAround(queue.parent));
}

/** The lender is no sharer: a command that is shared with others could not be in this session. */
async function runInSession<T>(
  pool: Pool,
  parent: Queue | undefined,
  lent: Connection,
  session: ClientSession,
  work: () => T,
): Promise<Awaited<T>> {
  const connection = { ...lent, session };
  const lender: Lender = {
    async lend(operation) {
      if (pool.closed) throw pool.disconnected();
      checkOpen(session);
      if (!session.inTransaction()) return operation(connection);
      throw new TransactionError(
        "The session's transaction began after withSession did. Call withSession inside the transaction.",
      );
    },
  };
  const queue = new Queue(pool, lender, { parent });
  connections.set(queue, connection);
  try {
    return await queue.run(work);
  } finally {
    catchUp(lent.session, session);
  }
}
