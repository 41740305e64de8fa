import { ConnectionError, PoolTimeoutError } from "../errors";
import { ignore } from "../pool/lender";
import type { BulkResult } from "../types/writes";
import { prepare, type Prepared } from "./bulk-request";
import { gravest, partlyApplied, storedPlaces, withIndex, withStored } from "./failure";
import type { Bulk, Next, RowWrite, Step } from "./operation";
import { resultOf, type Result } from "./result";
import { TolerantBulk } from "./tolerant-bulk";

/** Stands between the steps that prepare a write and those that store it. */
export function bulkStep(preparing: readonly Step[], storing: readonly Step[]): Step {
  return (operation) => {
    if (operation.kind !== "bulk") return undefined;
    const { tolerance } = operation;
    if (tolerance) return (next) => new TolerantBulk(operation, tolerance, next).run(preparing, storing);
    return (next) => runBulk(operation, preparing, storing, next);
  };
}

/** Nothing is stored until every request has passed its checks and hooks. */
async function runBulk(bulk: Bulk, preparing: readonly Step[], storing: readonly Step[], next: Next): Promise<Result> {
  const prepared: Prepared[] = [];
  try {
    for (const request of bulk.requests)
      prepared.push(await prepare({ ...request, queue: bulk.queue, deadline: bulk.deadline }, preparing));
  } catch (error) {
    for (const { finish } of prepared) await finish(Promise.reject(error)).catch(ignore);
    throw withStored(withIndex(error, prepared.length), []);
  }
  const requests = prepared.map(({ operation }) => operation);
  if (requests.some((request) => storing.some((step) => step(request)))) return oneByOne(bulk, prepared, next);
  const all = { ...bulk, requests };
  const needs = new Set(requests.flatMap((request) => (request.kind === "insert" ? [] : (request.needsCounts ?? []))));
  if (needs.size === 0) return together(bulk, prepared, next(all));
  // A request that fails its check has to stop the requests behind it.
  if (bulk.ordered && needs.has("forCheck")) return oneByOne(bulk, prepared, next);
  // The requests that the command has no result for still go one by one.
  const itemizing = next({ ...all, itemized: true });
  return itemizing.then(
    ({ value }) => oneByOne(bulk, prepared, next, value as (Result | undefined)[]),
    (error: unknown) => together(bulk, prepared, Promise.reject(withStored(error, []))),
  );
}

async function together(bulk: Bulk, prepared: Prepared[], sending: Promise<Result>): Promise<Result> {
  const failure = await sending.then(ignore, (error: unknown) => ({ error }));
  const stored = failure && new Set(storedPlaces(bulk, failure.error));
  const errors: unknown[] = [];
  const ofHooks = new Map<unknown, number>();
  for (const [place, { finish }] of prepared.entries()) {
    const isStored = !stored || stored.has(place);
    await finish(isStored ? Promise.resolve(resultOf({})) : sending).catch((error: unknown) => {
      errors.push(error);
      if (isStored && !ofHooks.has(error)) ofHooks.set(error, place);
    });
  }
  if (errors.length === 0) return sending;
  // A step may have put the failure in its own terms.
  const error = gravest(errors);
  if (!ofHooks.has(error)) throw error;
  const given = bulk.given.filter((_, place) => !stored || stored.has(place));
  throw withStored(withIndex(error, ofHooks.get(error)), bulk.queue?.transaction?.doomed ? [] : given);
}

async function oneByOne(
  bulk: Bulk,
  prepared: Prepared[],
  send: Next,
  known: readonly (Result | undefined)[] = [],
): Promise<Result> {
  const counts = noCounts();
  const stored: unknown[] = [];
  const errors: unknown[] = [];
  const places: number[] = [];
  for (const [place, { operation, finish }] of prepared.entries()) {
    let hasWritten = false;
    const store = async (): Promise<Result> => {
      if (errors.length > 0 && bulk.ordered && !known[place]) throw errors[0];
      const result =
        known[place] ??
        (await send(operation).catch((error: unknown) => {
          hasWritten = operation.kind === "insert" && storedPlaces(operation, error).length > 0;
          throw error;
        }));
      hasWritten = operation.kind === "insert" || result.count > 0 || result.upsertedId !== null;
      addCounts(counts, place, operation, result);
      return result;
    };
    try {
      await finish(store());
      stored.push(bulk.given[place]);
    } catch (error) {
      // A step may refuse a request once it has matched nothing, as it does an upsert that could make no valid row.
      if (hasWritten) stored.push(bulk.given[place]);
      errors.push(error);
      places.push(place);
    }
  }
  if (errors.length === 0) return resultOf({ value: counts });
  const gravestError = gravest(errors);
  const error = withIndex(gravestError, places[errors.indexOf(gravestError)]);
  // These two errors say to try again, which would repeat the requests that were stored.
  const isCutShort = stored.length > 0 && (error instanceof ConnectionError || error instanceof PoolTimeoutError);
  throw withStored(isCutShort ? partlyApplied(error, bulk) : error, bulk.queue?.transaction?.doomed ? [] : stored);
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

function addCounts(counts: BulkResult, place: number, request: RowWrite, result: Result): void {
  if (request.kind === "insert") {
    counts.insertedCount++;
    counts.insertedIds[place] = request.documents[0]._id;
  } else if (request.kind === "remove") {
    counts.deletedCount += result.count;
  } else if (result.upsertedId !== null) {
    counts.upsertedCount++;
    counts.upsertedIds[place] = result.upsertedId;
  } else {
    counts.matchedCount += result.count;
    counts.modifiedCount += result.modified;
  }
}
