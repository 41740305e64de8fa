import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { configure, connect, DuplicateKeyError, QueryError, VetoError } from "../../../lib";
import { useDatabase } from "../../support";
import { failureOf, range, storedIn } from "../helpers";

describe("hooks", () => {
  const test = useDatabase({ replicaSet: true, pool: 1 });
  const posts = () => connect().collection("posts");
  const stored = (name = "posts") => storedIn(test, name);
  const seed = (length: number) =>
    test.native.collection("posts").insertMany(range(length, 1).map((_id) => ({ _id, n: _id })) as never[]);

  describe("events", () => {
    it("give each hook its subject, before and after", async () => {
      const heard = [];
      for (const when of ["before", "after"] as const)
        for (const event of ["insert", "update", "remove", "count", "find", "aggregate"] as const)
          posts()[when](event, (subject) => heard.push([when, event, structuredClone(subject)]));
      const calls = [
        ["insert", () => posts().insert({ _id: 1 }), { _id: 1 }, { _id: 1 }],
        [
          "update",
          () => posts().update(1, { $set: { n: 1 } }),
          { $set: { n: 1 } },
          { matched: 1, modified: 1, upsertedId: null },
        ],
        ["count", () => posts().count({ n: 1 }), { n: 1 }, 1],
        ["find", () => posts().all({ n: 1 }), { n: 1 }, [{ _id: 1, n: 1 }]],
        ["aggregate", () => posts().aggregate([{ $count: "all" }]), [{ $count: "all" }], [{ all: 1 }]],
        ["remove", () => posts().remove({ n: 1 }), { n: 1 }, 1],
      ] as const;
      for (const [event, call, before, after] of calls) {
        await call();
        assert.deepEqual(heard.splice(0), [
          ["before", event, before],
          ["after", event, after],
        ]);
      }
    });

    it("run in order, are awaited, and have what they return ignored", async () => {
      const order = [];
      posts().before("update", async () => (await setImmediate(), order.push("slow"), false));
      posts().guard("update", () => order.push("guard"));
      posts().before("update", () => (order.push("quick"), { $set: { ignored: true } }));
      posts().before("filter", () => order.push("filter"));
      posts().after("update", async () => (await setImmediate(), order.push("after"), "ignored"));
      assert.equal((await posts().upsert(1, { $set: { n: 1 } })).upsertedId, 1);
      assert.deepEqual(order, ["filter", "slow", "guard", "quick", "after"]);
      assert.deepEqual(await stored(), [{ _id: 1, n: 1 }]);
    });

    it("edit copies, never the caller's arguments or the scope", async () => {
      await seed(3);
      posts().before("insert", (post) => post.tags.push("hooked"));
      posts().before("find", (filter) => filter.n.$in.pop());
      posts().before("update", (change) => change.$inc.n++);
      posts().before("aggregate", (pipeline) => pipeline.push({ $count: "all" }));
      const [post, change, stages] = [{ _id: 4, tags: [] }, { $inc: { n: 0 } }, []];
      const scope = posts().where({ n: { $in: [1, 2] } });
      await posts().insert(post);
      await posts().update(3, change);
      assert.deepEqual([await scope.map("_id"), await scope.map("_id")], [[1], [1]]);
      assert.deepEqual(await posts().aggregate(stages), [{ all: 4 }]);
      assert.deepEqual([post, change, stages], [{ _id: 4, tags: [] }, { $inc: { n: 0 } }, []]);
      assert.deepEqual((await stored()).slice(2), [
        { _id: 3, n: 4 },
        { _id: 4, tags: ["hooked"] },
      ]);
    });

    it("tell the caller of an id that a hook chose", async () => {
      posts().before("insert", (post) => (post._id = post.slug));
      assert.equal((await posts().insert({ slug: "a" }))._id, "a");
      await assert.rejects(posts().insert({}), /took the _id/);
      assert.deepEqual(await stored(), [{ _id: "a", slug: "a" }]);
    });

    it("see a cursor's rows a batch at a time, and may edit them", async () => {
      await seed(5);
      const sizes = [];
      posts().after("find", (rows) => (sizes.push(rows.length), rows.forEach((row) => (row.n *= 10))));
      assert.deepEqual(await posts().options({ batchSize: 2 }).map("n"), [10, 20, 30, 40, 50]);
      assert.deepEqual(sizes, [2, 2, 1]);
    });

    it("give each request of a bulk its own result", async () => {
      await seed(3);
      const counts = [];
      posts().after("update", ({ matched }) => counts.push(matched));
      await posts().bulk(
        [1, 9].map((n) => ({ updateMany: { filter: { n: { $gt: n } }, update: { $set: { seen: 1 } } } })),
      );
      assert.deepEqual(counts, [2, 0]);
    });

    it("follow only the rows that a failed insert or bulk stored", async () => {
      await seed(1);
      const ids = [];
      posts().after("insert", ({ _id }) => ids.push(_id));
      await assert.rejects(posts().insert([{ _id: 2 }, { _id: 1 }, { _id: 3 }], { ordered: false }), DuplicateKeyError);
      await assert.rejects(
        posts().bulk([4, 1, 5].map((_id) => ({ insertOne: { document: { _id } } }))),
        DuplicateKeyError,
      );
      assert.deepEqual(ids, [2, 3, 4]);
    });

    it("pass on an after hook's error, and leave the write", async () => {
      posts().after("insert", () => assert.fail("too late"));
      await assert.rejects(posts().insert({ _id: 1 }), /too late/);
      await assert.rejects(
        connect().transaction(() => posts().insert({ _id: 2 })),
        /too late/,
      );
      assert.deepEqual(await stored(), [{ _id: 1 }]);
    });

    it("have their edits checked", async () => {
      await seed(2);
      for (const [event, edit, message] of [
        ["filter", (filter) => (filter.tenant = undefined), /"tenant" is undefined/],
        ["filter", (_, operation) => (operation.filter = null), /filter/],
        ["update", (change) => (change.title = "a"), /mixes operators/],
        ["update", (_, operation) => (operation.change = { title: "a" }), /turned an update into a replacement/],
      ] as const) {
        const remove = posts().before(event, edit);
        await assert.rejects(
          posts().update(1, { $set: { n: 0 } }),
          (error: Error) => error instanceof QueryError && message.test(error.message),
        );
        remove();
      }
      assert.deepEqual(await posts().map("n"), [1, 2]);
    });
  });

  describe("guards", () => {
    it("stop an operation with a VetoError that names them", async () => {
      await seed(2);
      posts().guard("remove", async (filter) => "_id" in filter, { name: "by id" });
      const error = await failureOf(posts().remove({ n: 1 }));
      assert.ok(error instanceof VetoError);
      assert.match(error.message, /"by id" refused this remove on "posts"/);
      assert.equal(await posts().remove(2), 1);
      posts().guard("filter", () => {});
      await assert.rejects(posts().distinct("n"), /A guard refused this distinct/);
    });
  });

  describe("transforms", () => {
    beforeEach(() => {
      posts().transform("store", async ({ text }) => ({ packed: [...text] }));
      posts().transform("load", ({ _id, packed }) => ({ _id, text: packed.join("") }));
    });

    it("pass whole documents in and out, and keep their ids", async () => {
      const { _id } = await posts().insert({ text: "ab" });
      await posts().save({ _id: 1, text: "cd" });
      await posts().bulk([{ replaceOne: { filter: { _id: 1 }, replacement: { text: "ef" } } }]);
      assert.deepEqual(await stored(), [
        { _id: 1, packed: ["e", "f"] },
        { _id, packed: ["a", "b"] },
      ]);
      assert.deepEqual(await posts().byId(_id), { _id, text: "ab" });
      assert.deepEqual(await posts().asc("_id").map("text"), ["ef", "ab"]);
      assert.deepEqual(await posts().modify(1, { text: "gh" }), { _id: 1, text: "gh" });
    });

    it("leave operators and aggregations in the stored form", async () => {
      await posts().insert({ _id: 1, text: "a" });
      await posts().update(1, { $push: { packed: "b" } });
      posts().before("update", (change, operation) => (operation.change = { $push: change }));
      await posts().replace(1, { packed: "c" });
      assert.deepEqual(await posts().aggregate([]), [{ _id: 1, packed: ["a", "b", "c"] }]);
    });

    it("must return a document", async () => {
      for (const answer of [undefined, null, [], "text", new Map([["a", 1]])]) {
        const remove = posts().transform("store", () => answer as never);
        await assert.rejects(posts().insert({ text: "a" }), /"store" transform/);
        remove();
      }
      assert.deepEqual(await stored(), []);
    });
  });

  describe("a hook's own queries", () => {
    beforeEach(() => {
      posts().before("insert", async (post, { db }) => (post.place = await db.count("posts")));
      posts().after("insert", ({ _id }) => connect().collection("log").insert({ _id }));
    });

    it("run inside their parent's turn, on a pool of one", async () => {
      await posts().insert({ _id: 0 });
      const db = connect();
      const end = db.begin();
      const inserts = range(3, 1).map((_id) => db.insert("posts", { _id }));
      assert.equal(await db.count("log"), 4);
      await Promise.all([...inserts, end()]);
      assert.deepEqual(
        await stored(),
        range(4).map((n) => ({ _id: n, place: n })),
      );
    });

    it("join their parent's transaction", async () => {
      await connect().transaction(() => Promise.all(range(2).map((_id) => posts().insert({ _id }))));
      await assert.rejects(
        connect().transaction(() =>
          posts()
            .insert({ _id: 9 })
            .then(() => assert.fail("undone")),
        ),
        /undone/,
      );
      assert.deepEqual(
        [await posts().map("place"), await stored("log")],
        [
          [0, 1],
          [{ _id: 0 }, { _id: 1 }],
        ],
      );
    });
  });

  describe("names", () => {
    let ran;
    const during = async (scope) => ((ran = []), await scope.count(), ran);
    const noting =
      (label: string) =>
      (_, { args }) =>
        ran.push(args === undefined ? label : [label, args]);

    beforeEach(() => {
      posts().before("count", noting("unnamed"));
      posts().before("count", noting("named"), { name: "named" });
      posts().before("count", { name: "usual", run: "default" }, noting("usual"));
      posts().before("count", noting("rare"), { name: "rare", run: "requested" });
    });

    it("let a query choose in place of the default ones", async () => {
      assert.deepEqual(await during(posts()), ["unnamed", "named", "usual"]);
      assert.deepEqual(await during(posts().hooks()), ["unnamed", "named"]);
      assert.deepEqual(await during(posts().hooks("rare")), ["unnamed", "named", "rare"]);
      const both = posts().hooks({ name: "rare", args: 7 }).where({}).hooks(["usual"]);
      assert.deepEqual(await during(both), ["unnamed", "named", "usual", ["rare", 7]]);
    });

    it("replace a hook of the same kind and event, in its place", async () => {
      const stale = posts().before("count", noting("second"), { name: "named" });
      posts().before("count", noting("third"), { name: "named" });
      posts().after("count", noting("after"), { name: "named" });
      stale();
      assert.deepEqual(await during(posts()), ["unnamed", "third", "usual", "after"]);
    });

    it("are an error when unknown", async () => {
      await assert.rejects(posts().hooks("rarr").all(), /no hook named "rarr".*named, usual, rare/);
      await assert.rejects(connect().collection("bare").hooks("a").insert({}), /It has no named hooks/);
    });

    it("show in the list, and can be cleared", async () => {
      const remove = posts().transform("load", (post) => post);
      assert.deepEqual(
        posts()
          .listHooks("count")
          .map(({ name, run }) => [name, run]),
        [
          [undefined, "always"],
          ["named", "always"],
          ["usual", "default"],
          ["rare", "requested"],
        ],
      );
      posts().clearHooks("count");
      assert.deepEqual(
        posts()
          .listHooks()
          .map(({ kind, event }) => [kind, event]),
        [["transform", "load"]],
      );
      assert.deepEqual(await during(posts()), []);
      remove();
      assert.deepEqual(posts().listHooks(), []);
    });
  });

  it("share a context within one operation, and not between two", async () => {
    const seen = [];
    posts().before("find", (_, { context }) => (context.calls = (context.calls ?? 0) + 1));
    posts().transform("load", (post, { context }) => (seen.push({ ...context }), post));
    posts().after("find", (_, { context, kind, collection }) => seen.push([context.calls, kind, collection]));
    await seed(1);
    const scope = posts().context({ user: "a", day: 1 }).context({ day: 2 });
    for (let round = 0; round < 2; round++) {
      await scope.all();
      assert.deepEqual(seen.splice(0), [{ user: "a", day: 2, calls: 1 }, [1, "find", "posts"]]);
    }
  });

  it("belong to one configuration and one collection", async () => {
    configure("other", { uri: test.uri });
    posts().guard("count", () => false);
    await assert.rejects(connect(test.name).count("posts"), VetoError);
    assert.deepEqual([await connect("other").count("posts"), await connect().count("notes")], [0, 0]);
    connect("other").collection("posts").clearHooks();
    assert.equal(posts().listHooks().length, 1);
  });

  it("refuse bad arguments at once", () => {
    const loose = posts() as unknown as Record<string, (...args: unknown[]) => unknown>;
    for (const [call, message] of [
      [() => loose.before("updte", () => {}), /no event "updte".*"update"/],
      [() => loose.after("filter", () => {}), /after has no event "filter"/],
      [() => loose.guard("find"), /takes an event and a function/],
      [() => loose.before("find", () => {}, { run: "default" }), /needs a name/],
      [() => loose.before("find", () => {}, { nme: "a" }), /no option "nme"/],
      [() => loose.clearHooks("fnd"), /event/],
      [() => loose.hooks({ args: 1 }), /name/],
      [() => loose.context("user"), /plain object/],
    ] as const)
      assert.throws(call, { name: "QueryError", message });
  });
});
