import type { AbstractCursor, ClientSession, Document } from "mongodb";
import { TransactionError } from "../errors";
import type { Aggregate, Find } from "../operation/operation";
import { resultOf, type Result, type RowStream } from "../operation/result";
import { Deadline } from "../pool/deadline";
import { branchSession, ignore, type Connection } from "../pool/lender";
import type { Closable, Pool } from "../pool/pool";
import { catchUp } from "../pool/progress";
import type { Queue } from "../pool/queue";
import { retryRead } from "../pool/retry";
import { afterIo } from "../timers";
import { decoder } from "./decode";
import { translate } from "./errors";
import { idleLimits, keepAlive } from "./keep-alive";
import { readOptions, type DriverOptions } from "./options";

const BATCH_SIZE = 1000;

type Finish = (rows: Document[]) => Document[];

/** Opens a server cursor and reads its first batch, on the connection that is lent now. */
export function openStream(
  operation: Find | Aggregate,
  connection: Connection,
  open: (options: DriverOptions) => AbstractCursor<Document>,
  finish: Finish = (rows) => rows,
): Promise<Result> {
  return retryRead(connection, () => openOnce(operation, connection, open, finish), operation.deadline);
}

async function openOnce(
  operation: Find | Aggregate,
  connection: Connection,
  open: (options: DriverOptions) => AbstractCursor<Document>,
  finish: Finish,
): Promise<Result> {
  // The signal stays with us: the driver would leave the cursor open on the server.
  const options = { batchSize: BATCH_SIZE, ...readOptions(operation, connection), signal: undefined, raw: true };
  const cursorSession = sessionFor(connection);
  const stream = new ServerStream(
    operation,
    connection,
    open(cursorSession ? { ...options, session: cursorSession } : options),
    cursorSession,
    finish,
  );
  try {
    await stream.start();
    catchUp(connection.session, cursorSession);
    operation.deadline?.check();
    return resultOf({ stream });
  } catch (error) {
    await stream.close();
    throw error;
  }
}

/** A session of its own can be kept alive, and lets the cursor outlive its pin and go on inside a later transaction. */
function sessionFor(connection: Connection): ClientSession | undefined {
  const { client, session } = connection;
  // A new session would not have the snapshot.
  if (session) return session.inTransaction() || session.snapshotEnabled ? undefined : branchSession(connection);
  return client.startSession({ causalConsistency: false });
}

export function endedWithTransaction(): TransactionError {
  return new TransactionError(
    "This cursor ended with the transaction that opened it. Read it inside the transaction, or use all().",
  );
}

/** Borrows a connection for each batch, and never holds one while the caller works. */
class ServerStream implements RowStream, Closable {
  /** The batch that is on its way, or has arrived. It is still encoded, so that decoding overlaps the next round trip. */
  #ahead: Promise<Buffer[]> | undefined;
  #exhausted = false;
  #closing: Promise<void> | undefined;
  #cutOff: Error | undefined;
  /** True while the caller waits for a batch. */
  #awaited = false;
  #stopKeepingAlive = ignore;

  constructor(
    private readonly operation: Find | Aggregate,
    private readonly connection: Connection,
    private readonly cursor: AbstractCursor<Document>,
    private readonly session: ClientSession | undefined,
    private readonly finish: Finish,
  ) {
    operation.pool.streams.add(this);
    operation.queue?.transaction?.onEnd.add(this.#endWithTransaction);
    operation.queue?.transaction?.cursors.add(this.#release);
  }

  async start(): Promise<void> {
    await (this.#ahead = this.#read());
    const { connection, cursor, session } = this;
    if (this.#exhausted || this.#cutOff || session === undefined) return;
    const { readPreference } = cursor;
    const limits = await idleLimits(connection, readPreference);
    if (this.#cutOff) return;
    this.#stopKeepingAlive = keepAlive(connection, { session, readPreference, fetch: this.#readFurther }, limits);
  }

  async next(): Promise<Document[] | null> {
    if (this.#cutOff) throw this.#cutOff;
    if (this.#ahead === undefined && (this.#exhausted || this.#closing)) return null;
    this.#awaited = true;
    const encoded = await (this.#ahead ?? this.#fetch());
    this.#awaited = false;
    this.#ahead = undefined;
    if (this.#exhausted) await this.close();
    else await this.#readAhead();
    const decode = decoder(this.operation, this.connection);
    return encoded.length > 0 ? this.finish(encoded.map(decode)) : null;
  }

  /** Takes no connection, so that it works when the pool has none to give. */
  close(): Promise<void> {
    return (this.#closing ??= this.operation.pool.activity.track(this.#close()));
  }

  async shutDown(): Promise<void> {
    this.#cutOff = this.operation.pool.disconnected();
    this.#ahead = undefined;
    await this.#release();
  }

  async #close(): Promise<void> {
    const transaction = this.operation.queue?.transaction;
    transaction?.onEnd.delete(this.#endWithTransaction);
    if (this.#reading) await this.#reading.catch(ignore);
    // A transaction closes its server cursors itself, once it is over.
    if (transaction === undefined || this.#exhausted) await this.#release();
  }

  readonly #release = async (): Promise<void> => {
    this.#stopKeepingAlive();
    this.operation.pool.streams.delete(this);
    this.operation.queue?.transaction?.cursors.delete(this.#release);
    await this.cursor.close().catch(ignore);
    await this.session?.endSession().catch(ignore);
  };

  readonly #endWithTransaction = (): void => {
    this.#closing = Promise.resolve();
    this.#cutOff = endedWithTransaction();
  };

  #reading: Promise<unknown> | undefined;

  async #read(): Promise<Buffer[]> {
    if (this.#closing) return [];
    const more = await (this.#reading = this.cursor.hasNext());
    const encoded = more ? (this.cursor.readBufferedDocuments() as Buffer[]) : [];
    this.#exhausted = !more || this.cursor.id?.isZero() === true;
    return encoded;
  }

  async #readAhead(): Promise<void> {
    if (this.#closing || !this.#lender().ready) return;
    this.#ahead = this.#fetch();
    this.#ahead.catch(ignore);
    // The request leaves only once the event loop turns, which a loop over buffered rows would not let it do.
    await afterIo();
  }

  /** Takes no connection, since the loop's slow body may hold the only connection. */
  readonly #readFurther = (): void => {
    if (this.#awaited || this.#exhausted) return;
    const append = async (earlier: Buffer[]): Promise<Buffer[]> =>
      this.#exhausted ? earlier : earlier.concat(await this.#readOrExplain());
    this.#ahead = Promise.resolve(this.#ahead ?? []).then(append);
    this.#ahead.catch(ignore);
  };

  readonly #readOrExplain = (): Promise<Buffer[]> =>
    this.#read().catch(async (error: unknown) =>
      Promise.reject(await translate(error, this.operation, this.connection)),
    );

  #fetch(): Promise<Buffer[]> {
    const { operation } = this;
    return Deadline.within(operation.options, (deadline) =>
      operation.pool.activity.track(this.#lender().lend(this.#readOrExplain, deadline)),
    );
  }

  /** Whoever reads may hold the only connection, so the reader's queue comes first, unless it is another session's turn. */
  #lender(): Queue | Pool {
    const { handle, pool, queue } = this.operation;
    const here = handle.queue(pool);
    const usable = queue?.transaction ? here?.transaction === queue.transaction : !here?.transaction?.aborted;
    return (usable ? here : undefined) ?? queue?.current ?? pool;
  }
}
