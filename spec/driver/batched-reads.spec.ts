import assert from "node:assert/strict";
import { Binary, connect, ConnectionError, disconnect, Int32, ObjectId } from "../../lib";
import { sourceOf } from "../../lib/database/database";
import { perform } from "../../lib/operation/perform";
import { EVERYTHING } from "../../lib/query/query";
import { assertIdle, commandTrigger, failureOf, gate, MONITORED, occupy, range, sentCommands } from "../pool/helpers";
import { useDatabase } from "../support";

describe("batched reads", () => {
  const test = useDatabase({ replicaSet: true, ...MONITORED });
  const ids = range(3).map(() => new ObjectId());
  const rowOf = (n: number) => ({
    _id: ids[n],
    n,
    box: { tags: ["a"], at: new Date(0), bytes: new Binary(Buffer.of(1)) },
  });
  const read = (id, options?) => connect().find("rows", id, options).one();
  beforeEach(() => test.native.collection("rows").insertMany(range(3).map(rowOf)));

  /** What the reads give, and how many commands that took. */
  async function counting(reads: () => Promise<unknown>[]) {
    const sent = await sentCommands(connect());
    return [await Promise.all(reads()), sent.filter(({ commandName }) => commandName === "find").length];
  }

  it("share one command in a tick, by ObjectId or hex, where a missing id is null for its caller only", async () => {
    const reads = () =>
      [ids[2], new ObjectId(), ids[0].toHexString(), ids[1].toHexString().toUpperCase()].map((id) => read(id));
    assert.deepEqual(await counting(reads), [[rowOf(2), null, rowOf(0), rowOf(1)], 1]);
    assertIdle(connect());
  });

  it("are sent as they are when they come alone", async () => {
    const sent = await sentCommands(connect());
    await read(ids[0]);
    assert.deepEqual(sent[0].command.filter, { _id: ids[0] });
    assertIdle(connect());
  });

  it("share one command over many ticks while they wait for a connection", async () => {
    test.configure({ pool: 1, acquireTimeout: 600_000 });
    const sent = await sentCommands(connect());
    const end = await occupy();
    const reads = [];
    for (const id of ids) {
      reads.push(read(id));
      await new Promise(setImmediate);
    }
    assert.equal(connect().stats().waiting, 3);
    await end();
    assert.deepEqual(await Promise.all(reads), range(3).map(rowOf));
    assert.deepEqual(
      sent.map(({ commandName }) => commandName),
      ["ping", "find"],
    );
  });

  it("give callers of one id separate objects, nested parts too", async () => {
    const rows = await Promise.all(range(3).map(() => read(ids[0])));
    for (const [place, { box }] of rows.slice(0, 2).entries()) {
      box.tags.push("b");
      box.at.setTime(5);
      box.bytes.buffer[0] = 9;
      assert.deepEqual(rows[place + 1], rowOf(0));
    }
  });

  it("do not mix projections, further conditions or collections", async () => {
    const rows = connect().collection("rows");
    const kinds = [
      (id) => rows.find(id).fields("n").one(),
      (id) => rows.find(id).fields().one(),
      (id) => rows.find(id).omit("box").one(),
      (id) => rows.find(id).omit("_id", "box").one(),
      (id) => rows.find({ _id: id, n: 0 }).one(),
      (id) => rows.find({ _id: id, n: 1 }).one(),
      (id) => rows.find(id).skip(1).one(),
      (id) => rows.find(id).all(),
      (id) => connect().find("others", id).one(),
    ];
    const calls = kinds.flatMap((kind) => ids.map((id) => () => kind(id)));
    const alone = [];
    for (const call of calls) alone.push(await call());
    const [together, commands] = await counting(() => calls.map((call) => call()));
    assert.deepEqual(together, alone);
    assert.equal(commands, 7 + 2 * ids.length);
  });

  it("run each caller's own hooks, and do not mix the filters that those add", async () => {
    const rows = connect().collection("rows");
    rows.before("filter", (filter, { context }) => void (filter.n = { $lte: context.most }));
    rows.after("find", (found, { context }) => found.forEach((row) => row.box.tags.push(context.who)));
    const readAs = (who, most) => ids.map((id) => rows.find(id).context({ who, most }).one());
    const [found, commands] = await counting(() => [...readAs("x", 0), ...readAs("y", 1), ...readAs("z", 1)]);
    assert.deepEqual(
      found.map((row) => row?.box.tags.join("")),
      ["ax", undefined, undefined, "ay", "ay", undefined, "az", "az", undefined],
    );
    assert.equal(commands, 2);
  });

  it("do not mix rows that are read to be stored again with ordinary ones", async () => {
    const source = sourceOf(connect(), { collection: "rows" });
    const query = { ...EVERYTHING, filter: { _id: ids[1] } };
    const results = await Promise.all([false, true].map((exact) => perform(source, query, { kind: "find", exact })));
    assert.deepEqual(
      results.map(({ rows }) => rows[0].n),
      [1, new Int32(1)],
    );
  });

  it("go alone with any option but signal", async () => {
    const sent = await sentCommands(connect());
    const { signal } = new AbortController();
    const options = [{ comment: "a" }, { comment: "b" }, { timeout: 60_000 }, { signal }, {}];
    await Promise.all(options.map((each) => read(ids[0], each)));
    const described = sent.map(
      ({ command }) => command.comment ?? (command.maxTimeMS ? "timed" : command.filter._id.$in.length),
    );
    assert.deepEqual(described.sort(), [2, "a", "b", "timed"]);
  });

  for (const place of [0, 1]) {
    for (const when of ["in the same tick", "while they wait", "once they are sent"]) {
      it(`are not cancelled by caller ${place + 1} of 3, who gives up ${when}`, async () => {
        test.configure({ pool: 1 });
        const controller = new AbortController();
        const abort = () => controller.abort("gave up");
        if (when === "once they are sent") (await commandTrigger(connect()))("find", abort);
        const end = when === "while they wait" ? await occupy() : undefined;
        const reads = Promise.allSettled(
          ids.map((id, n) => read(id, n === place ? { signal: controller.signal } : {})),
        );
        if (when !== "once they are sent") abort();
        await end?.();
        const outcomes = (await reads).map((each) => each.reason ?? each.value);
        assert.deepEqual(
          outcomes,
          range(3).map((n) => (n === place ? "gave up" : rowOf(n))),
        );
        assertIdle(connect());
      });
    }
  }

  it("never join a batch that was sent before a write that they must see", async () => {
    const sent = await sentCommands(connect());
    const left = gate();
    await test.failCommand(["find"], { blockConnection: true, blockTimeMS: 500 });
    (await commandTrigger(connect()))("find", left.open);
    const earlier = Promise.all([read(ids[0]), read(ids[1])]);
    await left.opened;
    await connect().update("rows", ids[0], { $set: { n: 7 } });
    assert.equal((await read(ids[0])).n, 7);
    assert.deepEqual(
      sent.map(({ commandName }) => commandName),
      ["find", "update", "find"],
    );
    await earlier;
  });

  it("are never made in a dedicated pin, or with batch: false", async () => {
    const db = connect();
    const reads = () => Promise.all(ids.map((id) => db.find("rows", id).one()));
    test.configure({ batch: false });
    assert.equal((await counting(() => [reads()]))[1], 3);
    assert.equal((await counting(() => [db.pin(reads)]))[1], 3);
    await disconnect();
    test.configure();
    const dedicated = async () => {
      const sent = await sentCommands(db);
      await reads();
      return sent.length;
    };
    assert.equal(await db.pin(dedicated, { dedicated: true }), 3);
  });

  it("hold at most 1,000 reads", async () => {
    const sent = await sentCommands(connect());
    await Promise.all(range(2500).map(() => read(new ObjectId())));
    assert.deepEqual(sent.map(({ command }) => command.filter._id.$in.length).sort(), [1000, 1000, 500]);
  });

  it("fail only the caller whose row the server cannot compute", async () => {
    await test.native.createCollection("inverses", {
      viewOn: "rows",
      pipeline: [{ $project: { n: { $divide: [2, "$n"] } } }],
    });
    const outcomes = await Promise.allSettled(ids.map((id) => connect().find("inverses", id).one()));
    assert.match(outcomes[0].reason.message, /divide by zero/);
    assert.deepEqual(
      outcomes.slice(1).map(({ value }) => value.n),
      [2, 1],
    );
  });

  it("sort the rows that a view has for one id as each caller asks", async () => {
    await test.native.createCollection("twice", {
      viewOn: "rows",
      pipeline: [{ $project: { k: [1, 2] } }, { $unwind: "$k" }],
    });
    const twice = connect().find("twice", ids[0]);
    assert.deepEqual(
      (await Promise.all([twice.desc("k").one(), twice.asc("k").one()])).map(({ k }) => k),
      [2, 1],
    );
  });

  it("find ids that are stored as strings, by the collection's collation", async () => {
    const words = await test.native.createCollection<{ _id: string }>("words", {
      collation: { locale: "en", strength: 2 },
    });
    const _id = "abcdef".repeat(4);
    await words.insertOne({ _id });
    const reads = [_id, _id.toUpperCase(), "f".repeat(24)].map((id) => connect().find("words", id).one());
    assert.deepEqual(await Promise.all(reads), [{ _id }, { _id }, null]);
  });

  it("give each caller an error object of its own", async () => {
    await test.failCommand(["find"], { closeConnection: true }, "alwaysOn");
    const errors = await Promise.all(ids.map((id) => failureOf(read(id))));
    assert.equal(new Set(errors).size, 3);
    for (const error of errors) {
      assert.ok(error instanceof ConnectionError);
      assert.deepEqual([error.code, error.stack, error.cause], ["CONNECTION", errors[0].stack, errors[0].cause]);
    }
  });
});
