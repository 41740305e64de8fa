// The orders in which two calls' commands are let through.
import fc from "fast-check";
import type { MongoClient } from "mongodb";
import type { Side } from "./side";

/** Says which side goes next, each time that both could. */
export type Order = (turn: number) => 0 | 1;

/** Lets two held calls run to their end. Gives the choices that it made, and the commands as they were sent. */
export async function interleave(sides: readonly Side[], order: Order, servers: readonly MongoClient[]) {
  const [choices, trace] = [[] as number[], [] as string[]];
  for (;;) {
    await Promise.all(sides.map((side, place) => atRestOrBlocked(side, sides[1 - place], servers)));
    if (sides.every(({ isDone }) => isDone)) return { choices, trace };
    const ready = sides.filter((side, place) => side.next && !wouldSpin(side, sides[1 - place]));
    if (ready.length > 1) choices.push(order(choices.length));
    const side = ready.length > 1 ? ready[choices.at(-1)] : ready[0];
    if (side === undefined) continue;
    trace.push(`${side.name}: ${side.next.name} ${side.next.collection ?? ""}`.trim());
    side.release();
    // The relay notes the command once it has woken.
    await Promise.resolve();
  }
}

/** A transaction that has met the other's lock would meet it again. */
function wouldSpin(side: Side, other: Side) {
  return side.sent.at(-1)?.name === "abortTransaction" && other.isInTransaction;
}

/** A write outside a transaction waits in the server for a row that a transaction has written. */
async function atRestOrBlocked(side: Side, other: Side, servers: readonly MongoClient[]) {
  while (!side.isAtRest) {
    if (!other.isInTransaction) return void (await side.atRest());
    if (await isBlocked(side, servers)) return;
  }
}

async function isBlocked({ name }: Side, servers: readonly MongoClient[]) {
  const $or = [{ writeConflicts: { $gt: 0 } }, { prepareReadConflicts: { $gt: 0 } }];
  const stages = [{ $currentOp: {} }, { $match: { appName: name, active: true, $or } }];
  for (const client of servers) if ((await client.db("admin").aggregate(stages).toArray()).length > 0) return true;
  return false;
}

/**
 * Runs every order, if calls of these lengths have no more than `most`. Otherwise it runs a seeded sample of `most`, in which
 * those come first that put one call whole between two commands of the other.
 */
export async function forEachOrder(
  [first, second]: readonly number[],
  { most, seed }: { most: number; seed: number },
  run: (order: Order) => Promise<number[]>,
) {
  if (ways(first, second) <= most) {
    for (let start: number[] | undefined = []; start;)
      start = following(await run((turn) => (start[turn] ?? 0) as 0 | 1));
    return;
  }
  const between = (length: number, side: number) =>
    Array.from({ length: length - 1 }, (_, before) => (turn) => (turn <= before ? side : 1 - side));
  const whole = [...between(first, 0), ...between(second, 1)];
  const shuffled = some(whole, whole.length, seed);
  const tosses = fc.sample(fc.noBias(fc.array(fc.boolean(), { minLength: 64, maxLength: 64 })), {
    seed,
    numRuns: most,
  });
  const random = tosses.map((toss) => (turn) => Number(toss[turn % 64]));
  for (const order of [...shuffled, ...random].slice(0, most)) await run(order);
}

function ways(first: number, second: number): number {
  let count = 1;
  for (let place = 1; place <= second; place++) count = (count * (first + place)) / place;
  return count;
}

function following(choices: number[]) {
  const last = choices.lastIndexOf(0);
  return last < 0 ? undefined : [...choices.slice(0, last), 1];
}

/** A seeded choice of `count` items, in a shuffled order. */
export function some<T>(all: T[], count: number, seed: number) {
  return fc.sample(fc.shuffledSubarray(all, { minLength: count, maxLength: count }), { seed, numRuns: 1 })[0];
}
