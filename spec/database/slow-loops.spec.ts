import assert from "node:assert/strict";
import { MongoClient } from "mongodb";
import { configure, connect, disconnect } from "../../lib";
import { forgetConfigurations } from "../../lib/config/registry";
import { clientOf, MONITORED, numbered, range, sentCommands } from "../pool/helpers";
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

describe("the question for the server's limits", () => {
  const test = useDatabase({ pool: 1, ...MONITORED });

  it("is asked once, on the connection of the first cursor that needs it", async () => {
    await test.native.collection("rows").insertMany(numbered(5));
    await test.failCommand(["getParameter"], { blockConnection: true, blockTimeMS: 200 });
    const answered = [];
    (await clientOf(connect())).on("commandSucceeded", ({ commandName }) => answered.push(commandName));
    const inPairs = connect().find("rows").options({ batchSize: 2 });
    await inPairs.each(() => {});
    await inPairs.each(() => {});
    assert.equal(answered.join(" "), "find hello getParameter getMore getMore find getMore getMore");
  });
});

describe("a loop whose body outlasts the server's limit for idle sessions", () => {
  let server: Standalone;
  let native: MongoClient;

  before(async function () {
    this.timeout(START_TIMEOUT);
    server = await startStandalone({ args: ["--setParameter=localLogicalSessionTimeoutMinutes=1"] });
    native = await MongoClient.connect(`${server.uri}app`);
    configure("app", { uri: server.uri, ...MONITORED });
  });

  after(async () => {
    await disconnect();
    forgetConfigurations();
    await native?.close();
    await server?.stop();
  });

  // That limit is a minute at the least, so the first sign of life comes after twenty seconds.
  it("has its session refreshed until it ends, and no rows read for that", async () => {
    await native.db().collection("rows").insertMany(numbered(100));
    const sent = await sentCommands(connect("app"));
    const named = (name) => sent.filter(({ commandName }) => commandName === name);
    const lastUse = async ({ id }) => {
      await native.db("admin").command({ refreshLogicalSessionCacheNow: 1 });
      return (await native.db("config").collection("system.sessions").findOne({ "_id.id": id })).lastUse;
    };

    const [ended, open] = range(2).map(() => connect("app").find("rows").options({ batchSize: 2 }).cursor());
    for (const cursor of [ended, open]) await cursor.next();
    await until("both have a next batch", () => named("getMore").length > 1 && connect("app").stats().borrowed === 0);
    await ended.close();
    const { lsid } = named("find")[1].command;
    const before = await lastUse(lsid);
    await until("a session is refreshed", () => named("refreshSessions").length > 0);
    await until("the server has heard of it", async () => (await lastUse(lsid)) > before);
    assert.deepEqual(
      named("refreshSessions").map(({ command }) => command.refreshSessions),
      [[lsid]],
    );
    assert.equal(named("getMore").length, 2);
  });
});
