import { performance } from "../timers";

const MAX_LISTED = 10;

/** Who borrowed a connection, for the message of a timeout. */
export interface Holder {
  readonly what: string;
  readonly stack?: string;
}

export interface Loan {
  holder: Holder;
  since: number;
}

export const AN_OPERATION: Holder = { what: "an operation" };

/** The public method that a user called. */
export type Entry = (...args: never[]) => unknown;

/** Remembers who called `entry`. Each frame costs time on every pin, so only the caller's frame is kept. */
export function holderOf(what: string, entry: Entry): Holder {
  const holder = { what };
  const { stackTraceLimit } = Error;
  // Not an assignment, which throws where the built-in objects are frozen.
  Reflect.set(Error, "stackTraceLimit", 1);
  Error.captureStackTrace(holder, entry);
  Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  return holder;
}

export function describeLoans(loans: Iterable<Loan>): string {
  const now = performance.now();
  const oldestFirst = [...loans].sort((left, right) => left.since - right.since);
  const lines = oldestFirst
    .slice(0, MAX_LISTED)
    .map(({ holder, since }) => `  - ${holder.what}, for ${Math.round(now - since)} ms${origin(holder)}`);
  if (oldestFirst.length > MAX_LISTED) lines.push(`  - and ${oldestFirst.length - MAX_LISTED} more`);
  return lines.join("\n");
}

function origin({ stack }: Holder): string {
  const frame = stack?.split("\n")[1];
  return frame ? `, begun ${frame.trim()}` : "";
}
