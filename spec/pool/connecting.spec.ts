import assert from "node:assert/strict";
import { configure, connect, ConnectionError, disconnect } from "../../lib";
import { freePort, START_TIMEOUT, startStandalone, until, useSandbox, type Standalone } from "../support";
import { assertIdle, failureOf, numbered, range } from "./helpers";

describe("a server that comes and goes", function () {
  this.timeout(START_TIMEOUT);
  const login = { user: "ada", password: "right" };
  let server: Standalone;
  let port: number;

  before(async () => {
    server = await startStandalone({ port: (port = await freePort()), login });
  });
  after(() => server?.stop());
  afterEach(() => disconnect());
  useSandbox();

  const settings = (more) => ({ port, ...login, authSource: "admin", pool: 2, ...more });

  it("refuses a wrong password with its cause, to all who wait, and does not wait for connectTimeout", async () => {
    configure("app", settings({ password: "wrong", connectTimeout: 10 * START_TIMEOUT }));
    const db = connect();
    const calls = [...range(5).map(() => db.count("rows")), db.insert("rows", {}), db.pin(() => db.count("rows"))];
    for (const error of await Promise.all(calls.map(failureOf))) {
      assert.ok(error instanceof ConnectionError);
      assert.match(error.message, /Authentication failed/);
      assert.equal(error.cause.code, 18);
    }
    assertIdle(db);
  });

  it("does not hold up disconnect once it is dead, though a cursor and a pin are open on it", async () => {
    configure("app", settings({ driver: { serverSelectionTimeoutMS: 10 * START_TIMEOUT } }));
    const db = connect();
    db.begin();
    await db.insert("rows", numbered(10));
    const cursor = db.find("rows").options({ batchSize: 2 }).cursor();
    await cursor.next();
    const client = await db.driver((native) => native.client);
    let noticed = false;
    client.on("serverHeartbeatFailed", () => (noticed = true));
    await server.member.kill();
    await until("the driver has noticed", () => noticed);
    const waiting = failureOf(connect().count("rows"));
    await disconnect({ timeout: 0 });
    assert.equal((await waiting).code, "DISCONNECTED");
  });

  it("is used once it is up, by the very pin whose first query found it down", async () => {
    await server.member.kill();
    configure("app", settings({ connectTimeout: 1000 }));
    const db = connect();
    const end = db.begin();
    const error = await failureOf(db.count("late"));
    assert.ok(error instanceof ConnectionError);
    assert.match(error.message, new RegExp(`"app" to 127\\.0\\.0\\.1:${port}.*ECONNREFUSED`));
    assert.equal(db.stats().borrowed, 0);
    await server.member.restart();
    // On a busy machine the login alone may outlast this connectTimeout.
    await until("a query gets through", () => db.command({ ping: 1 }).catch(() => false));
    await db.insert("late", {});
    assert.equal(await connect().count("late"), 1);
    await end();
  });

  it("fails with our errors when it stays away, after it was reached", async () => {
    configure("app", settings({ driver: { serverSelectionTimeoutMS: 1000 } }));
    const db = connect();
    await until("a query gets through", () => db.command({ ping: 1 }).catch(() => false));
    await server.member.kill();
    for (const error of await Promise.all([db.count("rows"), db.transaction(() => {})].map(failureOf))) {
      assert.ok(error instanceof ConnectionError, error);
      assert.match(error.message, /Lost the connection of "app".*Check that the server is running/);
    }
  });
});
