import assert from "node:assert/strict";
import type { FeedEvent } from "../../lib";

export const range = (length: number, from = 0) => Array.from({ length }, (_, n) => from + n);

export const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => assert.fail("It did not fail."),
    (error) => error,
  );

/** A promise that the test settles by hand. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/** What a collection holds, read without the library. */
export const storedIn = ({ native }, name: string) => native.collection(name).find().sort({ _id: 1 }).toArray();

/** The next events of a feed, which stays open. */
export function eventsOf(feed, count: number): Promise<FeedEvent[]> {
  return new Promise((resolve, reject) => {
    const events = [];
    const hear = (event) => {
      if (events.push(event) < count) return;
      feed.off("insert", hear).off("update", hear).off("remove", hear).off("error", reject);
      resolve(events);
    };
    feed.on("insert", hear).on("update", hear).on("remove", hear).on("error", reject);
  });
}
