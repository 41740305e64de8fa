import assert from "node:assert/strict";
import { inspect } from "node:util";
import { configure, connect, ConnectionError, disconnect } from "../../lib";
import { freePort, START_TIMEOUT, startStandalone, useDatabase, useSandbox } from "../support";
import { refusal } from "./helpers";

const PASSWORD = "p@ss:w/rd#1";
const everything = (value) => inspect(value, { depth: null, showHidden: true });

function assertNoPassword(value, password = PASSWORD) {
  for (const form of [password, encodeURIComponent(password)]) assert.ok(!everything(value).includes(form), form);
}

async function connectionFailure(work) {
  const error = await work.then(
    () => assert.fail("It connected."),
    (error) => error,
  );
  assert.ok(error instanceof ConnectionError, error);
  return error;
}

describe("a configuration with a login", () => {
  let server;

  before(async function () {
    this.timeout(START_TIMEOUT);
    server = await startStandalone({ login: { user: "ada", password: PASSWORD } });
  });
  after(() => server?.stop());
  afterEach(() => disconnect());
  const sandbox = useSandbox();

  const login = (more) => ({ port: server.port, name: "shop", user: "ada", password: PASSWORD, ...more });
  const uriWith = (password) => `mongodb://ada:${encodeURIComponent(password)}@127.0.0.1:${server.port}/admin`;

  it("takes a password with special characters as typed, from .env too", async () => {
    sandbox.write({ ".env": `SPEC_PASS='${PASSWORD}'` });
    configure("typed", login({ authSource: "admin" }));
    configure("file", login({ authSource: "admin", password: "${SPEC_PASS}" }));
    await connect("typed").insert("orders", { _id: 1 });
    assert.equal(await connect("file").count("orders"), 1);
  });

  it("names the database that refused the user, and mentions authSource", async () => {
    configure("production", login());
    const error = await connectionFailure(connect().count("orders"));
    assert.match(error.message, new RegExp(`"production" to 127\\.0\\.0\\.1:${server.port}.*"shop".*authSource`));
    assertNoPassword(error);
  });

  it("can be corrected after a refused login, whose error hides the URI's password", async () => {
    configure("app", { uri: uriWith("wr@ng-one") });
    assertNoPassword(await connectionFailure(connect().count("orders")), "wr@ng-one");
    configure("app", { uri: uriWith(PASSWORD) });
    assert.equal(await connect().count("orders"), 0);
  });

  it("shows no password when a handle is inspected, before or after it connects", async () => {
    configure({ settings: login({ authSource: "admin" }), uri: { uri: uriWith(PASSWORD) } });
    for (const name of ["settings", "uri"]) {
      const db = connect(name);
      const scope = db.collection("rows").where({ open: true });
      const cursor = scope.cursor();
      const handles = [db, db.collection("rows"), scope, cursor, db.stats(), configure];
      assertNoPassword(handles);
      const end = db.begin();
      await db.insert("rows", { open: true });
      await Promise.all([scope.next(), cursor.next()]);
      assertNoPassword([...handles, end]);
      await Promise.all([scope.close(), cursor.close()]);
      await end();
    }
  });
});

describe("a configuration whose server is down", () => {
  afterEach(() => disconnect());
  useSandbox();

  it("names itself and its hosts, and works once the server is up", async function () {
    this.timeout(START_TIMEOUT);
    const port = await freePort();
    configure("late", { port, connectTimeout: 2000 });
    const db = connect();
    const error = await connectionFailure(db.count("rows"));
    assert.match(error.message, new RegExp(`"late" to 127\\.0\\.0\\.1:${port}`));

    const server = await startStandalone({ port });
    try {
      assert.equal(await db.count("rows"), 0);
      await disconnect();
    } finally {
      await server.stop();
    }
  });
});

describe("a configuration in use", () => {
  const test = useDatabase();
  const clientOf = (db) => db.driver((native) => native.client);

  it("is not reached by a misspelt name, and no database appears", async () => {
    configure("production", { uri: test.uri });
    refusal(() => connect("prodution"), /"prodution"\. The known ones are .*"production"\. Did you mean "production"/);
    const { databases } = await test.client.db().admin().listDatabases({ nameOnly: true });
    assert.deepEqual(
      databases.filter(({ name }) => name === "prodution" || name === test.name),
      [],
    );
  });

  it("has one client, after ten first queries at once and five equal configure calls", async () => {
    const clients = await Promise.all(Array.from({ length: 10 }, () => clientOf(connect())));
    for (let again = 0; again < 5; again++) {
      test.configure();
      clients.push(await clientOf(connect()));
    }
    assert.equal(typeof clients[0].startSession, "function");
    assert.equal(new Set(clients).size, 1);
  });

  it("takes other settings before its first query and after disconnect, but not between", async () => {
    const db = connect();
    test.configure({ driver: { appName: "first" } });
    assert.equal((await clientOf(db)).options.appName, "first");
    refusal(() => test.configure({ driver: { appName: "second" } }), /is in use.*await disconnect\("spec-\d+"\)/);
    await disconnect(test.name);
    test.configure({ driver: { appName: "second" } });
    assert.equal((await clientOf(db)).options.appName, "second");
  });
});
