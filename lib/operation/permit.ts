import { Ambient } from "../context";
import type { Handler, Operation } from "./operation";

/** The right to work, for code that may lose it while it runs, as a migration may its lease. */
export interface Permit {
  readonly isCertain: boolean;
  /** Finds out, and fails if it is lost. */
  confirm(): Promise<void>;
}

const permits = new Ambient<Permit | undefined>();

/** Every operation that `work` issues needs the permit. */
export function underPermit<T>(permit: Permit | undefined, work: () => T): T {
  return permits.run(permit, work);
}

export function permitStep(operation: Operation): Handler | undefined {
  const permit = permits.current;
  if (permit === undefined || permit.isCertain) return undefined;
  return (next) => permit.confirm().then(() => next(operation));
}
