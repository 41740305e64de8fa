import { Ambient } from "../../context";
import { ignore } from "../../pool/lender";

/** The last write that was started, or is waiting, for each object. */
const latest = new WeakMap<object, Promise<void>>();
/** The objects of each write that the running code, such as a hook, is part of. A write that is over has none. */
const surrounding = new Ambient<readonly Set<object>[]>();

/** Writes of one object take turns. Two at once would both insert it, or both append to its arrays. */
export function inTurn<T>(objects: readonly object[], write: () => Promise<T>): Promise<T> {
  // A hook that saves must not wait for a write that may be waiting for it.
  if (objects.length === 0 || writesUnderWay().length > 0) return writing(objects, write);
  const earlier = new Set(objects.map((object) => latest.get(object)));
  const written = Promise.all(earlier).then(() => writing(objects, write));
  const over = written.then(ignore, ignore);
  for (const object of objects) latest.set(object, over);
  return written;
}

/** Tells the saves that `write`'s hooks make to leave these objects to it. */
export function writing<T>(objects: readonly object[], write: () => Promise<T>): Promise<T> {
  const inHand = new Set(objects);
  return surrounding.run([...writesUnderWay(), inHand], write).finally(() => inHand.clear());
}

export function isBeingWritten(object: object): boolean {
  return writesUnderWay().some((inHand) => inHand.has(object));
}

function writesUnderWay(): Set<object>[] {
  return surrounding.current?.filter((inHand) => inHand.size > 0) ?? [];
}
