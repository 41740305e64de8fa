import { ConflictError, ConnectionError, detached, ObjectId } from "../index";
import { type Candidate, Claims, describe } from "./claims";
import { onDisconnect } from "./disconnects";
import type { Home } from "./home";
import { checkOptions, type Settings, STOP_RULES } from "./input";
import { Lease, type Runner } from "./lease";
import { Listener } from "./listener";
import { Lookahead } from "./lookahead";
import { Alarm, clearTimeout, now, setImmediate, setTimeout } from "./timers";
import type { Job, JobHandler, JobWorker, StopWorkerOptions } from "./types";

/** An election must not take back a claim whose job has started, whatever the client's write concern is. */
const DURABLY = { writeConcern: { w: "majority" } } as const;
/** After this many full claims in a row the feed is closed, since the server looks a row up for each write in it. */
const BUSY_AFTER = 20;
/** After an error of the loop, in ms. */
const PAUSE = { first: 100, longest: 5000 };

interface Request {
  readonly jobs: Candidate[];
  readonly claim: ObjectId;
}

export class Worker implements JobWorker {
  readonly #runner: Runner;
  readonly #listener: Listener;
  readonly #lookahead: Lookahead;
  readonly #alarm = new Alarm();
  readonly #leases = new Set<Lease>();
  readonly #stopped: Promise<void>;
  #onGivenUp: (() => void) | undefined;
  #hasIndexes = false;
  /** A claim that failed may have taken effect, so it is repeated before another is made. */
  #unanswered: Request | undefined;
  #handling = 0;
  /** The jobs that are in their handlers, and those whose results are being written. */
  #unrecorded = 0;
  #fullClaims = 0;
  #state: "working" | "stopping" | "given up" = "working";

  constructor(
    private readonly home: Home,
    private readonly queue: string,
    handler: JobHandler<unknown>,
    private readonly settings: Settings,
  ) {
    this.#runner = {
      db: home.db,
      claims: new Claims(home.jobs, { queue }, settings, DURABLY),
      handler,
      settings,
      persists: true,
      isConnected: () => this.#isConnected(),
      onFailure: (error, job, willReturn) => void ((settings.onError || !willReturn) && this.#report(error, job)),
      onTrouble: (error) => void (this.#isConnected() && this.#report(error)),
    };
    this.#lookahead = new Lookahead(this.#runner.claims);
    this.#listener = new Listener(home.jobs, queue, this.#alarm.ring, this.#runner.onTrouble);
    const givenUp = new Promise<void>((resolve) => (this.#onGivenUp = resolve));
    const stopWatching = onDisconnect(home.configuration, this.#disconnected);
    this.#stopped = Promise.race([this.#loop(), givenUp]).finally(() => {
      stopWatching();
      return this.#listener.close();
    });
  }

  async stop(options?: StopWorkerOptions): Promise<void> {
    const { timeout } = checkOptions(options, STOP_RULES, "stop");
    if (this.#state === "working") this.#state = "stopping";
    this.#alarm.ring();
    const giveUp = (): void =>
      this.#giveUp(
        new ConflictError(`The job outlasted stop's timeout of ${timeout} ms, and is left to another worker.`),
      );
    const timer = timeout === undefined ? undefined : setTimeout(giveUp, timeout);
    await this.#stopped;
    clearTimeout(timer);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  async #loop(): Promise<void> {
    let failures = 0;
    do {
      let pause: number;
      try {
        pause = await (this.#hasIndexes ? this.#fill() : this.#start());
        failures = 0;
      } catch (error) {
        if (error instanceof ConnectionError && error.code === "DISCONNECTED") this.#disconnected();
        this.#runner.onTrouble(error);
        pause = Math.min(PAUSE.first * 2 ** failures++, PAUSE.longest);
      }
      if (pause > 0 && this.#state === "working") await this.#alarm.sleep(pause);
    } while (this.#isConnected() && this.#state === "working");
    while (this.#unrecorded > 0 && this.#isConnected()) await this.#alarm.sleep(this.settings.lease);
  }

  async #start(): Promise<number> {
    await this.home.makeIndexes();
    this.#hasIndexes = true;
    return 0;
  }

  /** Starts as many jobs as are due and fit. Gives the ms after which to look again, unless something happens first. */
  async #fill(): Promise<number> {
    const { concurrency, lease, poll } = this.settings;
    // The next claim does not wait for the last results, unless those pile up.
    const free = Math.min(concurrency - this.#handling, 2 * concurrency - this.#unrecorded);
    if (free === 0) return lease;
    if (this.#unanswered) return this.#claim(this.#unanswered).then(() => 0);

    const { due, next = Infinity } = await this.#lookahead.next(free);
    if (!this.#isConnected() || this.#state !== "working") return 0;
    this.#fullClaims = due.length === free ? this.#fullClaims + 1 : 0;
    if (this.#fullClaims === BUSY_AFTER) void this.#listener.close();
    if (due.length > 0) await this.#claim({ jobs: due, claim: new ObjectId() });
    if (due.length === free || !this.#isConnected()) return 0;
    this.#listener.open();
    // The feed does not tell of another worker's claim, whose lease may run out.
    return Math.min(next, this.#listener.isListening ? lease : poll);
  }

  async #claim(request: Request, isRepeat = false): Promise<void> {
    const since = now();
    this.#unanswered = request;
    const rows = await this.#runner.claims.take(request.jobs, request.claim);
    // A slow answer, as in an election, leaves the jobs too little of their lease. Repeating the claim renews it.
    const isSlow = rows.length > 0 && now() - since > this.settings.lease / 2;
    if (isSlow && !isRepeat && this.#isConnected()) return this.#claim(request, true);
    this.#unanswered = undefined;
    if (rows.length < request.jobs.length) this.#lookahead.forget();
    if (rows.length === 0 || this.#state === "given up") return;

    const lease = new Lease(this.#runner, request.claim, since);
    this.#leases.add(lease);
    this.#handling += rows.length;
    this.#unrecorded += rows.length;
    const onHandled = (): void => {
      this.#handling--;
      // Lets the other handlers that end in this tick end first, so that one claim replaces them all.
      setImmediate(this.#alarm.ring);
    };
    const runs = rows.map((row) =>
      lease
        .run(row, onHandled)
        .catch(this.#runner.onTrouble)
        .finally(() => {
          this.#unrecorded--;
          this.#alarm.ring();
        }),
    );
    void Promise.all(runs).then(() => {
      this.#leases.delete(lease);
      lease.end();
    });
  }

  /** A query after `disconnect` would open the pool again. */
  #isConnected(): boolean {
    return this.#state !== "given up";
  }

  readonly #disconnected = (): void => {
    const message = "disconnect() came while the job ran, so it is left to another worker. Await worker.stop() first.";
    this.#giveUp(new ConnectionError(message, { code: "DISCONNECTED" }));
  };

  #giveUp(reason: Error): void {
    this.#state = "given up";
    // The listeners of the jobs' signals must not run in the context of whoever stopped the worker.
    detached(() => this.#leases.forEach((lease) => lease.end(reason)));
    this.#alarm.ring();
    this.#onGivenUp?.();
  }

  #report(error: unknown, job?: Job): void {
    const { onError } = this.settings;
    const warn = (what: string, cause: unknown): void =>
      process.emitWarning(`${what} of the queue "${this.queue}" failed: ${describe(cause).message}`, {
        code: "POUTINE_JOBS",
      });
    if (onError === undefined) warn(job ? `Attempt ${job.attempt} at the job ${job.id}` : "A worker", error);
    else void (async () => onError(error, job))().catch((thrown: unknown) => warn("The onError", thrown));
  }
}
