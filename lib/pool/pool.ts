import type * as GenericPool from "generic-pool";
import type { Settings } from "../config/settings";
import { ConnectionError, PoolTimeoutError } from "../errors";
import { performance } from "../timers";
import { Activity } from "./activity";
import { LazyClient } from "./client";
import { closedInTime } from "./close-timeout";
import type { Deadline } from "./deadline";
import { reportWait } from "./diagnostics";
import { AN_OPERATION, describeLoans, type Holder, type Loan } from "./holders";
import { ignore, type Connection, type Sharer, type Work } from "./lender";
import { Stalls } from "./stalls";

// eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use, to keep start-up short
const genericPool = (): typeof GenericPool => require("generic-pool");

/** The state of a pool, from `db.stats()`. */
export interface Stats {
  /** How many connections have been made so far, which is at most `pool`. */
  size: number;
  /** How many connections are in use. */
  borrowed: number;
  /** How many operations wait for a connection, not counting those that are queued in a pin. */
  waiting: number;
  /** How many pins have begun and not ended. */
  pinned: number;
}

/** One right to use the driver. The setting `pool` says how many there are. */
export interface Slot extends Loan {
  /** The slot's own client, once a dedicated pin has asked for it. */
  dedicatedClient?: LazyClient;
}

/** What `disconnect` has to close: pins, cursors and feeds. */
export interface Closable {
  shutDown(): Promise<void>;
}

/** Bounds and lends the use of one configuration's client. */
export class Pool implements Sharer {
  readonly sharingKey = "";
  readonly activity = new Activity();
  readonly stalls = new Stalls();
  readonly pins = new Set<Closable>();
  readonly streams = new Set<Closable>();
  /** The queues in which operations wait. */
  readonly waiters = new Set<Closable>();
  /** Operations that wait behind others in a pin or a transaction. */
  queued = 0;
  #asking = 0;
  #closed = false;
  readonly #settings: Settings;
  readonly #shared: LazyClient;
  readonly #clients: LazyClient[];
  readonly #slots: GenericPool.Pool<Slot>;
  readonly #loans = new Set<Slot>();
  /** Slots that came back while nobody waited. Lending such a slot needs none of the queue's timers and promises. */
  readonly #spare: Slot[] = [];

