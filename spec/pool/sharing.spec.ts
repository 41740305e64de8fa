import assert from "node:assert/strict";
import { connect, DuplicateKeyError, Model, ObjectId, withRole } from "../../lib";
import { useDatabase } from "../support";
import {
  assertIdle,
  commandTrigger,
  failureOf,
  gate,
  MONITORED,
  namingCommands,
  occupy,
  range,
  sentCommands,
  watchSessions,
} from "./helpers";

describe("commands that pins share", () => {
  const test = useDatabase({ replicaSet: true, ...MONITORED });
  const ids = range(6).map(() => new ObjectId());
  const rows = () => connect().collection("rows");
  const read = async (n: number, options = {}) => (await rows().options(options).byId(ids[n]))?.n;
  const request = (work) => connect().pin(work, { reserve: false });
  beforeEach(() => test.native.collection("rows").insertMany(ids.map((_id, n) => ({ _id, n }))));

  it("carry a step of each request, and end their sessions", async () => {
    const openSessions = await watchSessions(connect());
    const handle = async (n: number) => (await rows().byId((await rows().insert({ n: (await read(n)) + 10 }))._id)).n;
    assert.deepEqual(await namingCommands(() => Promise.all(range(6).map((n) => request(() => handle(n))))), [
      range(6).map((n) => n + 10),
      "find insert find",
    ]);
    assert.equal(openSessions(), 0);
    assertIdle(connect());
  });

  it("wait for the latest write of their members, and move each member on", async () => {
    const sent = await sentCommands(connect());
    const written = gate();
    const times = await Promise.all(
      range(3).map((n) =>
        request(async () => {
          let time;
          if (n === 2) time = (await connect().command({ insert: "rows", documents: [{}] })).operationTime;
          if (n === 2) written.open();
          await written.opened;
          await read(n);
          await rows().count({ n });
          return time;
        }),
      ),
    );
    const reads = sent.filter(({ commandName }) => commandName !== "insert");
    assert.deepEqual(
      reads.map(({ commandName, command }) => [
        commandName,
        command.readConcern.afterClusterTime.compare(times[2]) >= 0,
      ]),
      ["find", "aggregate", "aggregate", "aggregate"].map((name) => [name, true]),
    );
  });

  it("are never shared with operations outside pins", async () => {
    const both = () => Promise.all([read(0), request(() => read(1)), read(2), request(() => read(3))]);
    assert.deepEqual(await namingCommands(both), [range(4), "find find"]);
  });

  it("give each pin its own error, and go on with the rest of it", async () => {
    const insert = (_id) =>
      request(() =>
        Promise.all([
          rows()
            .insert({ _id })
            .catch((error) => error),
          read(1),
        ]),
      );
    const [[taken, first], [stored, second]] = await Promise.all([insert(ids[0]), insert(new ObjectId())]);
    assert.ok(taken instanceof DuplicateKeyError);
    assert.deepEqual([await rows().count(stored._id), first, second], [1, 1, 1]);
  });

  it("are shared by pins that hold the whole pool, which never wait for one that does not", async () => {
    test.configure({ pool: 2 });
    const [holding, go] = [gate(), gate()];
    let held = 0;
    const reserving = range(2).map((n) =>
      connect().pin(async () => {
        await rows().count();
        if (++held === 2) holding.open();
        await go.opened;
        return read(n);
      }),
    );
    await holding.opened;
    const waiting = [request(() => read(2)), connect().pin(() => read(3)), read(4)];
    go.open();
    assert.deepEqual(await Promise.all([...reserving, ...waiting]), range(5));
    assertIdle(connect());
  });

  it("outlast the pin that began them, when its caller gives up", async () => {
    const controller = new AbortController();
    (await commandTrigger(connect()))("find", () => controller.abort("gave up"));
    const first = failureOf(request(() => read(0, { signal: controller.signal })));
    assert.deepEqual(await Promise.all([first, request(() => read(1)), request(() => read(2))]), ["gave up", 1, 2]);
  });

  describe("within one pin", () => {
    const ways = {
      "that reserves": (work) => connect().pin(work),
      "that does not": request,
    };
    for (const [title, pin] of Object.entries(ways)) {
      it(`${title}, carry the reads that have no write between them`, async () => {
        const work = () =>
          Promise.all([
            read(0),
            read(1),
            rows()
              .update(ids[0], { $inc: { n: 10 } })
              .then(() => "written"),
            read(0),
            read(2),
          ]);
        assert.deepEqual(await namingCommands(() => pin(work)), [[0, 1, "written", 10, 2], "find update find"]);
        assertIdle(connect());
      });

      it(`${title}, send one at a time those that turn out to go alone`, async () => {
        const client = await connect().driver((native) => native.client);
        let [open, most] = [0, 0];
        client.on("commandStarted", () => (most = Math.max(most, ++open))).on("commandSucceeded", () => open--);
        const found = await pin(() => Promise.all(range(6).map((n) => rows().where({ n }).one())));
        assert.deepEqual([found.map(({ n }) => n), most], [range(6), 1]);
      });
    }

    it("keep reads of different collections together too", async () => {
      const pairs = () => Promise.all(range(3).flatMap((n) => [read(n), connect().collection("others").byId(ids[n])]));
      assert.deepEqual(await namingCommands(() => request(pairs)), [[0, null, 1, null, 2, null], "find find"]);
    });

    it("carry a model's reads, each under its own role", async () => {
      const Row = Model.define("rows", { n: { type: Number, read: "admin" } });
      const reads = () =>
        Promise.all(["admin", "all", "admin", "all"].map((role, n) => withRole(role, () => Row.byId(ids[n]))));
      const [found, commands] = await namingCommands(() => request(reads));
      assert.deepEqual([found.map((row) => row.n), commands], [[0, undefined, 2, undefined], "find find"]);
    });

    const hooked = {
      "a hook": (Row, write) => Row.after("find", write),
      "a transform": (Row, write) => Row.transform("load", async (row) => (await write(), row)),
      afterLoad: (Row, write) => Row.afterLoad(write),
    };
    for (const [title, declare] of Object.entries(hooked)) {
      it(`take a read with ${title} for a write`, async () => {
        const Row = Model.define("rows", { n: Number });
        declare(Row, async () => void (await rows().update(ids[1], { $set: { n: 11 } })));
        const [, second] = await request(() => Promise.all([Row.byId(ids[0]), Row.byId(ids[1])]));
        assert.equal(second.n, 11);
      });
    }

    it("count the reads that wait against maxWaiting, and forget them afterwards", async () => {
      test.configure({ pool: 1, maxWaiting: 3 });
      for (let round = 0; round < 2; round++) {
        const end = await occupy();
        const outcomes = request(() => Promise.allSettled([rows().count(), ...range(4).map((n) => read(n))]));
        await end();
        assert.deepEqual(
          (await outcomes).map((each) => each.reason?.code ?? each.value),
          [6, 0, 1, "POOL_QUEUE_FULL", "POOL_QUEUE_FULL"],
        );
      }
    });
  });
});
