import type { Readable } from "node:stream";
import type { Document } from "mongodb";
import type { Callback } from "./callback";
import type { Reading } from "./reading";
import type { Cursor } from "./row-calls";

/** The calls of a scope that go through its rows a batch at a time. */
export interface Iterating<T, Row, Also = never> extends Reading<T, Row, Also> {
  rewind(callback: Callback<void>): void;
  rewind(): Promise<void>;

  close(callback: Callback<void>): void;
  close(): Promise<void>;

  /** A cursor over an aggregation of the scope's rows. */
  pipeline<Out = Document>(stages: readonly Document[]): Cursor<Out>;

  /** A stream in object mode. Destroying it closes the cursor. */
  stream(): Readable;
}
