import type { EventEmitter } from "node:events";
import type { Document } from "mongodb";
import type { Callback } from "./callback";

/** All of an event but its document, which travels back through the steps as a row. */
export interface ChangeEvent {
  readonly type: "insert" | "update" | "remove";
  readonly id: unknown;
  /** Pass it as `resumeAfter` to go on from the next event. */
  readonly token: string;
}

export interface WatchOptions {
  /** The `token` of the last event that was handled. */
  readonly resumeAfter?: string | null | undefined;
  /** With `"matching"`, a removal passes only if its row met the filter. That needs the collection's pre-images. */
  readonly removals?: "all" | "matching" | undefined;
}

interface EventOf<Type extends ChangeEvent["type"], Row, Shown> extends ChangeEvent {
  readonly type: Type;
  readonly id: Row extends { _id: infer Id } ? Id : unknown;
  /** `null` for a removal, and for an update whose row has been removed since. */
  readonly document: Shown;
}

export type FeedEvent<Row = Document> =
  EventOf<"insert", Row, Row> | EventOf<"update", Row, Row | null> | EventOf<"remove", Row, null>;

export type FeedEvents<Row> = {
  insert: [EventOf<"insert", Row, Row>];
  update: [EventOf<"update", Row, Row | null>];
  remove: [EventOf<"remove", Row, null>];
  error: [unknown];
  close: [];
  newListener: [string | symbol];
};

export interface Feed<Row = Document> extends EventEmitter<FeedEvents<Row>> {
  close(callback: Callback<void>): void;
  close(): Promise<void>;
  /** Leaving the loop closes the feed. Listeners hear each event as the loop takes it. */
  [Symbol.asyncIterator](): AsyncGenerator<FeedEvent<Row>, void>;
  [Symbol.asyncDispose](): Promise<void>;
}
