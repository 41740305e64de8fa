import { EventEmitter } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { databaseOn } from "../database/database";
import { QueryError } from "../errors";
import { Handle } from "../pool/handle";
import type { Database } from "../types/database";
import { keepListenersIn } from "./listeners";
import { pinOf, requestOptions, type PinRequestsOptions } from "./request-pin";

declare module "http" {
  interface IncomingMessage {
    /** Set by `pinRequests`: a handle on this request's pin. */
    db: Database;
  }
}

/** The middleware that `pinRequests` returns. It calls `next` inside the request's pin, and returns the result. */
export type Middleware = <T>(request: IncomingMessage, response: ServerResponse, next: () => T) => T;

/**
 * Returns middleware that runs each request in a pin of its own, so that the request's operations run in order and read
 * their own writes. It sets `request.db`. The pin lasts until the response ends or the client goes away.
 *
 * @example
 * ```ts
 * import express from "express";
 *
 * const app = express();
 * app.use(pinRequests());
 * app.get("/posts", async (_request, response) => response.json(await Post.all()));
 * ```
 */
export function pinRequests(given?: PinRequestsOptions): Middleware {
  if (given instanceof EventEmitter)
    throw new QueryError("pinRequests makes the middleware, so call it: app.use(pinRequests()).");
  const options = requestOptions(given, "pinRequests");
  return (request, response, next) => {
    if (typeof request?.emit !== "function" || typeof response?.emit !== "function" || typeof next !== "function") {
      throw new QueryError(
        "This middleware takes Node's own request and response, and a function to run in the pin: pin(request, response, next). " +
          "For a handler that takes a Request, use pinFetch. For Koa, Fastify and Hono, see docs/http.md.",
      );
    }
    const pin = pinOf(request, options, ({ queue }) => {
      keepListenersIn(queue, request);
      keepListenersIn(queue, response);
    });
    whenOver(request, response, pin.hold(options.cache));
    request.db = databaseOn(new Handle(pin.queue.pool.name, pin));
    return pin.queue.join(next);
  };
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
