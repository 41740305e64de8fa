import assert from "node:assert/strict";
import { once } from "node:events";
import { getRequestListener } from "@hono/node-server";
import { connect, pinFetch, pinRequests } from "../../lib";
import { failureOf, gate, isIdle, range, sessionOf } from "../pool/helpers";
import { until, useDatabase } from "../support";
import { useServers } from "./helpers";

describe("pinFetch", () => {
  useDatabase({ pool: 2, acquireTimeout: 500 });
  const serve = useServers();
  const request = (init?: RequestInit) => new Request("http://127.0.0.1/notes?key=hush", init);
  const pinned = () => connect().stats().pinned;
  const released = () => until("every pin is released", () => isIdle(connect()));

  /** Each chunk is made only when it is asked for. */
  const streaming = (pull: (controller: ReadableStreamDefaultController) => unknown, cancel?: () => void) =>
    new Response(
      new ReadableStream({ pull: async (controller) => void (await pull(controller)), cancel }, { highWaterMark: 0 }),
    );
  const endless = (cancel?: () => void) => streaming((controller) => controller.enqueue(Buffer.from("a")), cancel);

  it("gives each request its own pin, and hands on the arguments, the status and the headers", async () => {
    const sessions = new Set();
    const headers: [string, string][] = [
      ["set-cookie", "a=1"],
      ["set-cookie", "b=2"],
    ];
    const handler = pinFetch(async (_request, n: number) => {
      void connect().insert("rows", { n });
      sessions.add(await sessionOf(connect()));
      return Response.json(await connect().count("rows", { n }), { status: 201, headers });
    });
    for (const response of await Promise.all(range(5).map((n) => handler(request(), n))))
      assert.deepEqual(
        [response.status, response.headers.getSetCookie(), await response.json()],
        [201, ["a=1", "b=2"], 1],
      );
    assert.equal(sessions.size, 5);
    await released();
  });

  it("keeps the pin until a streamed body has ended, and makes each chunk in it", async () => {
    const sessions = [];
    const response = await pinFetch(async () => {
      sessions.push(await sessionOf(connect()));
      return streaming(async (controller) => {
        sessions.push(await sessionOf(connect()));
        if (sessions.length > 9) controller.close();
        else controller.enqueue(Buffer.from(String(pinned())));
      });
    })(request());
    assert.equal(await response.text(), "11111111");
    assert.ok(sessions[0] && sessions.every((session) => session === sessions[0]));
    await released();
  });

  const ENDINGS = {
    "a body that nobody reads": () => pinFetch(() => new Response("a"))(request()),
    "no body": () => pinFetch(() => new Response(null, { status: 204 }))(request()),
    "no response": async () => assert.equal(await pinFetch(() => undefined)(request()), undefined),
    "a HEAD request": () => pinFetch(() => endless())(request({ method: "HEAD" })),
    "a client that had left already": () => pinFetch(() => endless())(request({ signal: AbortSignal.abort() })),
    "a handler that throws": () => assert.rejects(pinFetch(() => assert.fail("on purpose"))(request()), /on purpose/),
    async "a body that fails"() {
      const response = await pinFetch(() => streaming(() => assert.fail("on purpose")))(request());
      await assert.rejects(response.text(), /on purpose/);
    },
    async "a body that is cancelled"() {
      const cancelled = gate();
      const response = await pinFetch(() => endless(cancelled.open))(request());
      assert.equal(pinned(), 1);
      await Promise.all([response.body.cancel(), cancelled.opened]);
    },
    async "a client that leaves in the middle of a stream"() {
      const slow = () =>
        streaming((controller) => new Promise(setImmediate).then(() => controller.enqueue(Buffer.from("a"))));
      const { open } = await serve(getRequestListener(pinFetch(slow), { overrideGlobalObjects: false }));
      const sent = open("/").end();
      await once(sent, "response");
      assert.equal(pinned(), 1);
      sent.destroy();
    },
  };
  for (const [ending, work] of Object.entries(ENDINGS))
    it(`releases the pin after ${ending}`, () => work().then(released));

  it("keeps one pin for a request that passes it twice", async () => {
    assert.equal(await (await pinFetch(pinFetch(() => Response.json(pinned())))(request())).json(), 1);
    await released();
  });

  it("can reserve a connection, whose holder is named without the query string", async () => {
    const handler = pinFetch(
      () =>
        connect()
          .count("rows")
          .then(() => endless()),
      { reserve: true },
    );
    const responses = [await handler(request()), await handler(request())];
    const { message } = await failureOf(connect().count("rows"));
    assert.match(message, /the request GET \/notes/);
    assert.doesNotMatch(message, /hush/);
    await Promise.all(responses.map(({ body }) => body.cancel()));
    await released();
  });

  it("explains a wrong use", async () => {
    assert.throws(() => pinFetch({} as never), /takes the handler to wrap/);
    assert.throws(() => pinFetch(() => {}, { reserv: true } as never), /reserve/);
    await assert.rejects(pinFetch(() => {})({} as never), /takes a Request first.*pinRequests/);
    assert.throws(() => pinRequests()(request() as never, undefined, undefined), /use pinFetch/);
  });
});
