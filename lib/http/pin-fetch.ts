import { forThisCaller } from "../context";
import { QueryError } from "../errors";
import type { Queue } from "../pool/queue";
import { describe } from "../values/objects";
import { pinOf, requestOptions, type PinRequestsOptions } from "./request-pin";

/** One more than a body of one piece has, so that its end is seen even if nobody reads it. */
const CHUNKS_READ_AHEAD = 2;

/**
 * Wraps a handler that takes a `Request` and returns a `Response`, so that each request runs in a pin of its own. The
 * pin lasts until the response's body has ended or the client has gone away.
 *
 * @example
 * ```ts
 * const handler = pinFetch(async (request: Request) => {
 *   await Post.create({ title: await request.text() });
 *   return Response.json({ posts: await Post.count() });
 * });
 * ```
 */
export function pinFetch<Given extends globalThis.Request, Rest extends unknown[], Answer>(
  handler: (request: Given, ...rest: Rest) => Answer,
  options?: PinRequestsOptions,
): (request: Given, ...rest: Rest) => Promise<Awaited<Answer> | Response> {
  if (typeof handler !== "function")
    throw new QueryError(
      `pinFetch takes the handler to wrap, as in pinFetch(app.fetch), but got ${describe(handler)}.`,
    );
  const checked = requestOptions(options, "pinFetch");
  return async function (this: unknown, request, ...rest): Promise<Awaited<Answer> | Response> {
    if (typeof request?.signal?.addEventListener !== "function" || typeof request.headers?.get !== "function") {
      throw new QueryError(
        `A handler from pinFetch takes a Request first, but got ${describe(request)}. For Node's own request and response, use pinRequests.`,
      );
    }
    const pin = pinOf(request, checked);
    const release = releasing(request, pin.hold(checked.cache));
    let isStreaming = false;
    try {
      const answer = await pin.queue.join(() => handler.call(this, request, ...rest));
      // A server drops the body of an answer to HEAD unread.
      if (!hasUnreadBody(answer) || request.method === "HEAD") return answer;
      const response = new Response(watched(answer.body, pin.queue, release), answer);
      isStreaming = true;
      return response;
    } finally {
      if (!isStreaming) release();
    }
  };
}

/** It holds on to the request, since the signal of one that was collected no longer fires. */
function releasing(request: globalThis.Request, letGo: () => Promise<void>): () => void {
  const release = (): void => {
    request.signal.removeEventListener("abort", release);
    void letGo();
  };
  request.signal.addEventListener("abort", release);
  if (request.signal.aborted) release();
  return release;
}

/** Servers have `Response` classes of their own, so this goes by shape. */
function hasUnreadBody(answer: unknown): answer is Response & { body: ReadableStream } {
  return (answer as Partial<Response> | null | undefined)?.body?.locked === false;
}

/** The same chunks. They are asked for in the pin, since a stream may make each one only then. */
function watched(body: ReadableStream, queue: Queue, release: () => void): ReadableStream {
  const reader = body.getReader();
  // A stream that fails does so even while nobody reads it.
  reader.closed.catch(release);
  const pull = async (controller: ReadableStreamDefaultController): Promise<void> => {
    const { done, value } = await queue.join(() => reader.read());
    if (!done) return controller.enqueue(value);
    release();
    controller.close();
  };
  const cancel = (reason: unknown): Promise<void> => queue.join(() => reader.cancel(reason)).finally(release);
  return new ReadableStream(
    { pull: forThisCaller(pull), cancel: forThisCaller(cancel) },
    { highWaterMark: CHUNKS_READ_AHEAD },
  );
}
