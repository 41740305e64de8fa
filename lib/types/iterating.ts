import type { Readable } from "node:stream";
import type { Document } from "mongodb";
import type { Callback } from "./callback";
import type { Reading } from "./reading";
import type { Cursor } from "./row-calls";

/** The calls of a scope that go through its rows a batch at a time. */
export interface Iterating<T, Row, Also = never> extends Reading<T, Row, Also> {
  /**
   * Moves the position of `next` back to the first row.
   *
   * @example
   * ```ts
   * const best = posts.desc("votes");
   * await best.next();
   * await best.rewind();
   * ```
   */
  rewind(callback: Callback<void>): void;
  rewind(): Promise<void>;

  /**
   * Closes the server's cursor that `next` has opened.
   *
   * @example
   * ```ts
   * const best = posts.desc("votes");
   * await best.next();
   * await best.close();
   * ```
   */
  close(callback: Callback<void>): void;
  close(): Promise<void>;

  /**
   * Runs aggregation stages as `aggregate` does, and returns a cursor that loads the result a batch at a time.
   *
   * @example
   * ```ts
   * for await (const row of posts.pipeline([{ $unwind: "$tags" }])) console.log(row.tags);
   * ```
   */
  pipeline<Out = Document>(stages: readonly Document[]): Cursor<Out>;

  /**
   * Returns the rows as a `Readable` in object mode. Destroying the stream closes the server's cursor.
   *
   * @example
   * ```ts
   * posts.stream().on("data", (post) => console.log(post.title));
   * ```
   */
  stream(): Readable;
}
