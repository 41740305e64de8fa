import { channel } from "node:diagnostics_channel";
import { debuglog } from "node:util";
import { isError } from "../values/objects";

/** Published on `poutine:operation` when an operation ends. It holds no values. */
export interface OperationEvent {
  readonly configuration: string;
  readonly collection: string;
  readonly kind: string;
  /** In ms, waiting included. */
  readonly duration: number;
  readonly error?: unknown;
}

/** Published on `poutine:wait` when a wait for a connection ends. */
export interface WaitEvent {
  readonly configuration: string;
  readonly duration: number;
  /** How many operations still wait. */
  readonly waiting: number;
  readonly error?: unknown;
}

const operations = channel("poutine:operation");
const waits = channel("poutine:wait");
const log = debuglog("poutine");

export function isReported(): boolean {
  return operations.hasSubscribers || log.enabled;
}

export function reportOperation(event: OperationEvent, isCached = false): void {
  operations.publish(event);
  log(
    "%s %s %s %s ms%s",
    event.configuration,
    event.kind,
    event.collection,
    event.duration.toFixed(1),
    isCached ? ", from the cache" : outcome(event.error),
  );
}

export function reportWait(event: WaitEvent): void {
  waits.publish(event);
  if (log.enabled)
    log("%s waited %s ms for a connection%s", event.configuration, event.duration.toFixed(1), outcome(event.error));
}

/** The name alone: a message may quote values. */
function outcome(error: unknown): string {
  return error === undefined ? "" : `, failed with ${isError(error) ? error.name : "an error"}`;
}
