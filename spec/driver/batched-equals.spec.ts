import assert from "node:assert/strict";
import { connect, Model } from "../../lib";
import { clientOf, commandTrigger, failureOf, isIdle, MONITORED, namingCommands, range } from "../pool/helpers";
import { until, useDatabase } from "../support";

for (const [title, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: true },
})) {
  describe(`equal reads that wait together, on ${title}`, () => {
    const test = useDatabase({ ...needs, ...MONITORED });
    const rows = () => connect().collection("rows");
    const some = () =>
      rows()
        .where({ n: { $gte: 2 } })
        .desc("n");
    const countOf = (commands: string) => commands.split(" ").length;
    beforeEach(() =>
      test.native.collection("rows").insertMany(range(30).map((n) => ({ _id: n, n, box: { odd: n % 2 } }))),
    );

    const reads = {
      "a page": () => some().skip(2).limit(3).all(),
      "the last row": () => rows().last(),
      "a count": () => some().count(),
      exists: () => some().exists(),
      distinct: () =>
        some()
          .distinct("box")
          .then((boxes) => boxes.sort((left, right) => left.odd - right.odd)),
      "a scroll": () => some().scroll({ size: 2 }),
    };
    for (const [what, read] of Object.entries(reads)) {
      it(`are one command for ${what}, across pins`, async () => {
        const alone = await read();
        const [found, commands] = await namingCommands(() =>
          Promise.all(range(3).map(() => connect().pin(read, { reserve: false }))),
        );
        assert.deepEqual([found, countOf(commands)], [[alone, alone, alone], 1]);
      });
    }

    it("stay apart if they differ in anything", async () => {
      const Row = Model.define("rows", { _id: Number, n: Number });
      const all = [
        ...[some(), some().limit(2), some().skip(1), some().asc("n"), some().fields("n"), some().omit("n")].map(
          (scope) => () => scope.all(),
        ),
        () =>
          Row.where({ n: { $gte: 2 } })
            .desc("n")
            .lean()
            .all(),
        () => some().count(),
        () => some().limit(5).count(),
        () => rows().count({ n: { $gte: "2" } }),
        () => some().distinct("n"),
        () => some().distinct("_id"),
      ];
      const alone = [];
      for (const read of all) alone.push(await read());
      const [together, commands] = await namingCommands(() => Promise.all(all.map((read) => read())));
      assert.deepEqual([together, countOf(commands)], [alone, all.length]);
    });

    it("return rows and values of each caller's own", async () => {
      const [first, second] = await Promise.all([some().all(), some().all()]);
      const [boxes, otherBoxes] = await Promise.all([some().distinct("box"), some().distinct("box")]);
      first[0].box.odd = boxes[0].odd = 9;
      assert.deepEqual([second[0].box.odd, otherBoxes.some(({ odd }) => odd === 9)], [1, false]);
    });

    it("never join a command that was sent before their call", async () => {
      let later;
      (await commandTrigger(connect()))("aggregate", () => (later = some().count()));
      const [, commands] = await namingCommands(async () => [
        await Promise.all([some().count(), some().count()]),
        await later,
      ]);
      assert.equal(commands, "aggregate aggregate");
    });

    const apart = {
      $rand: { $expr: { $lt: [{ $rand: {} }, 0.5] } },
      $sampleRate: { $sampleRate: 0.5 },
      $where: { $where: "true" },
      $function: { $expr: { $function: { body: "function () { return true; }", args: [], lang: "js" } } },
    };
    for (const [operator, filter] of Object.entries(apart)) {
      it(`stay apart with ${operator}, beside a key or a list too`, async () => {
        await test.native.collection("rows").createIndex({ n: 1 });
        const scopes = [{}, { n: 1 }, { n: { $in: [1, 2] } }].map((more) => rows().where({ ...more, ...filter }));
        const [, commands] = await namingCommands(() =>
          Promise.all([...scopes, ...scopes].map((scope) => scope.all())),
        );
        assert.equal(countOf(commands), 6);
      });
    }

    it("stay apart on a view, which may draw lots", async () => {
      await test.native.createCollection("drawn", { viewOn: "rows", pipeline: [{ $set: { lot: { $rand: {} } } }] });
      const lots = await Promise.all(range(3).map(() => connect().collection("drawn").asc("n").one()));
      assert.equal(new Set(lots.map(({ lot }) => lot)).size, 3);
    });

    it("give their connection back once all of them have given up", async () => {
      await test.failCommand(["aggregate"], { blockConnection: true, blockTimeMS: 3000 });
      const controller = new AbortController();
      const client = await clientOf(connect());
      const ending = Promise.race(
        ["commandFailed", "commandSucceeded"].map(
          (event) =>
            new Promise((resolve) =>
              client.on(event, ({ commandName }) => commandName === "aggregate" && resolve(event)),
            ),
        ),
      );
      (await commandTrigger(connect()))("aggregate", () => setImmediate(() => controller.abort("gave up")));
      const counts = range(2).map(() => failureOf(some().options({ signal: controller.signal }).count()));
      assert.deepEqual([await Promise.all(counts), await ending], [["gave up", "gave up"], "commandFailed"]);
      await until("the connection is back", () => isIdle(connect()));
    });

    it("each get an error of their own, and only the caller who gave up is cancelled", async () => {
      const errors = await Promise.all(range(2).map(() => failureOf(rows().count({ n: { $nonsense: 1 } }))));
      assert.deepEqual([new Set(errors).size, errors.map(({ code }) => code)], [2, [2, 2]]);
      const controller = new AbortController();
      (await commandTrigger(connect()))("aggregate", () => controller.abort("gave up"));
      const counts = [failureOf(some().options({ signal: controller.signal }).count()), some().count()];
      assert.deepEqual(await Promise.all(counts), ["gave up", 28]);
    });
  });
}
