import type { EventEmitter } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { Database, PIN_RULES } from "../database/database";
import { Handle } from "../pool/handle";
import type { Lane } from "../pool/lane";
import { poolOf } from "../pool/manager";
import { Pin, type PinOptions } from "../pool/pin";
import { checkOptions, text } from "../query/options";

export interface PinRequestsOptions extends PinOptions {
  /** The configuration to pin, where it is not the default one. */
  readonly name?: string;
}

declare module "http" {
  interface IncomingMessage {
    /** Set by `pinRequests`: a handle on this request's pin. */
    db: Database;
  }
}

export type Middleware = <T>(request: IncomingMessage, response: ServerResponse, next: () => T) => T;

/** Gives each request a pin of its own, until the response ends or the client goes away. */
export function pinRequests(options?: PinRequestsOptions): Middleware {
  const { name, cache, reserve, dedicated } = checkOptions<PinRequestsOptions>(
    options,
    { ...PIN_RULES, name: text },
    "pinRequests",
  );
  return (request, response, next) => {
    const pool = poolOf(name);
    // The query string is left out: it may hold secrets, and this ends up in error messages.
    const holder = { what: `the request ${request.method} ${request.url?.split("?")[0].slice(0, 200)}` };
    const pin = new Pin(pool, holder, {
      dedicated,
      reserve: reserve ?? dedicated ?? pool.settings.dedicated,
    }).register();
    const end = pin.hold(cache);
    request.db = new Database(new Handle(pool.name, pin));
    keepListenersIn(pin.lane, request);
    keepListenersIn(pin.lane, response);
    const { socket } = request;
    const release = (): void => {
      socket.off("close", release);
      void end();
    };
    // A pipelined response that never got its turn on the socket does not close by itself.
    socket.setMaxListeners(0).once("close", release);
    response.once("close", release);
    if (socket.destroyed || response.closed) release();
    return pin.lane.join(next);
  };
}

/** A body parser goes on from the request's `end` event, which fires in the socket's context and not in ours. */
function keepListenersIn(lane: Lane, emitter: EventEmitter): void {
  const emit = emitter.emit.bind(emitter);
  emitter.emit = (...event: Parameters<EventEmitter["emit"]>) => lane.join(() => emit(...event));
}
