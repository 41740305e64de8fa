import assert from "node:assert/strict";
import { configure, connect, disconnect } from "../../lib";
import { freePort, runScript, until, useDatabase } from "../support";
import { clientOf, commandTrigger, failureOf, gate, MONITORED, numbered, occupy, range } from "./helpers";

describe("disconnect", () => {
  const test = useDatabase({ replicaSet: true, pool: 2, ...MONITORED });
  const storedCount = () => test.native.collection("rows").countDocuments();
  const socketsClosed = () => until("no socket is open", async () => (await test.openSockets()) === 0);

  it("finishes the work that was issued, and what that goes on to issue", async () => {
    await test.native.createCollection("rows");
    const db = connect();
    const work = [
      ...range(10).map(() => db.insert("rows", [{}, {}])),
      db.insert("rows", {}).then(() => db.insert("rows", {})),
      db.pin(() => void [db.insert("rows", {}), db.insert("rows", {})]),
      db.transaction(() => db.insert("rows", {}).then(() => db.insert("rows", {}))),
    ];
    await disconnect();
    assert.equal(await storedCount(), 26);
    await Promise.all(work);
    await socketsClosed();
  });

  it("closes cursors and pins that were never ended, dedicated ones too", async () => {
    const db = connect();
    const end = db.begin({ dedicated: true });
    await db.insert("rows", numbered(10));
    const cursor = connect().find("rows").options({ batchSize: 1 }).cursor();
    await cursor.next();
    // The server can leave a cursor out of its list at the moment that the read-ahead takes it.
    await until("the cursor is listed", async () => (await test.openCursors()) === 1);
    await disconnect();
    assert.equal(await test.openCursors(), 0);
    await socketsClosed();
    await assert.rejects(cursor.next(), { code: "DISCONNECTED" });
    await end();
    assert.deepEqual(db.stats(), { size: 0, borrowed: 0, waiting: 0, pinned: 0 });
  });

  it("lets a later query open the pool again, from an old handle too", async () => {
    const db = connect();
    db.begin();
    const first = await clientOf(db);
    await Promise.all([disconnect(), disconnect(test.name)]);
    assert.equal(await db.count("rows"), 0);
    assert.notEqual(await clientOf(db), first);
  });

  it("closes only the configuration that it names", async () => {
    configure("other", { uri: test.uri });
    const [own, other] = [await clientOf(connect()), await clientOf(connect("other"))];
    assert.equal(await new Promise((resolve) => disconnect("other", { timeout: 5 }, resolve)), null);
    assert.equal(await clientOf(connect()), own);
    assert.notEqual(await clientOf(connect("other")), other);
  });

  it("refuses an unknown name or option", async () => {
    await assert.rejects(disconnect("nowhere"), /no configuration named "nowhere"/);
    await assert.rejects(disconnect({ force: true }), /no option "force"/);
  });

  it("refuses what still waits when its timeout is over", async () => {
    await Promise.all([occupy(), occupy()]);
    const db = connect();
    const waiting = [
      db.count("rows"),
      db.insert("rows", {}),
      db.insert("rows", {}),
      db.pin(() => db.count("rows")),
    ].map(failureOf);
    await disconnect({ timeout: 10 });
    for (const error of await Promise.all(waiting))
      assert.deepEqual([error.code, error.outcome], ["DISCONNECTED", undefined]);
    assert.equal(await storedCount(), 0);
  });

  for (const [command, write] of Object.entries({
    insert: (db) => db.insert("rows", {}),
    commitTransaction: (db) => db.transaction(() => db.insert("rows", {})),
  })) {
    it(`says that the outcome is unknown when it cuts off ${command}`, async () => {
      const sent = gate();
      await test.failCommand([command], { blockConnection: true, blockTimeMS: 500 });
      (await commandTrigger(connect()))(command, sent.open);
      const writing = failureOf(write(connect()));
      await sent.opened;
      await disconnect({ timeout: 0 });
      const error = await writing;
      assert.deepEqual([error.code, error.outcome], ["DISCONNECTED", "unknown"]);
    });
  }

  it("aborts a transaction that outlasts it, whose later writes do not escape to a new pool", async () => {
    const db = connect();
    const [begun, closed] = [gate(), gate()];
    const transaction = db.transaction(async () => {
      await db.insert("rows", {});
      begun.open();
      await closed.opened;
      await db.insert("rows", {});
    });
    await begun.opened;
    await disconnect({ timeout: 0 });
    closed.open();
    assert.equal((await failureOf(transaction)).code, "DISCONNECTED");
    assert.equal(await storedCount(), 0);
    await socketsClosed();
  });

  it("lets the process exit, right after a first query and with a pin never ended", async () => {
    const source = `
      import { connect, disconnect } from "poutine";
      const db = connect();
      db.begin();
      db.count("rows").then(console.log);
      await disconnect();`;
    const { code, stdout, stderr } = await runScript(source, { env: { MONGODB_URI: test.uri } });
    assert.deepEqual([code, stdout.trim(), stderr], [0, "0", ""]);
  });

  it("lets the process exit after an operation gave up waiting for the pool", async () => {
    const source = `
      import { configure, connect, disconnect } from "poutine";
      configure("app", { uri: "\${MONGODB_URI}", pool: 1, acquireTimeout: 600_000 });
      const holder = connect();
      holder.begin();
      await holder.count("rows");
      for (const timeout of [1, 2]) await connect().find("rows").options({ timeout }).count().catch((error) => console.log(error.code));
      await disconnect();`;
    const { code, stdout, stderr } = await runScript(source, { env: { MONGODB_URI: test.uri } });
    assert.deepEqual([code, stdout, stderr], [0, "POOL_TIMEOUT\nPOOL_TIMEOUT\n", ""]);
  });

  it("refuses what waits in a pin behind a function that never ends, and lets the process exit", async () => {
    const source = `
      import { configure, connect, disconnect } from "poutine";
      configure("app", { uri: "\${MONGODB_URI}", acquireTimeout: 600_000 });
      const db = connect();
      db.begin();
      await new Promise((begun) => db.driver(() => new Promise(() => begun(0))));
      const waiting = db.count("rows").catch((error) => error.code);
      await disconnect({ timeout: 0 });
      console.log(await waiting);`;
    const { code, stdout, stderr } = await runScript(source, { env: { MONGODB_URI: test.uri } });
    assert.deepEqual([code, stdout, stderr], [0, "DISCONNECTED\n", ""]);
  });

  it("lets the process exit while it connects to a server that is down", async () => {
    const source = `
      import { configure, connect, disconnect } from "poutine";
      configure("app", { port: ${await freePort()}, connectTimeout: 600_000 });
      connect().count("rows").catch((error) => console.log(error.code));
      await disconnect({ timeout: 200 });`;
    const { code, stdout, stderr } = await runScript(source);
    assert.deepEqual([code, stdout.trim(), stderr], [0, "DISCONNECTED", ""]);
  });
});
