// The events of a request and its response fire in the socket's context, which has nothing of ours.
import type { EventEmitter } from "node:events";
import { forThisCaller } from "../context";
import type { Queue } from "../pool/queue";

type Listener = (this: EventEmitter, ...args: unknown[]) => unknown;
type Adding = (event: string | symbol, listener: Listener) => EventEmitter;

interface Added {
  readonly event: string | symbol;
  readonly listener: Listener;
  readonly wrapper: Listener;
}

/** A request has a pin for each configuration, and its listeners need wrapping only once. */
const IS_WRAPPED = Symbol("is wrapped");

/** Has each listener run in the pin. One that is added from now on keeps the database, role and context of the code that adds it. */
export function keepListenersIn(queue: Queue, emitter: EventEmitter & { [IS_WRAPPED]?: true }): void {
  const emit = emitter.emit.bind(emitter);
  emitter.emit = (...event: Parameters<EventEmitter["emit"]>) =>
    emitter.listenerCount(event[0]) === 0 ? emit(...event) : queue.join(() => emit(...event));
  if (!emitter[IS_WRAPPED]) wrapListeners(emitter);
  emitter[IS_WRAPPED] = true;
}

function wrapListeners(emitter: EventEmitter): void {
  const { on, prependListener, removeListener } = emitter;
  const added: Added[] = [];

  const remove = (one: Added): EventEmitter => {
    if (added.includes(one)) added.splice(added.indexOf(one), 1);
    return removeListener.call(emitter, one.event, one.wrapper);
  };
  const adding =
    (add: Adding, isOnce: boolean): Adding =>
    (event, listener) => {
      if (typeof listener !== "function") return add.call(emitter, event, listener);
      const bound = forThisCaller(listener);
      let hasRun = false;
      const once: Listener = function (...args) {
        if (hasRun) return undefined;
        hasRun = true;
        remove(one);
        return bound.apply(this, args);
      };
      // Node's `listeners` gives a wrapper's `listener` in its place.
      const one = { event, listener, wrapper: Object.assign(isOnce ? once : bound, { listener }) };
      added.push(one);
      return add.call(emitter, event, one.wrapper);
    };

  emitter.on = emitter.addListener = adding(on, false);
  emitter.once = adding(on, true);
  emitter.prependListener = adding(prependListener, false);
  emitter.prependOnceListener = adding(prependListener, true);
  // A tracer may have wrapped our wrapper in turn, and then knows the listener only by that.
  emitter.off = emitter.removeListener = (event, listener) => {
    const one = added.findLast((other) => other.event === event && other.listener === listener);
    return one ? remove(one) : removeListener.call(emitter, event, listener);
  };
}
