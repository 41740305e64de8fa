// A bulk of upserts in which a request that is refused fails alone.
import { MongoBulkWriteError } from "mongodb";
import { isOf } from "../pool/error-classes";
import { rootError } from "../pool/failover";
import { isUnknown } from "../pool/outcome";
import type { BulkResult } from "../types/writes";
import { prepare, type Prepared } from "./bulk-request";
import { storedPlaces, withIndex, withoutStored } from "./failure";
import { acknowledged } from "./internal";
import type { Bulk, Next, RowWrite, Step, Tolerance } from "./operation";
import { resultOf, type Result } from "./result";

interface Pending extends Prepared {
  readonly place: number;
  isFinished: boolean;
}

const UNCOUNTED = resultOf({});

export class TolerantBulk {
  readonly #bulk: Bulk;
  readonly #pending: Pending[] = [];

  constructor(
    bulk: Bulk,
    private readonly tolerance: Tolerance,
    private readonly next: Next,
  ) {
    this.#bulk = acknowledged(bulk);
  }

  async run(preparing: readonly Step[], storing: readonly Step[]): Promise<Result> {
    try {
      await this.#prepare(preparing);
      await this.tolerance.turn();
      await this.#store(storing);
      return UNCOUNTED;
    } catch (error) {
      const { index } = Object(error) as { index?: number };
      let reported = error;
      for (const { finish, isFinished, place } of this.#pending) {
        if (isFinished) continue;
        // The steps of the request that failed may put the failure in their own terms.
        await finish(Promise.reject(error)).catch((own: unknown) => {
          if (place === index) reported = withIndex(own, place);
        });
      }
      throw reported;
    }
  }

  async #prepare(steps: readonly Step[]): Promise<void> {
    const { requests, queue, deadline } = this.#bulk;
    for (const [place, request] of requests.entries()) {
      try {
        const { operation, finish } = await prepare(acknowledged({ ...request, queue, deadline }), steps);
        this.#pending.push({ operation, finish, place, isFinished: false });
      } catch (error) {
        this.#refuse(place, error);
      }
    }
  }

  /** An ordered command stops at a refusal. The next one is then shorter, so that many refusals do not resend all rows each. */
  async #store(storing: readonly Step[]): Promise<void> {
    const all = this.#pending;
    if (all.some(({ operation }) => storing.some((step) => step(operation)))) {
      for (const one of all) await this.#sendAlone(one);
      return;
    }
    for (let [from, size] = [0, all.length]; from < all.length;) {
      const some = all.slice(from, from + size);
      const results = await (some.some(needsCounts) ? this.#sendItemized(some) : this.#sendForTotals(some));
      const end = this.#bulk.ordered ? results.indexOf(undefined) + 1 || some.length : some.length;
      await this.#finishStored(some, results);
      // A command names only its first refusal, and an upsert that has lost a race to insert succeeds the second time.
      for (const one of some.slice(0, end)) if (!one.isFinished) await this.#sendAlone(one);
      [from, size] = [from + end, 2 * end];
    }
  }

  /** Each request's result, or nothing for a request that was refused or not tried. */
  async #sendItemized(some: Pending[]): Promise<(Result | undefined)[]> {
    const { value } = await this.next({ ...this.#commandOf(some), itemized: true }).catch((error: unknown) => {
      throw this.#ofCommand(error, some);
    });
    const results = value as (Result | undefined)[];
    for (const result of results) if (result) this.#count(result);
    return results;
  }

  async #sendForTotals(some: Pending[]): Promise<(Result | undefined)[]> {
    const command = this.#commandOf(some);
    try {
      const { upsertedCount, matchedCount } = (await this.next(command)).value as BulkResult;
      this.tolerance.stored(upsertedCount, matchedCount);
      return some.map(() => UNCOUNTED);
    } catch (error) {
      if (isUnknown(error) || command.queue?.transaction || !this.tolerance.isOfOneRow(error))
        throw this.#ofCommand(error, some);
      const root = rootError(error);
      if (isOf(root, MongoBulkWriteError)) this.tolerance.stored(root.result.upsertedCount, root.result.matchedCount);
      const stored = new Set(storedPlaces(command, error));
      return some.map((_, place) => (stored.has(place) ? UNCOUNTED : undefined));
    }
  }

  #commandOf(some: Pending[]): Bulk {
    return { ...this.#bulk, requests: some.map(({ operation }) => operation), given: some, tolerance: undefined };
  }

  /** The error of a command that ends the bulk, with the place of its request in the whole bulk. */
  #ofCommand(error: unknown, some: Pending[]): unknown {
    const { index = -1 } = error as { index?: number };
    return withIndex(withoutStored(error), some[index]?.place);
  }

  /** Every stored row gets its `after` hooks, even if the hook of another row has thrown. */
  async #finishStored(some: Pending[], results: (Result | undefined)[]): Promise<void> {
    const errors: [place: number, error: unknown][] = [];
    for (const [at, one] of some.entries()) {
      const result = results[at];
      if (result === undefined) continue;
      one.isFinished = true;
      try {
        await one.finish(Promise.resolve(result));
      } catch (error) {
        errors.push([one.place, error]);
      }
    }
    for (const [place, error] of errors) this.#refuse(place, error);
  }

  async #sendAlone(one: Pending): Promise<void> {
    one.isFinished = true;
    const sending = this.next(one.operation).then((result) => this.#count(result));
    await one.finish(sending).catch((error: unknown) => this.#refuse(one.place, error));
  }

  #count(result: Result): Result {
    if (result.upsertedId === null) this.tolerance.stored(0, result.count);
    else this.tolerance.stored(1, 0);
    return result;
  }

  #refuse(place: number, error: unknown): void {
    const isAlone = !isUnknown(error) && !this.#bulk.queue?.transaction?.doomed && this.tolerance.isOfOneRow(error);
    if (!isAlone) throw withIndex(withoutStored(error), place);
    this.tolerance.refused(place, error);
  }
}

function needsCounts({ operation }: { operation: RowWrite }): boolean {
  return operation.kind !== "insert" && operation.needsCounts !== undefined;
}
