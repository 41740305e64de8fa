import type { RowWrite, Step } from "./operation";
import { runSteps } from "./perform";
import type { Result } from "./result";

/** A request that has been through the preparing steps, which now wait for its result. */
export interface Prepared {
  readonly operation: RowWrite;
  /** Hands the outcome to the preparing steps, and returns their result. */
  finish(outcome: Promise<Result>): Promise<Result>;
}

export function prepare(request: RowWrite, steps: readonly Step[]): Promise<Prepared> {
  return new Promise((resolve, reject) => {
    const finished: Promise<Result> = runSteps(steps, request, (passed) => {
      const operation = passed as RowWrite;
      return new Promise((settle) => resolve({ operation, finish: (outcome) => (settle(outcome), finished) }));
    });
    finished.catch(reject);
  });
}
