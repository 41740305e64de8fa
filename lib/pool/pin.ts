import { ConfigError, QueryError } from "../errors";
import type { Deadline } from "./deadline";
import type { Holder } from "./holders";
import { type Connection, ignore, inSharedSession, type Lender, type Sharer, startSession, type Work } from "./lender";
import type { Closable, Pool, Slot } from "./pool";
import { catchUp, type Progress, SessionlessProgress } from "./progress";
import { Queue, type QueuePin } from "./queue";

/** The options of `db.pin` and `db.begin`. */
export interface PinOptions {
  /**
   * Holds one connection from the pin's first operation to its end. With `false`, the pin keeps its guarantees but
   * borrows a connection for each operation. Default: `true`, but `false` for an HTTP request that is not `dedicated`.
   */
  readonly reserve?: boolean | undefined;
  /** Sends all of the pin's commands over a TCP connection of its own. Default: the configuration's `dedicated`. */
  readonly dedicated?: boolean | undefined;
  /** Answers a repeated read from memory, until the pin writes. Default: `false`. */
  readonly cache?: boolean | undefined;
}

export function checkPinOptions({ reserve, dedicated }: PinOptions): void {
  if (dedicated && reserve === false)
    throw new QueryError("A dedicated pin holds its own connection. Leave out reserve: false, or dedicated.");
}

/** A nested pin takes no second connection, so it can be dedicated only if the pin that it joins is dedicated. */
export function checkJoining(queue: Queue, options: PinOptions): void {
  checkPinOptions(options);
  if (!options.dedicated || queue.pin?.dedicated) return;
  throw new QueryError(
    "A dedicated pin cannot join the pin or transaction around it, which shares its TCP connections. Make the outer one dedicated, or begin this one in db.outside.",
  );
}

let pins = 0;

/** A reserved connection, a queue and a causally consistent session. */
export class Pin implements Sharer, QueuePin, Closable {
  readonly queue: Queue;
  caching = 0;
  /** Becomes the pin's session at the first command that the pin sends itself. */
  progress: Progress = new SessionlessProgress();
  readonly dedicated: boolean;
  /** The ambient pin that does this pin's work, until the ambient pin ends. */
  succeeds: QueuePin | undefined;
  readonly #number = ++pins;
  #holds = 0;
  #released = false;
  #isSessionInUse = false;
  #slot: Slot | undefined;
  #connection: Connection | undefined;
  readonly #pool: Pool;
  readonly #holder: Holder;
  readonly #reserve: boolean;

  constructor(pool: Pool, holder: Holder, { reserve, dedicated }: PinOptions) {
    checkPinOptions({ reserve, dedicated });
    if (dedicated && pool.settings.client) {
      throw new ConfigError(
        `A dedicated pin needs a client of its own, and "${pool.name}" has only the "client" that it was given. Leave out dedicated, or configure a "uri".`,
      );
    }
    this.#pool = pool;
    this.#holder = holder;
    this.#reserve = reserve ?? true;
    this.dedicated = this.#reserve && (dedicated ?? pool.settings.dedicated);
    this.queue = new Queue(pool, this, { pin: this });
  }

  get sharer(): Sharer | undefined {
    return this.dedicated || this.succeeds ? undefined : this;
  }

  /**
   * A pin that holds a connection must not wait for another, and a pin that has yet to reserve its connection must ask
   * for it itself.
   */
  get sharingKey(): string {
    if (!this.#reserve) return "borrowing";
    return this.#slot ? "holding" : `pin ${this.#number}`;
  }

  get sideBySide(): Lender | undefined {
    return this.#reserve ? undefined : { lend: (work, deadline) => this.#lendBeside(work, deadline) };
  }

  get ready(): boolean {
    return this.#slot !== undefined || this.#pool.ready;
  }

  takePart(): void {
    if (!this.#released) this.register();
  }

  /**
   * Counts the pin among the pool's pins. A pin that stands by behind an ambient pin counts from its first operation.
   */
  register(): this {
    this.#pool.pins.add(this);
    return this;
  }

  /**
   * Takes a hold, and returns a function that lets go of it, once. The last hold to end releases the pin, after the
   * queued work.
   */
  hold(cache = false): () => Promise<void> {
    this.#holds++;
    if (cache) this.caching++;
    let ended: Promise<void> | undefined;
    const letGo = async (): Promise<void> => {
      const last = --this.#holds === 0;
      if (last) this.queue.closed = true;
      if (!this.queue.ready) await (last ? this.queue.drained() : this.queue.drainedOrStalled());
      if (cache) this.caching--;
      const ending = last && this.#release();
      if (ending) await ending;
    };
    return () => (ended ??= letGo());
  }

  /** The queue calls this for one operation at a time. */
  lend<T>(work: Work<T>, deadline?: Deadline): Promise<T> {
    if (this.#pool.closed) return Promise.reject(this.#pool.disconnected());
    if (this.#released) return this.#pool.lend(work, deadline);
    const earlier = this.succeeds;
    if (!earlier?.queue.closed) return this.#lend(work, deadline);
    const goingOn: Work<T> = (connection) => {
      catchUp(connection.session, earlier.progress);
      this.succeeds = undefined;
      return work(connection);
    };
    return earlier.queue.drained().then(() => this.#lend(goingOn, deadline));
  }

  /** A batch borrows with no deadline, so by the time that it has a connection, its caller may have given up and gone on. */
  #lend<T>(work: Work<T>, deadline: Deadline | undefined): Promise<T> {
    if (this.#reserve) return this.#lendReserved(work, deadline);
    const inSession: Work<T> = (shared) => {
      const working = work(this.#connection ?? this.#withSession(shared));
      return this.#released ? working.finally(() => this.#release()) : working;
    };
    return this.#pool.lend(inSession, deadline, this.#holder);
  }

  async #lendReserved<T>(work: Work<T>, deadline: Deadline | undefined): Promise<T> {
    if (this.#connection) return work(this.#connection);
    if (this.#slot === undefined) {
      const slot = await this.#pool.borrow(this.#holder, deadline);
      if (this.#released || this.#slot) return work(this.#pool.connection).finally(() => this.#pool.giveBack(slot));
      this.#slot = slot;
    }
    return work(this.#withSession(this.dedicated ? await this.#pool.dedicated(this.#slot) : this.#pool.connection));
  }

  /** A session takes one command at a time, so a read gets a new session if the pin's is in use. */
  #lendBeside<T>(work: Work<T>, deadline: Deadline | undefined): Promise<T> {
    if (this.#isSessionInUse)
      return this.#pool.lend((connection) => inSharedSession([this], connection, work), deadline, this.#holder);
    this.#isSessionInUse = true;
    const reading = this.#lend(work, deadline);
    const done = (): void => void (this.#isSessionInUse = false);
    reading.then(done, done);
    return reading;
  }

  async shutDown(): Promise<void> {
    await this.#release();
  }

  /** Returns a promise only if there is a session to end. */
  #release(): Promise<void> | undefined {
    this.queue.closed = this.#released = true;
    this.#pool.pins.delete(this);
    const ending = this.#connection?.session?.endSession();
    if (this.#slot) this.#pool.giveBack(this.#slot);
    this.#slot = undefined;
    return ending?.catch(ignore);
  }

  #withSession(connection: Connection): Connection {
    this.register();
    const session = startSession(connection.client);
    catchUp(session, this.progress);
    this.progress = session;
    return (this.#connection = { ...connection, session });
  }
}
