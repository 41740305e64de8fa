import assert from "node:assert/strict";
import { connect, DuplicateKeyError, Model, ObjectId, ValidationError } from "../../lib";
import { shardByHand } from "../cluster/helpers";
import { useDatabase } from "../support";
import { assertIdle, failureOf, MONITORED, namingCommands, range } from "./helpers";

for (const [title, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: "one router" },
})) {
  describe(`commands that are shared inside a transaction, on ${title}`, () => {
    const test = useDatabase({ ...needs, ...MONITORED });
    const ids = range(4).map(() => new ObjectId());
    const rows = () => connect().collection("rows");
    const read = async (n: number) => (await rows().byId(ids[n]))?.n;
    const numbers = () =>
      test.native
        .collection("rows")
        .find()
        .sort("n")
        .map(({ n }) => n)
        .toArray();
    const inTransaction = (work) => namingCommands(() => connect().transaction(work));
    beforeEach(async () => {
      await test.native.collection("rows").insertMany(range(2).map((n) => ({ _id: ids[n], n })));
      await rows().count();
      // The first transaction asks what kind of server this is.
      await connect().transaction(() => read(0));
    });

    it("carry the reads and the inserts that wait together, and keep their order", async () => {
      if ("cluster" in needs) {
        await test.native.collection("rows").createIndex({ _id: "hashed" });
        await shardByHand(test, "rows", { _id: "hashed" });
        await rows().count();
      }
      const insert = (n) =>
        rows()
          .insert({ _id: ids[n], n })
          .then(() => "stored");
      const work = () => Promise.all([read(0), read(2), insert(2), insert(3), read(2), read(3)]);
      assert.deepEqual(await inTransaction(work), [
        [0, undefined, "stored", "stored", 2, 3],
        "find insert find commitTransaction",
      ]);
      assertIdle(connect());
    });

    it("carry nothing of another transaction, or from outside", async () => {
      const both = () => Promise.all([read(0), read(1)]);
      const [, commands] = await namingCommands(() =>
        Promise.all([connect().transaction(both), connect().transaction(both), both()]),
      );
      assert.equal(commands.match(/find/g).length, 3);
    });

    it("end it at a refused insert, with the results that the inserts have in turn", async () => {
      async function attempt(issue) {
        let outcomes;
        const error = await failureOf(
          connect().transaction(
            async () => void (outcomes = await issue([7, ids[1], 8].map((_id) => () => rows().insert({ _id, n: 5 })))),
          ),
        );
        assert.ok(error instanceof DuplicateKeyError);
        return outcomes.map(({ status, reason }) => [
          status,
          reason === error,
          reason?.fields,
          reason?.stored,
          reason?.index,
          reason?.cause.keyValue,
        ]);
      }
      const inTurn = await attempt(async (inserts) => {
        const outcomes = [];
        for (const insert of inserts) outcomes.push(...(await Promise.allSettled([insert()])));
        return outcomes;
      });
      const [together, commands] = await namingCommands(() =>
        attempt((inserts) => Promise.allSettled(inserts.map((insert) => insert()))),
      );
      assert.deepEqual([together, commands, await numbers()], [inTurn, "insert abortTransaction", [0, 1]]);
    });

    it("go on after a row that cannot be sent, which fails alone", async () => {
      const all = [{ n: 2 }, { n: 3, map: new Map([["a\0b", 1]]) }, { n: 4 }];
      const outcomes = await connect().transaction(() => Promise.allSettled(all.map((row) => rows().insert(row))));
      assert.deepEqual(
        [outcomes.map(({ status }) => status), await numbers()],
        [
          ["fulfilled", "rejected", "fulfilled"],
          [0, 1, 2, 4],
        ],
      );
    });

    it("end it at a failed read, even one that is caught", async () => {
      await test.failCommand(["find"], { errorCode: 2 });
      let attempts = 0;
      const error = await failureOf(connect().transaction(() => (attempts++, Promise.allSettled([read(0), read(1)]))));
      assert.deepEqual([error.code, attempts], [2, 1]);
    });

    for (const command of ["find", "insert"]) {
      it(`run it again after a transient failure of a shared ${command}`, async () => {
        await test.failCommand([command], { errorCode: 112, errorLabels: ["TransientTransactionError"] });
        let attempts = 0;
        await connect().transaction(
          () => (attempts++, Promise.all([read(0), read(1), ...[2, 3].map((n) => rows().insert({ n }))])),
        );
        assert.deepEqual([attempts, await numbers()], [2, [0, 1, 2, 3]]);
      });
    }

    it("carry a model's new rows, which are new again after a rollback", async () => {
      const Row = Model.define("rows", { n: { type: Number, unique: true } }, { timestamps: true });
      await connect().sync([Row]);
      const [, commands] = await inTransaction(() => Promise.all([2, 3].map((n) => Row.create({ n }))));
      assert.equal(commands, "insert commitTransaction");
      const fresh = [4, 0].map((n) => new Row({ n }));
      await assert.rejects(
        connect().transaction(() => Promise.all(fresh.map((row) => Row.insert(row)))),
        ValidationError,
      );
      await fresh[0].save();
      assert.deepEqual(await numbers(), [0, 1, 2, 3, 4]);
    });

    it("keep a create that fills in a copy ahead of what follows it, though nobody awaits it", async () => {
      const User = Model.define("users", { name: String });
      const Post = Model.define("posts", {});
      Post.embeds(User, { at: "author", fields: ["name"] });
      await connect().sync([Post]);
      const author = await User.create({ name: "Ann" });
      const createAndCount = () => (void Post.create({ author }), Post.count());
      assert.equal(await connect().pin(createAndCount), 1);
      await connect().transaction(() => void Post.create({ author }));
      assert.equal(await Post.count(), 2);
    });

    it("leave apart the reads that could fail only together", async () => {
      await rows().index({ n: 1, body: "text" });
      const search = (n) =>
        rows()
          .where({ n, $text: { $search: "gravy" } })
          .all();
      assert.deepEqual(await connect().transaction(() => Promise.all([0, 1].map(search))), [[], []]);
    });

    it("leave a model whose rule may query to its own turn", async () => {
      const isFree = async (n) => !(await rows().where({ n }).exists());
      const Row = Model.define("rows", { n: { type: Number, validate: isFree } });
      const outcomes = await connect().transaction(() => Promise.allSettled([5, 5].map((n) => Row.create({ n }))));
      assert.deepEqual(
        outcomes.map(({ reason }) => reason?.constructor),
        [undefined, ValidationError],
      );
    });
  });
}
