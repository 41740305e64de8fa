import assert from "node:assert/strict";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { connect } from "../../lib";
import { runScript, useDatabase } from "../support";
import { failureOf, occupy } from "./helpers";

async function eventsDuring(channel: string, work: () => Promise<unknown>) {
  const events = [];
  const note = (event) => events.push(event);
  subscribe(channel, note);
  await work().finally(() => unsubscribe(channel, note));
  for (const { duration } of events) assert.ok(duration > 0);
  return events.map(({ duration: _duration, ...rest }) => rest);
}

describe("diagnostics", () => {
  const test = useDatabase({ pool: 1, replicaSet: true });

  it("publishes each operation, batched ones too, with its error", async () => {
    const rows = connect().collection("rows");
    let error;
    const events = await eventsDuring("poutine:operation", async () => {
      [, error] = await Promise.all([rows.insert({ _id: 1 }), failureOf(rows.insert({ _id: 1 }))]);
      await connect().pin(() => rows.count());
    });
    const event = (kind, error?) => ({ configuration: test.name, collection: "rows", kind, error });
    assert.deepEqual(events, [event("insert"), event("insert", error), event("count")]);
  });

  it("publishes each wait, however it ends, and nothing where there was none", async () => {
    const rows = connect().collection("rows");
    let error;
    const events = await eventsDuring("poutine:wait", async () => {
      const end = await occupy();
      const served = rows.count();
      error = await failureOf(rows.options({ timeout: 20 }).count());
      await Promise.all([end(), served]);
      await rows.count();
    });
    assert.deepEqual(events, [
      { configuration: test.name, waiting: 1, error },
      { configuration: test.name, waiting: 0, error: undefined },
    ]);
  });

  it("logs operations and waits under NODE_DEBUG, without values", async () => {
    const source = `
      import { configure, connect, disconnect } from "poutine";
      configure("app", { uri: process.env.MONGODB_URI, pool: 1 });
      const rows = connect().collection("rows");
      await Promise.all([rows.insert({ _id: "s3cret" }), rows.count({ token: "s3cret" })]);
      await rows.insert({ _id: "s3cret" }).catch(() => {});
      await disconnect();`;
    const { code, stderr } = await runScript(source, { env: { MONGODB_URI: test.uri, NODE_DEBUG: "poutine" } });
    assert.equal(code, 0);
    assert.deepEqual(
      stderr
        .replace(/^POUTINE \d+: /gm, "")
        .replace(/[\d.]+ ms/g, "N ms")
        .trim()
        .split("\n")
        .sort(),
      [
        "app count rows N ms",
        "app insert rows N ms",
        "app insert rows N ms, failed with DuplicateKeyError",
        "app waited N ms for a connection",
      ],
    );
  });

  it("marks in the log each read that the request cache answered", async () => {
    const source = `
      import { connect, disconnect, Model } from "poutine";
      const Row = Model.define("rows", { n: Number });
      const reads = async () => [await Row.all(), await Row.count(), await Row.distinct("n"), await Row.find().sum("n")];
      await connect().pin(async () => [await reads(), await reads(), await Row.create({}), await Row.all()], { cache: true });
      await disconnect();`;
    const { code, stderr } = await runScript(source, { env: { MONGODB_URI: test.uri, NODE_DEBUG: "poutine" } });
    const logged = [...stderr.matchAll(/(\w+) rows [\d.]+ ms(.*)/g)].map(([, kind, note]) => kind + note);
    const kinds = ["find", "count", "distinct", "aggregate"];
    assert.equal(code, 0, stderr);
    assert.deepEqual(logged, [...kinds, ...kinds.map((kind) => `${kind}, from the cache`), "insert", "find"]);
  });

  it("leaves the failure of what nobody awaits as one unhandled rejection, on every route", async () => {
    const source = `
      import { connect, disconnect } from "poutine";
      process.on("unhandledRejection", (error) => console.log(error.code ?? error.message));
      const db = connect();
      const rows = db.collection("rows");
      await rows.insert({ _id: 1 });
      const mine = async () => { throw new Error("mine"); };
      const routes = {
        batched: () => { rows.insert({ _id: 1 }); rows.insert({ _id: 2 }); },
        limited: () => { rows.insert({ _id: 1 }, { timeout: 60_000 }); },
        read: () => { rows.all({ $nonsense: 1 }); },
        loop: () => { rows.each(mine); },
        driver: () => { db.driver(mine); },
        begun: () => db.begin((end) => { rows.insert({ _id: 1 }); return end(); }),
        pinned: () => db.pin(() => { rows.insert({ _id: 1 }); }),
        pin: () => { db.pin(mine); },
        transaction: () => { db.transaction(mine); },
      };
      for (const [name, route] of Object.entries(routes)) {
        console.log(name);
        await Promise.all([new Promise((resolve) => process.once("unhandledRejection", resolve)), route()]);
      }
      await disconnect();`;
    const { code, stdout, stderr } = await runScript(source, { env: { MONGODB_URI: test.uri } });
    assert.deepEqual([code, stderr], [0, ""]);
    assert.equal(
      stdout.trim().replaceAll("\n", " "),
      "batched DUPLICATE_KEY limited DUPLICATE_KEY read 2 loop mine driver mine begun DUPLICATE_KEY pinned DUPLICATE_KEY pin mine transaction mine",
    );
  });
});
