import assert from "node:assert/strict";
import {
  BSONRegExp,
  connect,
  Decimal128,
  Double,
  DuplicateKeyError,
  Long,
  NotFoundError,
  ObjectId,
  QueryError,
} from "../../../lib";
import { declareVersions } from "../../../lib/behaviors/history/versions";
import { useDatabase } from "../../support";
import { failureOf, range, storedIn } from "../helpers";

describe("history", () => {
  const test = useDatabase({ replicaSet: true });
  const posts = () => connect().collection("posts").versioned();
  const states = async (id) => (await posts().history(id)).map(({ _version, text }) => [_version, text]);
  const live = () => storedIn(test, "posts");

  async function abc(_id: unknown = 1) {
    await posts().insert({ _id, text: "a" });
    for (const text of ["b", "c"]) await posts().update({ _id }, { $set: { text } });
  }

  describe("restore", () => {
    it("takes the version as it comes in a URL", async () => {
      await abc();
      assert.equal((await posts().restore(1, "1")).text, "a");
      assert.equal((await posts().restore(1, "-1")).text, "b");
      for (const version of ["", "1.5", "1e1", "last"]) await assert.rejects(posts().restore(1, version), QueryError);
      await assert.rejects(posts().restore(2), /no archived version of this row/);
    });

    it("writes exact and relative versions as new ones, and undeletes", async () => {
      await abc();
      const restored = [];
      for (const version of [2, 3, 0, -4]) restored.push(await posts().restore(1, version));
      assert.deepEqual(
        restored,
        ["b", "c", "b", "a"].map((text, n) => ({ _id: 1, text, _version: 4 + n })),
      );
      await posts().remove(1);
      assert.deepEqual(await posts().restore(1), { _id: 1, text: "a", _version: 8 });
      assert.deepEqual(await live(), [{ _id: 1, text: "a", _version: 8 }]);
      assert.deepEqual(await states(1), [
        [1, "a"],
        [2, "b"],
        [3, "c"],
        [4, "b"],
        [5, "c"],
        [6, "b"],
        ["deleted:7", "a"],
      ]);
    });

    it("is a NotFoundError for a version or a row that history lacks", async () => {
      await abc();
      for (const [id, version] of [
        [1, 9],
        [1, 3],
        [1, -2],
        [2, 0],
      ])
        await assert.rejects(posts().restore(id, version), NotFoundError);
      assert.equal((await live())[0]._version, 3);
    });

    it("refuses bad arguments", async () => {
      for (const version of [1.5, "2x", null, NaN])
        await assert.rejects(posts().restore(1, version as never), /whole number/);
      await assert.rejects(posts().limit(1).restore(1), /Leave out skip and limit/);
      await assert.rejects(posts().restore(undefined), QueryError);
      await assert.rejects(connect().collection("plain").restore(1), /keeps no history.*versioned\(\)/);
      await assert.rejects(connect().collection("plain").history(1), /keeps no history/);
      assert.throws(() => Reflect.apply(posts().versioned, posts(), [{ keep: 3 }]), QueryError);
    });

    it("drops the fields that came later, and keeps each value's BSON type", async () => {
      const exact = { promoteValues: false, bsonRegExp: true };
      const values = {
        whole: new Double(2),
        list: [1, 0.5, Long.fromInt(3)],
        cost: new Decimal128("1.10"),
        pattern: new BSONRegExp("a b", "sx"),
      };
      await posts().insert({ _id: 1, ...values });
      const before = await test.native.collection("posts").findOne({}, exact);
      await posts().replace(1, { later: true });
      await posts().restore(1);
      const after = await test.native.collection("posts").findOne({}, exact);
      assert.deepEqual({ ...after, _version: 0 }, { ...before, _version: 0 });
    });

    it("does not transform the stored form a second time", async () => {
      posts().transform("store", (post) => ({ ...post, text: `<${post.text}>` }));
      posts().transform("load", (post) => ({ ...post, text: post.text.slice(1, -1) }));
      await posts().insert({ _id: 1, text: "a" });
      await posts().replace(1, { text: "b" });
      assert.equal((await posts().restore(1)).text, "a");
      assert.equal((await live())[0].text, "<a>");
      assert.deepEqual(await states(1), [
        [1, "a"],
        [2, "b"],
      ]);
    });

    it("is an update to hooks and timestamps", async () => {
      const [created_at, updated_at] = [new Date(1), new Date(2)];
      await posts().timestamps().insert({ _id: 1, text: "a", created_at, updated_at });
      await posts().remove(1);
      const heard = [];
      posts().after("update", (result, { change }) => heard.push([change.text, result.upsertedId]));
      posts().after("find", () => heard.push("find"));
      const row = await posts().restore(1);
      assert.deepEqual(row.created_at, created_at);
      assert.ok(row.updated_at > updated_at);
      assert.deepEqual(heard, [["a", 1]]);
    });

    it("keeps its place in a pin, joins a transaction, and calls back", async () => {
      await abc();
      const [, seen] = await connect().pin(() => Promise.all([posts().restore(1, 1), posts().one(1)]));
      assert.equal(seen.text, "a");
      await assert.rejects(
        connect().transaction(() =>
          posts()
            .restore(1, 2)
            .then(() => assert.fail("undone")),
        ),
        /undone/,
      );
      const answer = await new Promise((resolve) =>
        posts()
          .fields("text")
          .restore(1, (error, row) => resolve([error, row])),
      );
      assert.deepEqual(answer, [null, { _id: 1, text: "c" }]);
    });
  });

  describe("the list", () => {
    it("is empty for a new row and for none", async () => {
      await posts().insert({ _id: 1 });
      assert.deepEqual([await posts().history(1), await posts().history(2)], [[], []]);
    });

    it("is oldest first beyond version 9, and honours the scope", async () => {
      await posts().insert({ _id: 1, n: 1 });
      for (const n of range(11, 2)) await posts().update(1, { $set: { n } });
      const numbers = async (scope) => (await scope.history(1)).map(({ n }) => n);
      assert.deepEqual(await numbers(posts()), range(11, 1));
      assert.deepEqual(await numbers(posts().desc("_id").limit(2)), [11, 10]);
      assert.deepEqual(await numbers(posts().where({ $or: [{ n: 3, _id: 1 }, { _id: 2 }] })), [3]);
      assert.deepEqual(await posts().fields("n").limit(1).history(1), [{ _id: { _id: 1, _version: 1 }, n: 1 }]);
    });

    it("takes ids of any kind, and never reads one as a filter", async () => {
      const id = new ObjectId();
      for (const _id of [id, "a", "ab", { a: 1 }, { a: 1, b: 2 }, new Date(5), 0]) await abc(_id);
      for (const _id of [id, id.toHexString(), "a", { a: 1 }, new Date(5), 0])
        assert.deepEqual(await states(_id), [
          [1, "a"],
          [2, "b"],
        ]);
      assert.deepEqual(await states({ $ne: null }), []);
      assert.deepEqual(await states(/a/), []);
      assert.equal((await posts().restore({ a: 1 })).text, "b");
    });
  });

  describe("numbering", () => {
    it("goes on when an id is inserted or upserted again", async () => {
      await abc();
      await posts().remove(1);
      await posts().insert([
        { _id: 1, text: "d" },
        { _id: 2, text: "new" },
      ]);
      await posts().remove(1);
      await posts().upsert(1, { $set: { text: "e" } });
      assert.deepEqual(
        (await live()).map((row) => row._version),
        [5, 1],
      );
      assert.deepEqual((await states(1)).slice(2), [
        ["deleted:3", "c"],
        ["deleted:4", "d"],
      ]);
    });

    for (const [place, run] of Object.entries({
      "outside a transaction": (work) => work(),
      "in a transaction": (work) => connect().transaction(work),
    })) {
      it(`keeps the history of an id that the driver used again, ${place}`, async () => {
        await abc(1);
        await posts().insert({ _id: 2, text: "x" });
        await posts().remove([1, 2]);
        await test.native.collection("posts").insertMany([1, 2].map((_id) => ({ _id, text: "again" })) as never[]);
        assert.equal((await run(() => posts().updateAll({}, { $set: { text: "later" } }))).matched, 2);
        assert.deepEqual(await states(1), [
          [1, "a"],
          [2, "b"],
          ["deleted:3", "c"],
          [4, "again"],
        ]);
        assert.deepEqual(await states(2), [
          ["deleted:1", "x"],
          [2, "again"],
        ]);
      });

      it(`updates a row whose live version is in the archive already, ${place}`, async () => {
        await posts().insert({ _id: 1, text: "a" });
        await test.native
          .collection("posts.vermongo")
          .insertOne({ _id: { _id: 1, _version: 1 }, _version: 1, text: "stale" } as never);
        assert.deepEqual(await states(1), []);
        assert.equal((await run(() => posts().update(1, { $set: { text: "b" } }))).modified, 1);
        assert.deepEqual(await live(), [{ _id: 1, text: "b", _version: 2 }]);
        assert.deepEqual(await states(1), [[1, "a"]]);
      });
    }

    it("is the library's own", async () => {
      await posts().insert({ _id: 1, _version: 7 });
      await posts().save({ _id: 1, text: "a", _version: 40 });
      for (const change of [{ $set: { _version: 9 } }, { $rename: { text: "_version" } }, [{ $unset: "_version" }]])
        await assert.rejects(posts().update(1, change), /"_version".*counted by the library/);
      await posts().update(1, [{ $project: { _id: 1 } }]);
      assert.deepEqual(await live(), [{ _id: 1, _version: 3 }]);
    });

    it("refuses a row whose _version means something else, and leaves it alone", async () => {
      const rows = ["1.2.0", "3", true, 1.5].map((_version, _id) => ({ _id, _version }));
      await test.native.collection("posts").insertMany(rows as never[]);
      for (const { _id } of rows) await assert.rejects(posts().remove(_id), /not a whole number/);
      assert.deepEqual(await live(), rows);
    });

    it("counts without an archive where only locking asks for it", async () => {
      declareVersions({ configuration: undefined, collection: "locked" }, "lock");
      const locked = connect().collection("locked");
      await locked.insert({ _id: 1 });
      await locked.update(1, { $inc: { n: 1 } });
      await locked.update(1, [{ $set: { n: 2 } }]);
      await locked.replace(1, { n: 3 });
      assert.deepEqual(await storedIn(test, "locked"), [{ _id: 1, n: 3, _version: 4 }]);
      assert.equal(await locked.remove(1), 1);
      assert.deepEqual(await storedIn(test, "locked.vermongo"), []);
    });
  });

  describe("a write", () => {
    const SEEDS = [
      { _id: "a", rank: 2, tags: ["x", "y"] },
      { _id: "A", rank: 1, tags: ["y"] },
      { _id: "b", rank: 3, tags: [] },
    ];
    const CASELESS = { collation: { locale: "en", strength: 2 } };
    const HEX = "0123456789abcdef01234567";
    const WRITES = {
      "the positional operator": (c) => c.updateAll({ tags: "y" }, { $set: { "tags.$": "z" } }),
      arrayFilters: (c) => c.updateAll({}, { $set: { "tags.$[t]": "z", seen: 1 } }, { arrayFilters: [{ t: "x" }] }),
      "a collation": (c) => c.updateAll({ _id: "a" }, { $inc: { rank: 10 } }, CASELESS),
      "a collation under which two ids are equal": (c) => c.asc("rank").update({ $inc: { rank: 10 } }, CASELESS),
      "a hint": (c) => c.updateAll({}, { $inc: { rank: 1 } }, { hint: "_id_" }),
      "a window": (c) => c.desc("rank").skip(1).limit(1).remove({ all: true }),
      "limit(0)": (c) => c.limit(0).updateAll({ $inc: { rank: 1 } }),
      "no match": (c) => c.update("z", { $set: { rank: 1 } }),
      "one removal of several": (c) => c.where({ tags: "y" }).asc("rank").remove({ multi: false }),
      "the row from before": (c) =>
        c
          .desc("rank")
          .fields("rank")
          .modify({ $inc: { rank: 1 } }, { returning: "before" }),
      "an upsert's equalities": (c) => c.where({ _id: "n", rank: 9 }).upsert({ tags: [] }),
      "an upsert by a hex id": (c) => c.upsert(HEX, { $set: { rank: 9 } }),
      "an upsert that sets the id": (c) => c.upsert({ rank: 9 }, { $setOnInsert: { _id: "n" } }),
      "an upsert by the parts of an id": (c) => c.upsert({ "_id.k": 1 }, { $set: { rank: 9 } }),
      "an upsert of many": (c) => c.upsert({ tags: "y" }, { $inc: { rank: 1 } }, { multi: true }),
      "a bulk's counts": (c) =>
        c.bulk([
          { insertOne: { document: { _id: "n" } } },
          { updateOne: { filter: { _id: "u" }, update: { $set: { rank: 0 } }, upsert: true } },
          { updateMany: { filter: { tags: "y" }, update: { $inc: { rank: 1 } } } },
          { deleteOne: { filter: { _id: "b" } } },
        ]),
    };

    for (const [what, write] of Object.entries(WRITES)) {
      it(`does what it does without history, with ${what}`, async () => {
        const outcomes = [];
        for (const collection of [connect().collection("plain"), posts()]) {
          await collection.insert(SEEDS);
          outcomes.push([await write(collection), await collection.omit("_version").asc("_id").all()]);
        }
        assert.deepEqual(outcomes[1], outcomes[0]);
      });
    }

    it("makes an id for an upsert that has none", async () => {
      const { upsertedId } = await posts().upsert({ slug: "a" }, { $inc: { n: 1 } });
      await posts().upsert({ slug: "a" }, { $inc: { n: 1 } });
      assert.deepEqual(await live(), [{ _id: upsertedId, slug: "a", n: 2, _version: 2 }]);
    });

    it("reports a duplicate key as the live collection's, and shows no version for it", async () => {
      await posts().index({ slug: 1 }, { unique: true });
      await posts().insert([
        { _id: 1, slug: "a" },
        { _id: 2, slug: "b" },
      ]);
      for (const write of [
        () => posts().update(2, { $set: { slug: "a" } }),
        () => posts().upsert(3, { $set: { slug: "a" } }),
        () => posts().updateAll({}, { $set: { slug: "a" } }),
        () => connect().transaction(() => posts().updateAll({}, { $set: { slug: "a" } })),
      ]) {
        const error = await failureOf(write());
        assert.ok(error instanceof DuplicateKeyError, error);
        assert.deepEqual([error.fields, "stored" in error], [["slug"], false]);
      }
      assert.deepEqual(await posts().history(2), []);
    });

    it("hears how it went, even when asked for no acknowledgement", async () => {
      await abc();
      assert.equal((await posts().update(1, { $set: { text: "d" } }, { writeConcern: { w: 0 } })).matched, 1);
      assert.equal((await states(1)).length, 3);
    });
  });
});
