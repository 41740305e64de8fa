import assert from "node:assert/strict";
import { once } from "node:events";
import { connect as connectSocket } from "node:net";
import express from "express";
import { configure, connect, pinRequests } from "../../lib";
import { connectionIdOf, failureOf, gate, isIdle, range, sessionOf } from "../pool/helpers";
import { until, useDatabase } from "../support";
import { useServers } from "./helpers";

describe("pinRequests", () => {
  const test = useDatabase({ pool: 3 });
  const serve = useServers();
  const released = () => until("every pin is released", () => isIdle(connect()));

  function servePinned(handle, options?) {
    const pin = pinRequests(options);
    return serve((request, response) =>
      pin(request, response, async () => response.end(JSON.stringify(await handle(request)))),
    );
  }

  it("says how it is called when it is wired up wrongly, and begins no pin", async () => {
    const { get } = await serve((request, response) => {
      const mistakes = [
        () => pinRequests(request, response, () => {}),
        () => pinRequests()(request, response),
        () => pinRequests()({ req: request, res: response }, () => {}),
        () => pinRequests()({ raw: request }, { raw: response }, () => {}),
      ];
      const attempts = mistakes.map(async (mistake) => mistake());
      const { pinned } = connect().stats();
      void Promise.all(attempts.map(failureOf)).then((errors) =>
        response.end(JSON.stringify([pinned, ...errors.map(({ message }) => message)])),
      );
    });
    const [pinned, uncalled, ...others] = await get("/");
    assert.equal(pinned, 0);
    assert.match(uncalled, /app\.use\(pinRequests\(\)\)/);
    assert.equal(others.filter((message) => message.includes("pin(request, response, next)")).length, 3);
  });

  it("gives each request one pin, as request.db and for every other handle", async () => {
    const shared = connect();
    const sessions = new Set();
    const { get } = await servePinned(async ({ db, url }) => {
      shared.insert("rows", { url });
      const seen = await Promise.all([db, shared, connect()].map(sessionOf));
      sessions.add(seen[0]);
      return [new Set(seen).size, await db.count("rows", { url })];
    });
    const answers = [...(await Promise.all(range(10).map((n) => get(`/${n}`)))), await get("/kept-alive")];
    assert.deepEqual(
      answers,
      range(11).map(() => [1, 1]),
    );
    assert.equal(sessions.size, 11);
    await released();
  });

  it("keeps request.db in the pin where the context was lost", async () => {
    const handed = gate();
    const done = gate();
    let db, session;
    const { get } = await servePinned(async (request) => {
      [db, session] = [request.db, await sessionOf(request.db)];
      handed.open();
      return done.opened.then(() => true);
    });
    const answer = get();
    await handed.opened;
    assert.equal(await sessionOf(db), session);
    done.open();
    await answer;
    await released();
    assert.equal(await sessionOf(db), undefined);
  });

  it("reserves a connection only when asked, or when dedicated", async () => {
    const borrowed = async (options?) => {
      const { get } = await servePinned(({ db }) => db.count("rows").then(() => db.stats().borrowed), options);
      return get().finally(released);
    };
    configure("dedicated", { uri: test.uri, dedicated: true });
    assert.equal(await borrowed(), 0);
    assert.equal(await borrowed({ reserve: true }), 1);
    assert.equal(await borrowed({ dedicated: true }), 1);
    assert.equal(await borrowed({ name: "dedicated" }), 1);
  });

  it("gives a dedicated request a TCP connection of its own", async () => {
    const { get } = await servePinned(
      async ({ db }) => [await connectionIdOf(db), await connectionIdOf(connect()), await db.outside(connectionIdOf)],
      { dedicated: true },
    );
    const [own, again, shared] = await get();
    assert.equal(again, own);
    assert.notEqual(shared, own);
  });

  it("ends when the client goes away, and is named by a timeout until then, without its query string", async () => {
    test.configure({ pool: 1, acquireTimeout: 50 });
    const holding = gate();
    const { open } = await servePinned(({ db }) => db.count("rows").then(() => new Promise(holding.open)), {
      reserve: true,
    });
    const request = open("/stuck?token=s3cret").end();
    await holding.opened;
    assert.match((await failureOf(connect().count("rows"))).message, /- the request GET \/stuck, for \d+ ms\n/);
    request.destroy();
    await released();
  });

  it("ends for pipelined requests that never got their turn", async () => {
    const { port } = await servePinned(() => gate().opened);
    const socket = connectSocket(port, "127.0.0.1");
    socket.write("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(15));
    await until("all are pinned", () => connect().stats().pinned === 15);
    socket.destroy();
    await released();
  });

  it("holds nothing for a client that left before it was reached", async () => {
    const [arrived, handled] = [gate(), gate()];
    const pin = pinRequests({ reserve: true });
    const { open } = await serve(async (request, response) => {
      arrived.open();
      await once(response, "close");
      await pin(request, response, () => request.db.count("rows"));
      handled.open();
    });
    const request = open("/").end();
    await arrived.opened;
    request.destroy();
    await handled.opened;
    assert.ok(isIdle(connect()));
  });

  it("holds in the request's own listeners, when the body comes later", async () => {
    const listening = gate();
    const { open, answerTo } = await servePinned(async (request) => {
      const session = await sessionOf(connect());
      const atEnd = new Promise((resolve) => request.resume().on("end", () => resolve(sessionOf(connect()))));
      listening.open();
      return (await atEnd) === session;
    });
    const request = open("/", "POST");
    request.flushHeaders();
    await listening.opened;
    assert.equal(await answerTo(request.end("{}")), true);
  });

  for (const parser of ["json", "text", "raw", "urlencoded"]) {
    it(`holds across Express's ${parser} parser, on either side of it`, async () => {
      const reached = { before: gate(), after: gate() };
      const parse = express[parser]({ type: "*/*" });
      const note = (side) => (_request, _response, next) => (next(), reached[side].open());
      const handle = async (request, response) => {
        const session = await sessionOf(connect());
        response.json([session !== undefined && session === (await sessionOf(request.db)), request.body !== undefined]);
      };
      const app = express()
        .post("/before", note("before"), pinRequests(), parse, handle)
        .post("/after", note("after"), parse, pinRequests(), handle);
      const { open, answerTo } = await serve(app);
      for (const side of ["before", "after"]) {
        const request = open(`/${side}`, "POST");
        request.write("{");
        await reached[side].opened;
        assert.deepEqual(await answerTo(request.end("}")), [true, true]);
      }
      await released();
    });
  }

  it("keeps one pin for each configuration of a request that passes it several times", async () => {
    test.configure({ pool: 1 });
    configure("other", { uri: test.uri });
    const sessions = [];
    const note = async (_request, _response, next) => (sessions.push(await sessionOf(connect())), next());
    const app = express().use(
      pinRequests({ reserve: true }),
      note,
      pinRequests({ reserve: true }),
      note,
      pinRequests({ name: "other" }),
      note,
    );
    app.use((_request, response) => response.json([connect().stats().pinned, connect("other").stats().pinned]));
    assert.deepEqual(await (await serve(app)).get(), [1, 1]);
    assert.deepEqual(
      sessions.map((session) => session === sessions[0]),
      [true, true, true],
    );
    await released();
  });

  it("refuses bad options when it is made", () => {
    assert.throws(() => pinRequests({ database: "app" }), /pinRequests has no option "database"/);
    assert.throws(() => pinRequests({ dedicated: true, reserve: false }), /Leave out reserve: false/);
  });
});
