import assert from "node:assert/strict";
import { once } from "node:events";
import { pipeline } from "node:stream/promises";
import express from "express";
import { connect, pinRequests } from "../../lib";
import { isIdle, numbered, range, watchSessions } from "../pool/helpers";
import { until, useDatabase } from "../support";
import { useServers } from "./helpers";

describe("pinned requests on a pool of 5", () => {
  const test = useDatabase({ pool: 5, replicaSet: true });
  const serve = useServers();
  const inPairs = () => connect().find("rows").options({ batchSize: 2 });
  const fail = () => Promise.reject(new Error("thrown on purpose"));

  const THROWING = [
    (db) => db.count("rows").then(fail),
    () => inPairs().each(fail),
    (db) => db.transaction(() => inPairs().next().then(fail)),
  ];
  /** Each tells the client to leave once it is in the middle of its work. */
  const ABANDONED = [
    async (db, response) => {
      await db.count("rows");
      response.flushHeaders();
    },
    (_db, response) =>
      pipeline(
        inPairs().stream(),
        async function* (rows) {
          for await (const row of rows) {
            const closed = once(response, "close");
            yield JSON.stringify(row);
            await closed;
            return;
          }
        },
        response,
      ).catch((error) => assert.equal(error.code, "ERR_STREAM_PREMATURE_CLOSE")),
    (db, response) =>
      db.transaction(async () => {
        await db.count("rows");
        response.flushHeaders();
        await once(response, "close");
        await db.count("rows");
      }),
  ];

  for (const [reserve, total] of [
    [false, 2000],
    [true, 600],
  ] as const) {
    it(`leave nothing open after ${total}, 100 at a time, a third thrown or abandoned, with reserve: ${reserve}`, async () => {
      await connect().insert("rows", numbered(20));
      const openSessions = await watchSessions(connect());
      const handlers = [];
      const errors = new Set();
      const app = express().use(pinRequests({ reserve }));
      const route = (path, handle) =>
        app.get(`/${path}/:n`, (request, response) => {
          const handling = handle(Math.floor(Number(request.params.n) / 6) % 3, request.db, response);
          handlers.push(handling);
          return handling;
        });
      route("throws", (way, db) => THROWING[way](db));
      route("left", (way, db, response) => ABANDONED[way](db, response));
      route("fine", async (way, db, response) => response.json(await db.find("rows", way).count()));
      app.use((error, _request, response, _next) => (errors.add(error.message), response.status(500).end()));
      const { get, open } = await serve(app);

      let next = 0;
      async function client() {
        while (next < total) {
          const n = next++;
          if (n % 6 === 0) assert.equal(await get(`/throws/${n}`), 500);
          else if (n % 6 === 3) (await once(open(`/left/${n}`).end(), "response"))[0].destroy();
          else assert.equal(await get(`/fine/${n}`), 1);
        }
      }
      await Promise.all(range(100).map(client));
      await Promise.allSettled(handlers);

      assert.equal(handlers.length, total);
      assert.deepEqual([...errors], ["thrown on purpose"]);
      await until("every connection is back", () => isIdle(connect()));
      assert.equal(connect().stats().size, 5);
      await until("every session has ended", () => openSessions() === 0);
      await until("every cursor is closed", async () => (await test.openCursors()) === 0);
    });
  }

  it("are not blocked by 100 open event streams", async () => {
    const app = express().use(pinRequests());
    let n = 0;
    app.get("/events", async ({ db }, response) =>
      response.type("text/event-stream").write(`data: ${await db.count("rows", { n: n++ })}\n\n`),
    );
    app.get("/count", async ({ db }, response) => response.json(await db.count("rows")));
    const { get, open } = await serve(app);
    const streams = range(100).map(() => open("/events").end());
    await Promise.all(streams.map((stream) => once(stream, "response")));
    assert.deepEqual(connect().stats(), { size: 5, borrowed: 0, waiting: 0, pinned: 100 });
    assert.equal(await get("/count"), 0);
    for (const stream of streams) stream.destroy();
    await until("every pin is released", () => isIdle(connect()));
  });
});
