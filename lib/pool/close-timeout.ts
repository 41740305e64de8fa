import { clearTimeout, setTimeout } from "../timers";

/** How long closing something may wait for a server that does not answer, in ms. */
const CLOSE_TIMEOUT = 2000;

/**
 * Waits for things to close, and says whether they all did. The driver would look for a dead server for 30 s, only to
 * tell it about a cursor or a session.
 */
export function closedInTime(closing: Promise<void>[]): Promise<boolean> {
  if (closing.length === 0) return Promise.resolve(true);
  let timer: NodeJS.Timeout;
  const expired = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, CLOSE_TIMEOUT, false)));
  return Promise.race([Promise.allSettled(closing).then(() => true), expired]).finally(() => clearTimeout(timer));
}
