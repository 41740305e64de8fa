// The recipe for OpenTelemetry is run with the real SDK in spec/docs/tracing.spec.ts.
import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { tracingChannel } from "node:diagnostics_channel";
import { connect } from "../../lib";
import { useDatabase } from "../support";

describe("the tracing channel", () => {
  const test = useDatabase();
  const channel = tracingChannel("poutine:operation");
  const caller = new AsyncLocalStorage();
  let heard;
  const handlers = Object.fromEntries(
    ["start", "error", "asyncEnd"].map((event) => [
      event,
      (trace) => heard.push({ event, caller: caller.getStore(), trace }),
    ]),
  );
  beforeEach(() => {
    heard = [];
    channel.subscribe(handlers);
  });
  afterEach(() => {
    channel.unsubscribe(handlers);
    caller.disable();
  });

  it("tells of each operation of a batch in its own caller's context, with no values", async () => {
    const db = connect();
    const { _id } = await db.insert("posts", { title: "secret" });
    heard = [];
    const read = (n) => caller.run(n, () => db.pin(() => db.collection("posts").byId(_id), { reserve: false }));
    const commands = await test.commands(() => Promise.all(Array.from({ length: 64 }, (_, n) => read(n))));
    assert.ok(commands.length < 8);

    const started = new Map(heard.filter(({ event }) => event === "start").map(({ trace, caller }) => [trace, caller]));
    const ended = heard.filter(({ event }) => event === "asyncEnd");
    assert.deepEqual([new Set(started.values()).size, ended.length], [64, 64]);
    for (const { trace, caller } of ended) {
      assert.equal(started.get(trace), caller);
      assert.deepEqual(trace, {
        configuration: test.name,
        database: test.name,
        collection: "posts",
        kind: "find",
        result: undefined,
      });
    }
  });

  it("names a tenant's database, and gives a failure's error", async () => {
    const failure = await connect()
      .database("tenant")
      .count("posts", { $nothing: 1 })
      .catch((error) => error);
    assert.deepEqual(
      heard.map(({ event }) => event),
      ["start", "error", "asyncEnd"],
    );
    assert.deepEqual([heard[2].trace.database, heard[2].trace.error], ["tenant", failure]);
  });
});
