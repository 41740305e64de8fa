import { type Collection, type Feed, PoutineError } from "../index";
import { now } from "./timers";

/** In ms. The worker polls meanwhile. */
const REOPEN_AFTER = 10_000;

/** Tells an idle worker of each job that starts to wait, where the server has change feeds. */
export class Listener {
  #feed: Feed | undefined;
  /** Is set while a feed is open or opening. */
  #controller: AbortController | undefined;
  #notBefore = 0;

  constructor(
    private readonly jobs: Collection,
    private readonly queue: string,
    private readonly wake: () => void,
    private readonly onTrouble: (error: unknown) => void,
  ) {}

  get isListening(): boolean {
    return this.#feed !== undefined;
  }

  open(): void {
    if (this.#controller === undefined && now() >= this.#notBefore)
      void this.#listen((this.#controller = new AbortController()).signal);
  }

  async close(): Promise<void> {
    const feed = this.#feed;
    this.#controller?.abort();
    this.#controller = this.#feed = undefined;
    await feed?.close();
  }

  async #listen(signal: AbortSignal): Promise<void> {
    try {
      const waiting = this.jobs.where({ queue: this.queue, state: "waiting" });
      const feed = await waiting.fields("_id").options({ signal }).watch();
      if (signal.aborted) return await feed.close();
      this.#feed = feed;
      // A job may have come while the feed was opening.
      this.wake();
      for await (const { type } of feed) if (type !== "remove") this.wake();
    } catch (error) {
      if (signal.aborted) return;
      const isStandalone = error instanceof PoutineError && error.code === "NO_REPLICA_SET";
      this.#notBefore = isStandalone ? Infinity : now() + REOPEN_AFTER;
      if (!isStandalone) this.onTrouble(error);
    }
    if (signal.aborted) return;
    this.#controller = this.#feed = undefined;
    this.wake();
  }
}