  constructor(
    readonly name: string,
    settings: Settings,
  ) {
    this.#settings = settings;
    this.#shared = new LazyClient(name, settings);
    this.#clients = [this.#shared];
    // `create` must not connect: generic-pool would retry a failure for ever, and never tell the waiter why.
    const factory = {
      create: async (): Promise<Slot> => ({ holder: AN_OPERATION, since: 0 }),
      destroy: async (): Promise<void> => {},
    };
    this.#slots = genericPool().createPool(factory, {
      max: settings.pool,
      acquireTimeoutMillis: settings.acquireTimeout,
      fifo: false,
    });
  }

  /** Not a property, so that `util.inspect` cannot reach the password. */
  get settings(): Settings {
    return this.#settings;
  }

  get closed(): boolean {
    return this.#closed;
  }

  get inUse(): boolean {
    return this.#shared.connection !== undefined || this.activity.busy || this.pins.size > 0;
  }

  /** True when a borrower would not have to wait. */
  get ready(): boolean {
    return this.#backlog < 0;
  }

  get borrowed(): number {
    return this.#loans.size;
  }

  get #backlog(): number {
    return this.#asking + this.#loans.size - this.#settings.pool;
  }

  stats(): Stats {
    return {
      size: this.#slots.size,
      borrowed: this.#loans.size,
      waiting: Math.max(0, this.#backlog),
      pinned: this.pins.size,
    };
  }

  async lend<T>(work: Work<T>, deadline?: Deadline, holder = AN_OPERATION): Promise<T> {
    const slot = await (this.#takeSpare(holder, deadline) ?? this.borrow(holder, deadline));
    try {
      return await work(this.connection);
    } finally {
      this.giveBack(slot);
    }
  }

  takePart(): void {}

  /** The shared client, for a borrower that holds a slot. */
  get connection(): Connection {
    return this.#shared.connection as Connection;
  }

  /** The shared client without a slot, for change feeds, which wait on the server for as long as they are open. */
  async unmetered(): Promise<Connection> {
    this.#checkOpen();
    return this.#shared.open();
  }

  /** A client with one socket per server, which stays with the slot for its next dedicated borrower. */
  async dedicated(slot: Slot): Promise<Connection> {
    this.#checkOpen();
    if (slot.dedicatedClient === undefined) {
      // Behind a load balancer an open cursor keeps its socket, so the pin's other commands need a second socket.
      const bound = this.connection.client.options.loadBalanced ? {} : { maxPoolSize: 1 };
      slot.dedicatedClient = new LazyClient(this.name, this.#settings, { ...bound, minPoolSize: 0 });
      this.#clients.push(slot.dedicatedClient);
    }
    return slot.dedicatedClient.open();
  }

  async borrow(holder: Holder, deadline?: Deadline): Promise<Slot> {
    const spare = this.#takeSpare(holder, deadline);
    if (spare) return spare;
    const waitingSince = this.ready ? undefined : performance.now();
    const leave = this.queueUp(deadline);
    let failure: unknown;
    try {
      // Connecting comes first, so that all who wait hear of a failure together.
      if (this.#shared.connection === undefined) await (deadline?.waitFor(this.#shared.open()) ?? this.#shared.open());
      const slot = this.#lent(this.#spare.pop() ?? (await this.#acquire(deadline)), holder);
      if (!deadline?.gaveUp && !this.#closed) return slot;
      this.giveBack(slot);
      deadline?.check();
      throw this.disconnected();
    } catch (error) {
      throw (failure = deadline?.gaveUp ? error : this.#explain(error));
    } finally {
      leave();
      if (waitingSince !== undefined) {
        reportWait({
          configuration: this.name,
          duration: performance.now() - waitingSince,
          waiting: this.stats().waiting,
          error: failure,
        });
      }
    }
  }

  giveBack(slot: Slot): void {
    if (!this.#loans.delete(slot)) return;
    // A request that was given up is still pending, and its timer keeps the process alive until it gets a slot.
    if (this.#asking === 0 && this.#slots.pending === 0) this.#spare.push(slot);
    else void this.#slots.release(slot);
  }

  /** Counts one operation as asking for a connection, until the returned function is called. */
  queueUp(deadline?: Deadline): () => void {
    this.#checkOpen();
    deadline?.check();
    if (!this.ready) this.checkRoom();
    this.#asking++;
    let left = false;
    const leave = (): void => {
      if (left) return;
      left = true;
      this.#asking--;
      if (deadline) deadline.waiter = undefined;
    };
    if (deadline && this.#backlog > 0) {
      const since = performance.now();
      deadline.waiter = { leave, timeoutError: () => this.#timeoutError(performance.now() - since) };
    }
    return leave;
  }

  checkRoom(): void {
    const { maxWaiting } = this.#settings;
    if (Math.max(0, this.#backlog) + this.queued < maxWaiting) return;
    const message = `${maxWaiting} operations already wait for a connection of "${this.name}". Issue fewer at once, or raise maxWaiting.`;
    throw new PoolTimeoutError(message, { code: "POOL_QUEUE_FULL" });
  }

  /** Ends whatever is still open. Waiting operations are refused one after the other, as the slots come back. */
  async close(): Promise<void> {
    this.#closed = true;
    await closedInTime([...this.waiters, ...this.streams, ...this.pins].map((open) => open.shutDown()));
    for (const slot of this.#loans) this.giveBack(slot);
    await closedInTime(this.#clients.map((client) => client.close()));
  }

  disconnected(cause?: unknown): ConnectionError {
    const message = `disconnect() closed "${this.name}" before this was done. Await it before disconnecting, or give disconnect a longer timeout.`;
    return new ConnectionError(message, { code: "DISCONNECTED", cause });
  }

  #takeSpare(holder: Holder, deadline: Deadline | undefined): Slot | undefined {
    const slot = deadline === undefined && this.#asking === 0 && !this.#closed ? this.#spare.pop() : undefined;
    return slot && this.#lent(slot, holder);
  }

  #lent(slot: Slot, holder: Holder): Slot {
    slot.holder = holder;
    slot.since = performance.now();
    this.#loans.add(slot);
    return slot;
  }

  #acquire(deadline: Deadline | undefined): Promise<Slot> {
    const acquiring = this.#slots.acquire();
    if (deadline === undefined) return acquiring;
    return deadline.waitFor(acquiring).catch((reason: unknown) => {
      // generic-pool cannot take a request back, so the slot is passed on when its turn comes.
      acquiring.then((slot) => this.#slots.release(slot)).catch(ignore);
      throw reason;
    });
  }

  #explain(error: unknown): unknown {
    if (this.#closed) return this.disconnected();
    // By its message, since generic-pool names the error after its class, which a minifier renames.
    const timedOut = error instanceof Error && error.message === "ResourceRequest timed out";
    return timedOut ? this.#timeoutError(this.#settings.acquireTimeout) : error;
  }

  #checkOpen(): void {
    if (this.#closed) throw this.disconnected();
  }

  #timeoutError(waited: number): PoolTimeoutError {
    return new PoolTimeoutError(
      `No connection of "${this.name}" came free in ${Math.round(waited)} ms. Its pool of ${this.#settings.pool} is held by:\n${describeLoans(this.#loans)}\n` +
        `Call end() for every begin(), or use db.pin(), which always releases. If these are just busy, raise "pool" or "acquireTimeout".`,
    );
  }
}
