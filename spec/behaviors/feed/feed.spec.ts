import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, disconnect, QueryError } from "../../../lib";
import { MONITORED, sentCommands } from "../../pool/helpers";
import { runScript, until, useDatabase } from "../../support";
import { eventsOf, gate, range } from "../helpers";

const brief = (events) => events.map(({ type, id }) => `${type} ${id}`);

describe("a change feed", () => {
  const test = useDatabase({ replicaSet: true, pool: 1 });
  const rows = () => connect().collection("rows");
  const insert = (...ids: number[]) => rows().insert(ids.map((_id) => ({ _id })));
  const noCursors = () =>
    until("the server has closed the feed's cursor", async () => (await test.openCursors()) === 0);

  it("is listening as soon as watch resolves", async () => {
    for (const id of range(10)) {
      const feed = await rows().watch();
      await insert(id);
      assert.deepEqual(brief(await eventsOf(feed, 1)), [`insert ${id}`]);
      await feed.close();
    }
    await noCursors();
  });

  it("refuses a listener for an event that it never has, and loses nothing by it", async () => {
    const feed = await rows().watch();
    await insert(1);
    for (const name of ["change", "delete", "data"]) {
      assert.throws(() => feed.on(name, () => {}), { code: "QUERY", message: /no event.*insert, update, remove/ });
      assert.equal(feed.listenerCount(name), 0);
    }
    assert.deepEqual(brief(await once(feed, "insert")), ["insert 1"]);
    await feed.close();
  });

  it("gives each write as an event, to a loop and to listeners", async () => {
    const feed = await rows().watch();
    const [looped, heard] = [[], []];
    for (const type of ["insert", "update", "remove"] as const) feed.on(type, (event) => heard.push(event));
    const writes = [
      () => rows().update(1, { $set: { n: 1 } }),
      () => rows().replace(1, { n: 2 }),
      () => rows().remove(1),
    ];
    const inserting = insert(1);
    for await (const event of feed) {
      looped.push(event);
      if (writes.length === 0) break;
      await writes.shift()();
    }
    await inserting;
    assert.deepEqual(
      looped.map(({ token, ...event }) => event),
      [
        { type: "insert", id: 1, document: { _id: 1 } },
        { type: "update", id: 1, document: { _id: 1, n: 1 } },
        { type: "update", id: 1, document: { _id: 1, n: 2 } },
        { type: "remove", id: 1, document: null },
      ],
    );
    assert.deepEqual(heard, looped);
    await noCursors();
  });

  it("is filtered by the scope, and lets every removal pass", async () => {
    const feed = await rows()
      .where({ $or: [{ open: true }, { $expr: { $gt: ["$a", "$b"] } }] })
      .watch();
    await rows().insert([{ _id: 1, open: true }, { _id: 2 }, { _id: 3, a: 2, b: 1 }, { _id: 4 }]);
    await rows().update(1, { $set: { open: false } });
    await rows().update(2, { $set: { open: true } });
    await rows().remove(4);
    assert.deepEqual(brief(await eventsOf(feed, 4)), ["insert 1", "insert 3", "update 2", "remove 4"]);
  });

  it("shapes documents as a find does, load transforms included", async () => {
    rows().transform("load", (row) => ({ ...row, loaded: true }));
    const scopes = [
      rows().fields("a.b", "list.b", "n.b"),
      rows().omit("a.b", "list.c"),
      rows().fields(),
      rows().fields("a").omit("_id"),
    ];
    const feeds = await Promise.all(scopes.map((scope) => scope.watch()));
    await rows().insert({ _id: 1, n: 1, a: { b: 1, c: 2 }, list: [{ b: 1, c: 2 }, 3, { c: 4 }, [{ b: 5 }]] });
    for (const [place, feed] of feeds.entries()) {
      const [{ id, document }] = await eventsOf(feed, 1);
      assert.deepEqual([id, document], [1, await scopes[place].one()]);
    }
  });

  for (const [what, enabled, expected] of [
    ["the row as it is when the event is read", false, [null, null]],
    [
      "the row as each update left it, with post-images",
      true,
      [
        { _id: 1, n: 1 },
        { _id: 1, n: 2 },
      ],
    ],
  ] as const) {
    it(`gives ${what}`, async () => {
      await test.native.createCollection("rows", { changeStreamPreAndPostImages: { enabled } });
      const first = await rows().watch();
      await insert(1);
      const [{ token }] = await eventsOf(first, 1);
      for (const n of [1, 2]) await rows().update(1, { $set: { n } });
      await rows().remove(1, { writeConcern: { w: "majority" } });
      const events = await eventsOf(await rows().watch({ resumeAfter: token }), 2);
      assert.deepEqual(
        events.map(({ document }) => document),
        expected,
      );
    });
  }

  it("resumes from a saved token, after a disconnect too", async () => {
    const feed = await rows().watch({ resumeAfter: null });
    await connect().transaction(() => insert(1, 2, 3));
    const [{ token }] = await eventsOf(feed, 1);
    await disconnect();
    await insert(4);
    const resumed = await rows().watch({ resumeAfter: JSON.parse(JSON.stringify(token)) });
    assert.deepEqual(brief(await eventsOf(resumed, 3)), ["insert 2", "insert 3", "insert 4"]);
  });

  it("refuses a token that was cut short, wherever that was", async () => {
    const feed = await rows().watch();
    await insert(1);
    const [{ token }] = await eventsOf(feed, 1);
    // The last byte only marks the end, and the server does without it.
    for (const length of range(token.length - 3, 1))
      await assert.rejects(rows().watch({ resumeAfter: token.slice(0, length) }), { code: "FEED_TOKEN" });
  });

  it("gives nothing of a transaction that aborts", async () => {
    const feed = await rows().watch();
    await assert.rejects(
      connect().transaction(() => insert(1).then(() => assert.fail("undone"))),
      /undone/,
    );
    await insert(2);
    assert.deepEqual(brief(await eventsOf(feed, 1)), ["insert 2"]);
  });

  it("goes on after its collection was dropped", async () => {
    const feed = await rows()
      .where({ _id: { $gt: 0 } })
      .watch();
    await insert(1);
    await test.native.dropCollection("rows");
    await insert(2);
    assert.deepEqual(brief(await eventsOf(feed, 2)), ["insert 1", "insert 2"]);
  });

  it("outlasts any number of failovers between two events", async () => {
    test.configure(MONITORED);
    const hearing = eventsOf(await rows().watch(), 1);
    const sent = await sentCommands(connect());
    // Without the label, the driver gives up, and each reopening is ours.
    await test.failCommand(["getMore"], { errorCode: 10107, errorLabels: [] }, { times: 10 });
    const reopened = () => sent.filter(({ commandName }) => commandName === "aggregate").length >= 10;
    await Promise.race([hearing, until("the feed has reopened", reopened, 15_000)]);
    await insert(1);
    assert.deepEqual(brief(await hearing), ["insert 1"]);
  });

  it("takes nothing from a pool of one", async () => {
    const feeds = await Promise.all(range(3).map(() => rows().watch()));
    const hearing = feeds.map((feed) => eventsOf(feed, 1));
    // The server holds each feed's next request for longer than the queries may take.
    await test.failCommand(["getMore"], { blockConnection: true, blockTimeMS: 3000 }, { times: 3 });
    await until("the feeds wait on the server", async () => (await test.openCursors()) === 3);
    assert.deepEqual([connect().stats().borrowed, connect().stats().waiting], [0, 0]);
    for (let round = 0; round < 20; round++) assert.equal(await rows().options({ timeout: 2500 }).count(), 0);
    await test.stopFailing();
    await insert(1);
    assert.deepEqual(brief((await Promise.all(hearing)).flat()), Array(3).fill("insert 1"));
  });

  it("calls listeners outside the pin that added them", async () => {
    const heard = gate();
    let session: unknown = "not asked";
    await connect().pin(
      async () => {
        const feed = await rows().watch();
        feed.on("insert", async () => ((session = await connect().driver((_, own) => own)), heard.open()));
        await insert(1);
        await heard.opened;
      },
      { reserve: false },
    );
    assert.equal(session, undefined);
  });

  it("keeps events while nobody listens", async () => {
    const feed = await rows().watch();
    await insert(1, 2, 3);
    for (const id of [1, 2, 3]) {
      feed.removeAllListeners();
      assert.equal((await once(feed, "insert"))[0].id, id);
    }
  });

  for (const [how, end] of Object.entries({
    close: (feed) => Promise.all([feed.close(), new Promise((resolve) => feed.close(resolve))]),
    "await using": (feed) => feed[Symbol.asyncDispose](),
    "its signal": (_, controller) => controller.abort(),
    disconnect: () => disconnect(),
  })) {
    it(`ends a waiting loop on ${how}`, async () => {
      const controller = new AbortController();
      const feed = await rows().options({ signal: controller.signal }).watch();
      const waiting = Promise.all([feed[Symbol.asyncIterator]().next(), once(feed, "close")]);
      await assert.rejects(feed[Symbol.asyncIterator]().next(), /already being read/);
      await end(feed, controller);
      assert.equal((await waiting)[0].done, true);
      await noCursors();
    });
  }

  it("gives no event after close, even one that was on its way", async () => {
    const feed = await rows().watch();
    rows().transform("load", (row) => closing.close().then(() => row));
    const closing = await rows().watch();
    await insert(1);
    assert.equal((await closing[Symbol.asyncIterator]().next()).done, true);
    assert.deepEqual(brief(await eventsOf(feed, 1)), ["insert 1"]);
  });

  it("reports a failure to its loop or its error listener, and closes", async () => {
    const [looped, listened] = await Promise.all([rows().watch(), rows().watch()]);
    await test.failCommand(["getMore"], { errorCode: 8 }, "alwaysOn");
    const closed = new Promise<void>((resolve) => listened.on("close", resolve));
    await assert.rejects(eventsOf(listened, 1), { code: 8 });
    await assert.rejects(looped[Symbol.asyncIterator]().next(), { code: 8 });
    await closed;
  });

  it("goes on after a listener throws, and lets the process exit", async () => {
    const { code, stdout } = await runScript(
      `import { connect, disconnect } from "poutine";
      process.on("uncaughtException", (error) => console.log(error.message));
      const rows = connect().collection("rows");
      const feed = await rows.watch();
      feed.on("insert", ({ id }) => {
        if (id === 2) void disconnect();
        throw new Error("heard " + id);
      });
      await rows.insert([{ _id: 1 }, { _id: 2 }]);`,
      { env: { MONGODB_URI: test.uri } },
    );
    assert.deepEqual([code, stdout], [0, "heard 1\nheard 2\n"]);
  });

  it("refuses what it cannot honour", async () => {
    for (const scope of [rows().asc("n"), rows().limit(1), rows().skip(1), rows().options({ hint: "_id_" })])
      await assert.rejects(scope.watch(), /cannot honour/);
    await assert.rejects(
      rows()
        .where({ $text: { $search: "a" } })
        .watch(),
      /cannot filter with \$text/,
    );
    await assert.rejects(rows().watch({ since: 1 } as never), /no option "since"/);
    for (const resumeAfter of ["", "xyz", { _data: "82" }, "00", "8200", "abcdef"])
      await assert.rejects(
        rows().watch({ resumeAfter } as never),
        (error) => error instanceof QueryError && error.code === "FEED_TOKEN",
        String(resumeAfter),
      );
    await noCursors();
  });
});

describe("a change feed on a standalone server", () => {
  useDatabase();

  it("says that it needs a replica set", async () => {
    await assert.rejects(connect().collection("rows").watch(), {
      code: "NO_REPLICA_SET",
      message: /change feed needs a replica set.*--replSet/,
    });
  });
});
