import { afterIo, fakeClockOf } from "../timers";

/** Around each of these events, the driver goes on through `queueMicrotask`. */
const EVENTS = [
  "connectionCheckOutStarted",
  "connectionCheckOutFailed",
  "connectionCheckedIn",
  "connectionReady",
  "connectionClosed",
  "connectionPoolCleared",
  "serverHeartbeatSucceeded",
  "serverHeartbeatFailed",
] as const;

interface Events {
  on(event: (typeof EVENTS)[number], listener: () => void): unknown;
}

/** Jest's fake timers hold microtasks back until the test moves the clock, and no command would be sent until then. */
export function releaseFakeMicrotasks<Emitter extends Events>(client: Emitter): Emitter {
  for (const event of EVENTS) client.on(event, release);
  return client;
}

function release(): void {
  const clock = fakeClockOf(queueMicrotask);
  if (clock) void afterIo().then(() => clock.runMicrotasks?.());
}
