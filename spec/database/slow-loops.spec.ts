import assert from "node:assert/strict";
import { mock } from "node:test";
import { MongoClient } from "mongodb";
import { configure, connect, disconnect } from "../../lib";
import { forgetConfigurations } from "../../lib/config/registry";
import { MONITORED, numbered, range, sentCommands } from "../pool/helpers";
import { runScript, START_TIMEOUT, startStandalone, until, useDatabase, type Standalone } from "../support";

describe("a loop whose body outlasts the server's limit for idle cursors", () => {
  const LIMITS = {
    cursorTimeoutMillis: 1500,
    clientCursorMonitorFrequencySecs: 1,
    enableTimeoutOfInactiveSessionCursors: true,
  };
  let server: Standalone;
  let native: MongoClient;
  const cursors = async () => (await native.db().command({ serverStatus: 1 })).metrics.cursor;

  before(async function () {
    this.timeout(START_TIMEOUT);
    server = await startStandalone({ args: Object.entries(LIMITS).map((pair) => `--setParameter=${pair.join("=")}`) });
    native = await MongoClient.connect(`${server.uri}app`);
    await native.db().collection("rows").insertMany(numbered(100));
    configure("app", { uri: server.uri, pool: 1 });
  });

  after(async () => {
    await disconnect();
    forgetConfigurations();
    await native?.close();
    await server?.stop();
  });

  it("gets every row of a find, a pipeline and a pin's find, while it holds the only connection", async () => {
    const rows = connect().collection("rows").asc("_id").options({ batchSize: 2 });
    const opened = async (cursor) => (await cursor.next(), cursor);
    const readers = [
      await opened(rows.cursor()),
      await opened(rows.pipeline([{ $set: { n: 1 } }])),
      await connect().pin(() => opened(rows.cursor())),
    ];
    await connect().driver(async () => {
      const idle = native.db().collection("rows").find().batchSize(2);
      await idle.next();
      await until(
        "the server has timed out a cursor that is younger than ours",
        async () => (await cursors()).timedOut > 0,
      );
      await assert.rejects(idle.toArray(), { code: 43 });
    });
    for (const reader of readers) {
      const ids = [0];
      for (let row; (row = await reader.next());) ids.push(row._id);
      assert.deepEqual(ids, range(100));
    }
    assert.equal((await cursors()).open.total, 0);
  });

  it("leaves its cursor to that limit when its process dies", async () => {
    const source = `
      import { connect } from "poutine";
      await connect().find("rows").options({ batchSize: 2 }).next();
      process.kill(process.pid, "SIGKILL");`;
    const { timedOut } = await cursors();
    await runScript(source, { env: { MONGODB_URI: `${server.uri}app` } });
    await until("the server has freed it", async () => (await cursors()).timedOut > timedOut);
  });
});

describe("a loop whose body outlasts the server's limit for idle sessions", () => {
  const test = useDatabase(MONITORED);
  afterEach(() => mock.timers.reset());

  // That limit is a minute at the least, so here the client's clock is moved on.
  it("has its session refreshed until it ends, and no rows read for that", async () => {
    await test.native.collection("rows").insertMany(numbered(100));
    const sent = await sentCommands(connect());
    const named = (name) => sent.filter(({ commandName }) => commandName === name);
    const lastUse = async ({ id }) => {
      await test.client.db("admin").command({ refreshLogicalSessionCacheNow: 1 });
      return (await test.client.db("config").collection("system.sessions").findOne({ "_id.id": id })).lastUse;
    };
    mock.timers.enable({ apis: ["setInterval"] });
    const cursor = connect().find("rows").options({ batchSize: 2 }).cursor();
    await cursor.next();
    await until("the next batch has arrived", () => named("getMore").length > 0 && connect().stats().borrowed === 0);
    const { lsid } = named("find")[0].command;
    const before = await lastUse(lsid);
    await until("the server has heard of the session", async () => {
      mock.timers.tick(29 * 60_000);
      return (await lastUse(lsid)) > before;
    });
    assert.equal(named("getMore").length, 1);

    await cursor.close();
    await connect().count("rows");
    sent.length = 0;
    mock.timers.tick(29 * 60_000);
    await connect().count("rows");
    assert.deepEqual(named("refreshSessions"), []);
  });
});
