import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { compileFunction } from "node:vm";
import { getRequestListener } from "@hono/node-server";
import { Hono } from "hono";
import * as poutine from "../../lib";
import { gate, isIdle, range, sessionOf } from "../pool/helpers";
import { ROOT, until, useDatabase } from "../support";
import { useServers } from "./helpers";

const { connect } = poutine;
const load = createRequire(__filename);

/** Runs the code block under that heading of docs/http.md, and gives its exports. */
function recipe(heading: string) {
  const section = readFileSync(join(ROOT, "docs", "http.md"), "utf8")
    .split(/^## /m)
    .find((each) => each.startsWith(heading));
  const [, source] = /```ts no-run([^]*?)```/.exec(section);
  const compilerOptions = { module: "commonjs", target: "es2023", esModuleInterop: true };
  const { outputText } = load("typescript").transpileModule(source, { compilerOptions });
  const exports = { app: undefined, server: undefined, POST: undefined };
  compileFunction(outputText, ["exports", "require"])(exports, (name) => (name === "poutine" ? poutine : load(name)));
  return exports;
}

/** Each adds a route to the recipe's app that reads the body, and then answers with what `handle` gives. */
const FRAMEWORKS = {
  Express: (app, handle) =>
    app
      .set("env", "test")
      .post("/", async (request, response) => response.json(await handle(request.db, request.body))),
  Koa(app, handle) {
    app.silent = true;
    return app
      .use(async (context) => (context.body = await handle(context.req.db, await json(context.req))))
      .callback();
  },
  async Fastify(app, handle) {
    await app.post("/", (request) => handle(request.raw.db, request.body)).ready();
    return app.server;
  },
  Hono(app, handle, handleOf: (context) => poutine.Database = () => connect()) {
    app.post("/", async (context) => context.json(await handle(handleOf(context), await context.req.json())));
    app.onError((_error, context) => context.body(null, 500));
    return getRequestListener(app.fetch, { overrideGlobalObjects: false });
  },
  "Hono, through Node's own request"(app, handle) {
    const pin = poutine.pinRequests();
    app.use((context, next) => pin(context.env.incoming, context.env.outgoing, next));
    return FRAMEWORKS.Hono(app, handle, (context) => context.env.incoming.db);
  },
};

describe("the recipes of docs/http.md", () => {
  useDatabase({ pool: 3 });
  const serve = useServers();
  const released = () => until("every pin is released", () => isIdle(connect()));

  it("count notes on Express and on node:http", async () => {
    assert.deepEqual(await (await serve(recipe("Express").app)).post("/notes", { text: "a" }), { notes: 1 });
    assert.deepEqual(await (await serve(recipe("node:http").server)).get(), { notes: 1 });
    await released();
  });

  it("pin a request that is made with Hono's app.request", async () => {
    const { app } = recipe("Hono");
    app.get("/", async (context) => context.json(connect().stats().pinned));
    assert.equal(await (await app.request("/")).json(), 1);
    await released();
  });

  it("count notes in a route of Next.js", async () => {
    const request = new Request("http://127.0.0.1/notes", { method: "POST", body: '{ "text": "a" }' });
    assert.deepEqual(await (await recipe("Next.js").POST(request)).json(), { notes: 1 });
    await released();
  });

  for (const [name, withRoute] of Object.entries(FRAMEWORKS)) {
    it(`pin each request on ${name}, past its body, until it ends, throws or is abandoned`, async () => {
      const sessions = new Set();
      const stuck = gate();
      async function handle(db, { n, then }) {
        const session = await sessionOf(connect());
        sessions.add(session);
        if (then === "throw") throw new Error("thrown on purpose");
        if (then === "hang") await new Promise(stuck.open);
        connect().insert("rows", { n });
        return [await db.count("rows", { n }), session === (await sessionOf(db))];
      }
      const app = name.startsWith("Hono,") ? new Hono() : recipe(name).app;
      const { post, open, answerTo } = await serve(await withRoute(app, handle));

      const requests = range(10).map(() => open("/", "POST"));
      for (const request of requests) request.write("{");
      await until("all are pinned", () => connect().stats().pinned === 10);
      const answers = await Promise.all(requests.map((request, n) => answerTo(request.end(`"n":${n}}`))));
      assert.deepEqual(
        answers,
        range(10).map(() => [1, true]),
      );

      assert.equal(await post("/", { then: "throw" }), 500);
      const abandoned = open("/", "POST").end(JSON.stringify({ then: "hang" }));
      await stuck.opened;
      abandoned.destroy();
      await released();
      assert.equal(sessions.size, 12);
    });
  }
});
