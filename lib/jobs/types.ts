import type { ObjectId } from "../index";

/** The options of `queue`. */
export interface QueueOptions {
  /** Names the configuration that holds the jobs, as a model's `database` does. Default: the default configuration. */
  readonly database?: string | undefined;
}

/** The options of a queue's `add`. */
export interface AddJobOptions {
  /** The job does not start before this time, by the server's clock. Default: now. */
  readonly at?: Date | undefined;
  /** Nothing is added while a job of this key is waiting in the queue, for the same database. */
  readonly key?: string | undefined;
}

/** The options of a queue's `drain`, which `work` takes too. */
export interface DrainOptions {
  /** How often a job may start before it is kept as dead. A start on a worker that died counts. Default: 20. */
  readonly attempts?: number | undefined;
  /** Gives the ms to wait after this attempt has failed. Default: about a second, doubling up to an hour. */
  readonly backoff?: ((attempt: number) => number) | undefined;
  /** How many ms a worker may stay silent before its jobs are taken over. At least 100. Default: 30000. */
  readonly lease?: number | undefined;
}

/** The options of a queue's `work`. */
export interface WorkOptions extends DrainOptions {
  /** How many jobs this worker runs at once. Default: 1. */
  readonly concurrency?: number | undefined;
  /** How many ms an idle worker waits between two looks when it has no change feed. Default: 1000. */
  readonly poll?: number | undefined;
  /**
   * Hears of each failed attempt and lost lease, with the job, and of the worker's own errors, with none. Default: a
   * process warning, except for a failure that will be tried again.
   */
  readonly onError?: ((error: unknown, job: Job | undefined) => unknown) | undefined;
}

/** The options of a worker's `stop`. */
export interface StopWorkerOptions {
  /** After this many ms, aborts the signals of the jobs that still run, and leaves them to others. Default: no limit. */
  readonly timeout?: number | undefined;
}

/** One attempt at a job, as its handler sees it. */
export interface Job {
  /** The `_id` of the job's row. It is the same in every attempt, so it can serve as an idempotency key. */
  readonly id: ObjectId;
  /** Counts the job's starts, from 1. */
  readonly attempt: number;
  /** Aborts when the worker has lost the job. Whatever the handler then returns or throws is not recorded. */
  readonly signal: AbortSignal;
}

/** Does a job. The attempt fails if it throws or rejects, and its result is ignored. */
export type JobHandler<Payload> = (payload: Payload, job: Job) => unknown;

/** How many jobs a queue has in each state. A job that is done is removed. */
export interface JobCounts {
  /** The jobs that are due, or wait for their time or their backoff. */
  waiting: number;
  /** The jobs that a worker has claimed. A dead worker's count until they are taken over. */
  running: number;
  /** The jobs that have used up their attempts. */
  dead: number;
}

/** What a queue's `drain` did. */
export interface Drained {
  /** How many jobs succeeded. */
  done: number;
  /** The error of each attempt that failed, in order. */
  errors: unknown[];
}

/** A running worker, from a queue's `work`. `await using` stops it. */
export interface JobWorker extends AsyncDisposable {
  /**
   * Claims no more jobs, and resolves once those that are running have finished and are recorded.
   *
   * @example
   * ```ts
   * const worker = queue("mail").work(console.log);
   * await worker.stop({ timeout: 20_000 });
   * ```
   */
  stop(options?: StopWorkerOptions): Promise<void>;
}

/** A named queue of jobs, from `queue`. */
export interface Queue<Payload = unknown> {
  /** The queue's name. */
  readonly name: string;

  /**
   * Stores a job, in the surrounding transaction if there is one. Resolves to `false` if its `key` was waiting already.
   *
   * @example
   * ```ts
   * const mail = queue<{ to: string }>("mail");
   * await mail.add({ to: "ada@example.com" }, { at: new Date(Date.now() + 60_000), key: "welcome-ada" });
   * ```
   * @throws {QueryError} if the payload is not plain data.
   */
  add(payload: Payload, options?: AddJobOptions): Promise<boolean>;

  /**
   * Starts a worker, which runs each job in the database that it was added for. Handlers inherit no pin, transaction,
   * role or context from this call.
   *
   * @example
   * ```ts
   * const mail = queue<{ to: string }>("mail");
   * const worker = mail.work(({ to }, { attempt }) => console.log(to, attempt), { concurrency: 4, attempts: 5 });
   * await worker.stop();
   * ```
   */
  work(handler: JobHandler<Payload>, options?: WorkOptions): JobWorker;

  /**
   * Counts the jobs in each state. Inside `withDatabase`, it counts only that database's.
   *
   * @example
   * ```ts
   * const { waiting, running, dead } = await queue("mail").counts();
   * ```
   */
  counts(): Promise<JobCounts>;

  /**
   * Makes the dead jobs due again with all their attempts, and resolves to their number. Inside `withDatabase`, it
   * revives only that database's.
   *
   * @example
   * ```ts
   * const revived = await queue("mail").retry();
   * ```
   */
  retry(): Promise<number>;

  /**
   * Runs jobs one at a time until none is due, for tests. Unlike a worker, it stays in the caller's transaction, role and
   * context. Inside `withDatabase`, it runs only that database's jobs.
   *
   * @example
   * ```ts
   * const { done, errors } = await queue<{ to: string }>("mail").drain(({ to }) => console.log(to));
   * ```
   */
  drain(handler: JobHandler<Payload>, options?: DrainOptions): Promise<Drained>;
}
