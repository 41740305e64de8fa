import type { EventEmitter } from "node:events";
import type { Document } from "mongodb";
import type { Callback } from "./callback";

/** All of an event but its document, which travels back through the steps as a row. */
export interface ChangeEvent {
  /** The kind of write. A replacement is an update. */
  readonly type: "insert" | "update" | "remove";
  /** The row's `_id`. */
  readonly id: unknown;
  /** Marks this event's place. Pass it to `watch` as `resumeAfter` to go on from the next event. */
  readonly token: string;
}

/** The options of `watch`. */
export interface WatchOptions {
  /** Goes on after the event with this `token`. Default: from now. */
  readonly resumeAfter?: string | null | undefined;

  /**
   * With `"matching"`, reports a removal only if its row met the filter, which needs the collection's pre-images.
   * Default: `"all"`.
   */
  readonly removals?: "all" | "matching" | undefined;
}

interface EventOf<Type extends ChangeEvent["type"], Row, Shown> extends ChangeEvent {
  /** The kind of write. A replacement is an update. */
  readonly type: Type;
  /** The row's `_id`. */
  readonly id: Row extends { _id: infer Id } ? Id : unknown;
  /** The row after the write. It is `null` for a removal, and for an update whose row has been removed since. */
  readonly document: Shown;
}

/** One write that a feed reports. Narrow it by its `type`. */
export type FeedEvent<Row = Document> =
  EventOf<"insert", Row, Row> | EventOf<"update", Row, Row | null> | EventOf<"remove", Row, null>;

export type FeedEvents<Row> = {
  /** A row was inserted, or undeleted. */
  insert: [EventOf<"insert", Row, Row>];
  /** A row was updated or replaced. */
  update: [EventOf<"update", Row, Row | null>];
  /** A row was removed, or soft-deleted. */
  remove: [EventOf<"remove", Row, null>];
  /** The feed has failed, and closes. With no listener, the error is an uncaught exception. */
  error: [unknown];
  /** The feed has closed. */
  close: [];
  /** A listener is being added, as on any `EventEmitter`. */
  newListener: [string | symbol];
};

/**
 * The writes to a scope's rows, from `watch()`. Loop over it, or listen for `insert`, `update`, `remove`, `error` and
 * `close`.
 *
 * @example
 * ```ts
 * const feed = await posts.watch();
 * feed.on("insert", ({ document }) => console.log(document.title)).on("error", console.error);
 * ```
 */
export interface Feed<Row = Document> extends EventEmitter<FeedEvents<Row>> {
  /**
   * Ends the feed. An open feed keeps the process alive.
   *
   * @example
   * ```ts
   * const feed = await posts.watch();
   * await feed.close();
   * ```
   */
  close(callback: Callback<void>): void;
  close(): Promise<void>;

  /**
   * Loops over the events, and closes the feed on every exit. Listeners hear each event as the loop takes it.
   *
   * @example
   * ```ts
   * for await (const { type, id } of await posts.watch()) console.log(type, id);
   * ```
   */
  [Symbol.asyncIterator](): AsyncGenerator<FeedEvent<Row>, void>;

  /**
   * Closes the feed at the end of an `await using` block.
   *
   * @example
   * ```ts
   * await using feed = await posts.watch();
   * ```
   */
  [Symbol.asyncDispose](): Promise<void>;
}
