import { channel } from "node:diagnostics_channel";
import { debuglog } from "node:util";
import { isError } from "../values/objects";

/**
 * The message on the diagnostics channel `poutine:operation`, published when an operation ends. It holds no filters or
 * rows.
 *
 * @example
 * ```ts
 * import { subscribe } from "node:diagnostics_channel";
 *
 * subscribe("poutine:operation", (message) => console.log((message as OperationEvent).duration));
 * ```
 */
export interface OperationEvent {
  /** The configuration's name. */
  readonly configuration: string;
  /** The collection's name. It is empty for `command` and `driver`. */
  readonly collection: string;
  /** The kind of operation, such as `"find"` or `"insert"`. */
  readonly kind: string;
  /** How long the operation took, in ms, with its hooks and its waiting. */
  readonly duration: number;
  /** The error, if the operation failed. It may quote values. */
  readonly error?: unknown;
}

/** The message on the diagnostics channel `poutine:wait`, published when a wait for a connection ends. */
export interface WaitEvent {
  /** The configuration's name. */
  readonly configuration: string;
  /** How long the wait took, in ms. */
  readonly duration: number;
  /** How many operations still wait. */
  readonly waiting: number;
  /** The error, if the wait ended without a connection. */
  readonly error?: unknown;
}

const operations = channel("poutine:operation");
const waits = channel("poutine:wait");
const disconnects = channel("poutine:disconnect");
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

export function reportDisconnect(configuration: string): void {
  disconnects.publish({ configuration });
}

/** The name alone: a message may quote values. */
function outcome(error: unknown): string {
  return error === undefined ? "" : `, failed with ${isError(error) ? error.name : "an error"}`;
}
