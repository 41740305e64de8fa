import { ignore } from "../pool/lender";
import { resultOf, storedPlaces, withStored, type Operation, type Result } from "./operation";
import { preparingSteps, runSteps, storingSteps, type Next } from "./steps";
import type { BulkResult } from "./write-types";

/** A request that has been through the preparing steps, which now wait for its result. */
interface Prepared {
  readonly operation: Operation;
  /** Hands the steps the outcome, and gives what they make of it. */
  finish(outcome: Promise<Result>): Promise<Result>;
}

/** Nothing is stored until every request has passed its checks and hooks. */
export async function runBulk(bulk: Operation, send: Next): Promise<Result> {
  const prepared: Prepared[] = [];
  try {
    for (const request of bulk.requests ?? [])
      prepared.push(await prepare({ ...request, queue: bulk.queue, deadline: bulk.deadline }));
  } catch (error) {
    for (const { finish } of prepared) await finish(Promise.reject(error)).catch(ignore);
    throw withStored(error, []);
  }
  // Steps that treat the bulk as a whole, such as the cache's, need not see each request.
  const whole = storingSteps(bulk);
  const alone = prepared.some(({ operation }) => operation.observed || storingSteps(operation).length > whole.length);
  if (alone) return oneByOne(bulk, prepared, send);
  return together(bulk, prepared, (operation) => runSteps(whole, operation, send));
}

function prepare(request: Operation): Promise<Prepared> {
  return new Promise((resolve, reject) => {
    const finished: Promise<Result> = runSteps(preparingSteps(request), request, (operation) => {
      return new Promise((settle) => resolve({ operation, finish: (outcome) => (settle(outcome), finished) }));
    });
    finished.catch(reject);
  });
}

async function together(bulk: Operation, prepared: Prepared[], send: Next): Promise<Result> {
  const sending = send({ ...bulk, requests: prepared.map(({ operation }) => operation) });
  const failure = await sending.then(ignore, (error: unknown) => ({ error }));
  const stored = failure && new Set(storedPlaces(bulk, failure.error));
  const errors: unknown[] = [];
  for (const [place, { finish }] of prepared.entries()) {
    if (stored && !stored.has(place)) await finish(sending).catch((error: unknown) => errors.push(error));
    else await finish(Promise.resolve(resultOf({})));
  }
  // A step may have put the failure in its own terms.
  if (errors.length > 0) throw errors[0];
  return sending;
}

async function oneByOne(bulk: Operation, prepared: Prepared[], send: Next): Promise<Result> {
  const counts = noCounts();
  const stored: unknown[] = [];
  const errors: unknown[] = [];
  for (const [place, { operation, finish }] of prepared.entries()) {
    const store = async (): Promise<Result> => {
      if (errors.length > 0 && bulk.ordered) throw errors[0];
      const result = await runSteps(storingSteps(operation), operation, send);
      stored.push(bulk.given?.[place]);
      addCounts(counts, place, operation, result);
      return result;
    };
    await finish(store()).catch((error: unknown) => errors.push(error));
  }
  if (errors.length > 0) throw withStored(errors[0], stored);
  return resultOf({ value: counts });
}

export function noCounts(): BulkResult {
  return {
    insertedCount: 0,
    matchedCount: 0,
    modifiedCount: 0,
    deletedCount: 0,
    upsertedCount: 0,
    insertedIds: {},
    upsertedIds: {},
  };
}

function addCounts(counts: BulkResult, place: number, { kind, documents }: Operation, result: Result): void {
  if (kind === "insert") {
    counts.insertedCount++;
    counts.insertedIds[place] = documents?.[0]._id;
  } else if (kind === "remove") {
    counts.deletedCount += result.count;
  } else if (result.upsertedId !== null) {
    counts.upsertedCount++;
    counts.upsertedIds[place] = result.upsertedId;
  } else {
    counts.matchedCount += result.count;
    counts.modifiedCount += result.modified;
  }
}
