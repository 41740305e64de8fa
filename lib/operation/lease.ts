import { Ambient } from "../context";
import type { Handler, Operation } from "./operation";

/** The right to work, for code that may lose it while it runs, as a migration may its lease. */
export interface HeldLease {
  readonly isCertain: boolean;
  /** Checks the lease, and rejects if it is lost. */
  confirm(): Promise<void>;
}

const leases = new Ambient<HeldLease | undefined>();

/** Every operation that `work` issues needs the lease. */
export function underLease<T>(lease: HeldLease | undefined, work: () => T): T {
  return leases.run(lease, work);
}

export function leaseStep(operation: Operation): Handler | undefined {
  const lease = leases.current;
  if (lease === undefined || lease.isCertain) return undefined;
  return (next) => lease.confirm().then(() => next(operation));
}
