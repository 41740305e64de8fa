// Tells the calls that a loop sent one after another from those that ran side by side.
import groupBy from "lodash/groupBy";
import sortedIndexBy from "lodash/sortedIndexBy";
import { conditionsOf, shapeOf } from "./filters";
import type { Call, Query } from "./recording";

export interface Loop {
  readonly call: Call;
  readonly query: Query;
  readonly count: number;
}

/** For each line and shape, its longest loop. Each HTTP request is counted by itself. */
export function loopsIn(calls: readonly Call[]): Loop[] {
  const byEnd = calls.toSorted((left, right) => left.end - right.end);
  const candidates = calls.flatMap((call) => {
    const { query, isUsers, sent } = call;
    return query && isUsers && sent.length > 0 && !isNextPage(query) ? [{ call, query }] : [];
  });
  const alike = groupBy(
    candidates,
    ({ call: { caller }, query: { database, collection, kind, filter, sort, stages } }) =>
      JSON.stringify([
        caller?.file,
        caller?.line,
        caller?.column,
        database,
        collection,
        kind,
        shapeOf(filter),
        sort,
        shapeOf(stages),
      ]),
  );
  return Object.values(alike).flatMap((group) => {
    const requests = Object.values(
      groupBy(
        group.map(({ call }) => call),
        "request",
      ),
    );
    const count = Math.max(...requests.map((some) => turnsOf(some, byEnd)));
    return count > 1 ? [{ ...group[0], count }] : [];
  });
}

/** How many times the caller waited for such a call before it could issue the next. */
function turnsOf(calls: readonly Call[], byEnd: readonly Call[]): number {
  let [turns, began, ended] = [1, calls[0].start, calls[0].end];
  for (const call of calls.slice(1)) {
    const waker = byEnd[sortedIndexBy(byEnd, { ...call, end: call.start }, "end") - 1];
    // A call that was waiting for something older than the last turn is a slower neighbour, and not the next turn.
    if (call.start > ended && waker.start >= began) [turns, began] = [turns + 1, call.start];
    ended = Math.max(ended, call.end);
  }
  return turns;
}

/** A loop over pages or batches is the way to read many rows. */
function isNextPage({ filter, sort, skip, limit = 0, isScrolled }: Query): boolean {
  return isScrolled || (limit > 1 && (skip > 0 || conditionsOf(filter).ranges.includes(sort[0]?.[0])));
}
