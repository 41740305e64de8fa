import { EventEmitter } from "node:events";
import type { Document } from "mongodb";
import type { Changes } from "../behaviors/feed/change-stream";
import { QueryError } from "../errors";
import type { Source } from "../operation/operation";
import { perform } from "../operation/perform";
import type { Result, RowStream } from "../operation/result";
import { anything, checkOptions, oneOf } from "../query/options";
import { nextTick } from "../timers";
import type { ChangeEvent, FeedEvent, FeedEvents, WatchOptions } from "../types/feed";
import { answer } from "./callback";
import { type Chain, QUERY, SOURCE } from "./chain";

const TYPES = ["insert", "update", "remove"] as const;
const EVENTS: readonly string[] = [...TYPES, "error", "close"];
const EMITTERS_OWN: readonly string[] = ["newListener", "removeListener"];
const RULES = { resumeAfter: anything, removals: oneOf("all", "matching") };

export async function openFeed({ [SOURCE]: source, [QUERY]: query }: Chain, options: unknown): Promise<Feed> {
  const { resumeAfter, removals = "all" } = checkOptions<WatchOptions>(options, RULES, "watch");
  const resumes = resumeAfter !== undefined && resumeAfter !== null;
  if (resumes && (typeof resumeAfter !== "string" || !/^(?:[0-9A-F]{2})+$/i.test(resumeAfter))) {
    throw new QueryError(`"resumeAfter" is not a feed's token. Pass the "token" of an event.`, { code: "FEED_TOKEN" });
  }
  return new Feed(
    source,
    await perform(source, query, { kind: "watch", resumeAfter: resumeAfter ?? undefined, removals }),
    query.options.signal,
  );
}

/** Reads an event only when a listener or a loop is there to take it, so none is lost and none piles up. */
class Feed extends EventEmitter<FeedEvents<Document>> {
  #reading: Promise<FeedEvent | null> | undefined;
  #pushing = false;
  #iterating = false;
  #closing: Promise<void> | undefined;
  readonly #source: Source;
  readonly #rows: RowStream;
  readonly #changes: Changes;
  readonly #signal: AbortSignal | undefined;
  readonly #stop = (): void => void this.close();
  readonly #wake = (event: string | symbol): void => {
    checkEvent(event);
    // Listeners must not run in the pin or transaction of whoever added them.
    this.#source.handle.outside(() => void Promise.resolve().then(() => this.#push()));
  };

  constructor(source: Source, { stream, value }: Result, signal: AbortSignal | undefined) {
    super();
    this.#source = source;
    this.#rows = stream as RowStream;
    this.#changes = value as Changes;
    this.#signal = signal;
    this.on("newListener", this.#wake);
    signal?.addEventListener("abort", this.#stop, { once: true });
  }

  /** Keeps the feed's own listener, without which listeners that are added later would never be called. */
  override removeAllListeners(...event: [event?: unknown]): this {
    super.removeAllListeners(...(event as []));
    return this.off("newListener", this.#wake).on("newListener", this.#wake);
  }

  close(...args: unknown[]): unknown {
    this.#signal?.removeEventListener("abort", this.#stop);
    return answer(
      this.#source.db,
      args,
      () => (this.#closing ??= this.#rows.close().then(() => void this.emit("close"))),
    );
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<FeedEvent, void> {
    if (this.#iterating)
      throw new QueryError("This feed is already being read by a loop. Call watch() again for another.");
    this.#iterating = true;
    try {
      for (let event = await this.#peek(); event !== null; event = await this.#peek()) yield this.#take(event);
    } finally {
      this.#iterating = false;
      await this.close();
    }
  }

  [Symbol.asyncDispose](): unknown {
    return this.close();
  }

  get #wanted(): boolean {
    return !this.#iterating && TYPES.some((type) => this.listenerCount(type) > 0);
  }

  async #push(): Promise<void> {
    if (this.#pushing) return;
    this.#pushing = true;
    while (this.#wanted) {
      const event = await this.#peek().catch((error: unknown) => this.#fail(error));
      if (event === null) return void (await this.close());
      // A listener's exception is uncaught, as on any emitter, and the feed goes on.
      if (this.#wanted) uncaught(() => this.#take(event));
    }
    this.#pushing = false;
  }

  #fail(error: unknown): null {
    if (!this.#iterating || this.listenerCount("error") > 0) uncaught(() => this.emit("error", error));
    return null;
  }

  #peek(): Promise<FeedEvent | null> {
    if (this.#closing) return Promise.resolve(null);
    return (this.#reading ??= this.#rows.next().then((rows) => {
      if (rows === null || this.#closing) return null;
      const { type, id, token } = this.#changes.current as ChangeEvent;
      return { type, id, document: rows[0] ?? null, token } as FeedEvent;
    }));
  }

  #take(event: FeedEvent): FeedEvent {
    this.#reading = undefined;
    (this as EventEmitter).emit(event.type, event);
    return event;
  }
}

/** A listener for the driver's "change" or "delete" would wait for ever. */
function checkEvent(event: string | symbol): void {
  if (typeof event !== "string" || EVENTS.includes(event) || EMITTERS_OWN.includes(event)) return;
  throw new QueryError(
    `A feed has no event "${event}". It has: ${EVENTS.join(", ")}. A for await loop gets every change.`,
  );
}

function uncaught(work: () => unknown): void {
  try {
    work();
  } catch (error) {
    nextTick(() => {
      throw error;
    });
  }
}
