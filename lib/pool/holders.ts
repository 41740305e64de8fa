import { dirname, sep } from "node:path";

const MAX_LISTED = 10;
/** The build is one file, and the source a folder. */
const OUR_CODE = __filename.endsWith(".ts") ? dirname(__dirname) + sep : __filename;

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

/** Remembers the call site. V8 only formats the stack when it is read. */
export function holderHere(what: string): Holder {
  const holder = { what };
  Error.captureStackTrace(holder, holderHere);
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
  const frames = stack?.split("\n").slice(1) ?? [];
  // In an application's own bundle, every frame is in our file.
  const frame = frames.find((line) => !line.includes(OUR_CODE) && !line.includes("node:")) ?? frames.at(-1);
  return frame ? `, begun ${frame.trim()}` : "";
}
