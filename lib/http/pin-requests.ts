import { EventEmitter } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { databaseOn } from "../database/database";
import { PIN_RULES } from "../database/handle-calls";
import { QueryError } from "../errors";
import { Handle } from "../pool/handle";
import { poolOf } from "../pool/manager";
import { checkJoining, checkPinOptions, Pin, type PinOptions } from "../pool/pin";
import type { Pool } from "../pool/pool";
import type { Queue } from "../pool/queue";
import { checkOptions, text } from "../query/options";
import type { Database } from "../types/database";

export interface PinRequestsOptions extends PinOptions {
  /** The configuration to pin, where it is not the default one. */
  readonly name?: string | undefined;
}

declare module "http" {
  interface IncomingMessage {
    /** Set by `pinRequests`: a handle on this request's pin. */
    db: Database;
  }
}

export type Middleware = <T>(request: IncomingMessage, response: ServerResponse, next: () => T) => T;

/** A request may pass the middleware twice, in an app and in its router. */
const pinsOfRequests = new WeakMap<IncomingMessage, Pin[]>();

/** Gives each request a pin of its own, until the response ends or the client goes away. */
export function pinRequests(given?: PinRequestsOptions): Middleware {
  if (given instanceof EventEmitter)
    throw new QueryError("pinRequests makes the middleware, so call it: app.use(pinRequests()).");
  const options = checkOptions<PinRequestsOptions>(given, { ...PIN_RULES, name: text }, "pinRequests");
  checkPinOptions(options);
  return (request, response, next) => {
    if (typeof request?.emit !== "function" || typeof response?.emit !== "function" || typeof next !== "function") {
      throw new QueryError(
        "This middleware takes Node's own request and response, and a function to run in the pin: pin(request, response, next). " +
          "For Koa, Fastify and Hono, see docs/http.md.",
      );
    }
    const pool = poolOf(options.name);
    const pin =
      pinsOfRequests.get(request)?.find(({ queue }) => queue.pool === pool && !queue.closed) ??
      newPin(pool, request, response, options);
    checkJoining(pin.queue, options);
    whenOver(request, response, pin.hold(options.cache));
    request.db = databaseOn(new Handle(pool.name, pin));
    return pin.queue.join(next);
  };
}

function newPin(
  pool: Pool,
  request: IncomingMessage & { originalUrl?: string },
  response: ServerResponse,
  { reserve, dedicated }: PinOptions,
): Pin {
  // The query string is left out: it may hold secrets, and this ends up in error messages.
  const path = (request.originalUrl ?? request.url)?.split("?")[0].slice(0, 200);
  const holder = { what: `the request ${request.method} ${path}` };
  const pin = new Pin(pool, holder, { dedicated, reserve: reserve ?? dedicated ?? pool.settings.dedicated });
  pinsOfRequests.set(request, [...(pinsOfRequests.get(request) ?? []), pin]);
  keepListenersIn(pin.queue, request);
  keepListenersIn(pin.queue, response);
  return pin.register();
}

function whenOver({ socket }: IncomingMessage, response: ServerResponse, end: () => Promise<void>): void {
  const release = (): void => {
    socket.off("close", release);
    void end();
  };
  // A pipelined response that never got its turn on the socket does not close by itself.
  socket.setMaxListeners(0).once("close", release);
  response.once("close", release);
  if (socket.destroyed || response.closed) release();
}

/** A body parser goes on from the request's `end` event, which fires in the socket's context and not in ours. */
function keepListenersIn(queue: Queue, emitter: EventEmitter): void {
  const emit = emitter.emit.bind(emitter);
  emitter.emit = (...event: Parameters<EventEmitter["emit"]>) => queue.join(() => emit(...event));
}
