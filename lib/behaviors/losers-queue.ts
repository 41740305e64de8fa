import { setTimeout as sleep } from "node:timers/promises";
import type { Operation } from "../database/operation";
import { ignore } from "../pool/lender";

/** A pin may hold the very connection that the one before it needs, so it waits no longer than this many ms. */
const PINNED_WAIT = 500;

const tails = new Map<string, Promise<void>>();

/**
 * Writers who lost a race and all tried again at once would lose again, all but one, so their work would grow with the
 * square of their number. Resolves when it is this one's turn, to a function that ends the turn.
 */
export async function queueWithLosers({ pool, target, queue }: Operation): Promise<() => void> {
  const key = `${pool.name}\0${target.collection}`;
  const before = tails.get(key);
  let finish = ignore;
  const tail = new Promise<void>((resolve) => (finish = resolve));
  tails.set(key, tail);
  await (queue ? Promise.race([before, sleep(PINNED_WAIT, undefined, { ref: false })]) : before);
  return () => {
    if (tails.get(key) === tail) tails.delete(key);
    finish();
  };
}
