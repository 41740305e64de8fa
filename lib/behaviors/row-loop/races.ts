import type { Issued } from "../../operation/operation";
import { lostTooOften, MAX_LOST_RACES } from "../../operation/window";
import { ignore } from "../../pool/lender";
import { backOff } from "../../pool/retry";
import { sleep } from "../../timers";

/** A pin may hold the connection that the writer ahead of it needs, so a pin waits no longer than this many ms. */
const PINNED_WAIT = 500;

/**
 * Repeats a read and its conditional write until `attempt` says that it has won. An attempt must start no other race of
 * the same name, which could wait behind this race.
 */
export async function untilWon(operation: Issued, race: string, attempt: () => Promise<boolean>): Promise<void> {
  if (await attempt()) return;
  const leaveQueue = await queueWithLosers(operation, race);
  try {
    for (let lost = 1; lost < MAX_LOST_RACES; lost++) {
      if (lost > 2) await backOff(lost - 2);
      if (await attempt()) return;
    }
  } finally {
    leaveQueue();
  }
  throw lostTooOften(operation);
}

const tails = new Map<string, Promise<void>>();

/**
 * Writers who lost a race and all tried again at once would lose again, all but one, so their work would grow with the
 * square of their number. Resolves when it is this writer's turn, to a function that ends the turn.
 */
async function queueWithLosers({ pool, database, target, queue }: Issued, race: string): Promise<() => void> {
  const key = `${pool.name}\0${database}\0${target.collection}\0${race}`;
  const before = tails.get(key);
  let finish = ignore;
  const tail = new Promise<void>((resolve) => (finish = resolve));
  tails.set(key, tail);
  await (queue ? Promise.race([before, sleep(PINNED_WAIT, { ref: false })]) : before);
  return () => {
    if (tails.get(key) === tail) tails.delete(key);
    finish();
  };
}
