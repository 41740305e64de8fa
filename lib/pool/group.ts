import type { Deadline } from "./deadline";
import { ignore, type Lender, type Sharer, type Work } from "./lender";
import type { Pool } from "./pool";
import type { Progress } from "./progress";

export type Shared<T> = (sharer: Sharer) => Promise<T>;

interface Waiting {
  start(): void;
  reject(error: unknown): void;
}

/** The operations of one pin that are to share a command. Together they have one place in its queue. */
export class Group implements Sharer {
  /** False once no more operations may join. */
  isOpen = true;
  /** Missing once the group has its turn. */
  #waiting: Waiting[] | undefined = [];
  #running = 0;
  #onDone = ignore;
  /** The last loan that was asked for. */
  #loan: Promise<unknown> | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly pin: Sharer,
    /** With this lender, the group takes reads of any kind, and they do not wait for each other. */
    private readonly lenderForAll?: Lender,
  ) {}

  get sharingKey(): string {
    return this.pin.sharingKey;
  }

  get ready(): boolean {
    return this.pin.ready;
  }

  get progress(): Progress | undefined {
    return this.pin.progress;
  }

  takePart(): void {
    if (!this.lenderForAll) this.isOpen = false;
    this.pin.takePart();
  }

  /** One loan at a time, since members that turn out to need their own commands share the pin's one session. */
  lend<T>(work: Work<T>, deadline?: Deadline): Promise<T> {
    if (this.lenderForAll) return this.lenderForAll.lend(work, deadline);
    const borrow = (): Promise<T> => this.pin.lend(work, deadline);
    return (this.#loan = this.#loan?.then(borrow, borrow) ?? borrow());
  }

  add<T>(work: Shared<T>): Promise<T> {
    const waiting = this.#waiting;
    if (waiting === undefined) return this.#start(work);
    return new Promise((resolve, reject) => {
      // The first member is counted by the queue, as the whole group.
      if (waiting.length > 0) {
        this.pool.checkRoom();
        this.pool.queued++;
      }
      waiting.push({ start: () => this.#start(work).then(resolve, reject), reject });
    });
  }

  /** Calls `onDone` once the group has had members, and all of them are done. */
  run(onDone: () => void): void {
    this.#onDone = onDone;
    for (const { start } of this.#stopWaiting()) start();
  }

  /** For a group that will not get its turn. */
  refuse(errorFor: () => unknown): void {
    this.isOpen = false;
    for (const { reject } of this.#stopWaiting()) reject(errorFor());
  }

  #stopWaiting(): Waiting[] {
    const waiting = this.#waiting ?? [];
    this.#waiting = undefined;
    this.pool.queued -= Math.max(0, waiting.length - 1);
    return waiting;
  }

  #start<T>(work: Shared<T>): Promise<T> {
    this.#running++;
    const answer = work(this);
    answer.then(this.#leave, this.#leave);
    return answer;
  }

  readonly #leave = (): void => {
    if (--this.#running > 0) return;
    this.isOpen = false;
    this.#onDone();
  };
}
