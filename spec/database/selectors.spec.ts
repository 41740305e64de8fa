import assert from "node:assert/strict";
import { Binary, connect, Decimal128, Long, ObjectId, UUID } from "../../lib";
import { useDatabase } from "../support";
import { ids, rejectsQuery, seed, sent, stored, throwsQuery } from "./helpers";

const HEX = "65a1b2c3d4e5f60718293a4b";

describe("a selector", () => {
  const test = useDatabase();

  it("is a filter, an id or an array of ids", async () => {
    const posts = await seed(test);
    assert.deepEqual(await posts.find({ author: "ada" }).asc("_id").map("_id"), [1, 3, 5]);
    assert.deepEqual(await posts.find(4).map("_id"), [4]);
    assert.deepEqual(await posts.find([5, 2, 99]).asc("_id").map("_id"), [2, 5]);
  });

  it("finds an id of any type", async () => {
    const kinds = ["qc", "", 0, 2n ** 60n, new Date(5), new ObjectId(), new UUID(), Buffer.from("ab")];
    kinds.push(new Binary(Buffer.from("cd"), 128), Decimal128.fromString("1.5"), Long.fromNumber(7));
    const posts = await seed(
      test,
      kinds.map((_id, place) => ({ _id, place })),
    );
    for (const [place, id] of kinds.entries()) {
      assert.equal((await posts.one(id)).place, place);
      assert.equal((await posts.byId(id)).place, place);
    }
    assert.equal(await posts.count(kinds), kinds.length);
  });

  it("matches a hex id as that string or that ObjectId, but leaves a filter as it is", async () => {
    const posts = await seed(test, [{ _id: HEX }, { _id: new ObjectId(HEX) }, { _id: new ObjectId() }]);
    const { result, command } = await sent(test, () => posts.asc("_id").where(HEX).all());
    assert.deepEqual(ids(result), [HEX, new ObjectId(HEX)]);
    assert.deepEqual(command.filter, { _id: { $in: [HEX, new ObjectId(HEX)] } });
    assert.equal(await posts.count([HEX]), 2);
    assert.deepEqual(ids(await posts.all({ _id: HEX })), [HEX]);
    assert.deepEqual(ids(await posts.all(new ObjectId(HEX))), [new ObjectId(HEX)]);
  });

  it("matches nothing when it is an empty array", async () => {
    const posts = await seed(test);
    assert.deepEqual(await posts.all([]), []);
    assert.equal(await posts.remove([]), 0);
    assert.equal((await posts.updateAll([], { $set: { rank: 0 } })).matched, 0);
  });

  it("refuses undefined at any depth, names its path, and removes nothing", async () => {
    const posts = await seed(test);
    throwsQuery(() => posts.where({ owner: undefined }).remove(), /"owner" is undefined/);
    throwsQuery(() => posts.where({ $or: [{ a: 1 }, { b: { $in: [1, undefined] } }] }), /"\$or\.1\.b\.\$in\.1"/);
    throwsQuery(() => posts.where({ a: new Map([["b", undefined]]) }), /"a\.b" is undefined/);
    throwsQuery(() => posts.find(undefined), /selector is undefined/);
    await rejectsQuery(posts.remove({ owner: undefined }), /"owner"/);
    for (const call of ["one", "all", "count", "exists", "remove"])
      await rejectsQuery(posts[call](undefined), /selector is undefined/);
    await rejectsQuery(posts.distinct("author", undefined), /selector is undefined/);
    await rejectsQuery(connect().remove("posts", undefined), /selector is undefined/);
    assert.equal((await stored(test)).length, 5);
  });

  it("refuses null and other values that are no id", async () => {
    const posts = connect().collection("posts");
    for (const selector of [null, true, /a/, new Map(), new URLSearchParams("a=1"), Promise.resolve(1)])
      throwsQuery(() => posts.where(selector), /The selector is/);
    throwsQuery(() => posts.where([1, null]), /Item 1 of the selector is null/);
    throwsQuery(() => posts.where([{ $ne: null }]), /Item 0/);
    await rejectsQuery(posts.byId(null), /The id is null/);
    await rejectsQuery(posts.byId(undefined), /The id is undefined/);
  });

  it("refuses all else that BSON would drop from a filter", () => {
    const posts = connect().collection("posts");
    class Hidden {
      get owner() {
        return 1;
      }
    }
    throwsQuery(() => posts.where({ owner: () => 1 }), /"owner" is a function.*Call it/);
    throwsQuery(() => posts.where({ owner: Symbol("x") }), /"owner" is a symbol/);
    throwsQuery(() => posts.where({ [Symbol("or")]: [] }), /Symbol\(or\)/);
    throwsQuery(() => posts.where({ $or: [new Hidden()] }), /"\$or\.0" is a Hidden/);
    throwsQuery(() => posts.where({ tags: { $nin: new Set(["a"]) } }), /is a Set.*array/);
    throwsQuery(() => posts.where({ owner: { $ne: Promise.resolve(1) } }), /Await it/);
    throwsQuery(() => posts.where({ at: { $gt: new Date("soon") } }), /invalid Date/);
    throwsQuery(() => posts.where("author", "ada"), /Too many arguments/);
  });

  it("ANDs chained filters, on the same key too", async () => {
    const posts = await seed(test);
    const { result, command } = await sent(test, () =>
      posts
        .where({ rank: { $gt: 10 } })
        .where({ rank: { $lt: 40 }, author: "ada" })
        .all(),
    );
    assert.deepEqual(ids(result), [1]);
    assert.deepEqual(command.filter, { rank: { $gt: 10 }, author: "ada", $and: [{ rank: { $lt: 40 } }] });
    assert.equal(await posts.where({ author: "ada" }).where({ author: "bob" }).count(), 0);
    assert.deepEqual(await posts.where([1, 2]).where([2, 3]).map("_id"), [2]);
  });

  it("keeps both of two $and or $or lists", async () => {
    const posts = await seed(test, [
      { _id: 1, org: 1, open: true },
      { _id: 2, org: 1, open: false },
      { _id: 3, org: 2, open: true },
    ]);
    for (const key of ["$and", "$or"])
      assert.deepEqual(
        await posts
          .where({ [key]: [{ org: 1 }] })
          .where({ [key]: [{ open: true }] })
          .map("_id"),
        [1],
      );
  });

  it("leaves a malformed $and for the server to refuse", async () => {
    const posts = await seed(test);
    await assert.rejects(posts.where({ author: "ada" }).where({ $and: [] }).remove(), /non-?empty array/);
  });

  it("gives a pattern the flags that JavaScript does", async () => {
    const posts = await seed(test, [{ _id: 1, text: "A\nb" }]);
    assert.equal(await posts.count({ text: /a.b/is }), 1);
    assert.equal(await posts.count({ text: /a.b/gi }), 0);
  });
});

describe("request input", () => {
  const test = useDatabase();

  it("is compared as it is by whereEqual", async () => {
    const posts = await seed(test);
    const values = { "meta.lang": "en", tags: ["a", "b"] };
    const { result, command } = await sent(test, () => posts.whereEqual(values).all());
    assert.deepEqual(ids(result), [1]);
    assert.deepEqual(command.filter, { "meta.lang": "en", tags: { $eq: ["a", "b"] } });
    assert.equal(await posts.whereEqual({ author: /a/ }).count(), 0);
    assert.equal(await posts.whereEqual({ author: new Map([["$ne", null]]) }).count(), 0);
  });

  it("cannot bring an operator into whereEqual", () => {
    const posts = connect().collection("posts");
    throwsQuery(() => posts.whereEqual({ token: { $ne: null } }), /"token" holds the operator \$ne/);
    throwsQuery(() => posts.whereEqual({ a: [{ b: { $gt: 1 } }] }), /"a\.0\.b" holds/);
    throwsQuery(() => posts.whereEqual({ $where: "true" }), /field names/);
    throwsQuery(() => posts.whereEqual({ token: undefined }), /"token" is undefined/);
    throwsQuery(() => posts.whereEqual("token"), /plain object/);
    throwsQuery(() => posts.whereEqual({ a: 1 }, { b: 2 }), /Too many/);
  });

  it("is never read as a filter by byId", async () => {
    const posts = await seed(test, [{ _id: 1 }, { _id: "abc" }, { _id: { org: 1 } }]);
    for (const id of [{ $ne: null }, {}, [1], /a/, true]) assert.equal(await posts.byId(id), null);
    assert.deepEqual(await posts.byId({ org: 1 }), { _id: { org: 1 } });
    assert.equal(await posts.where({ open: true }).byId(1), null);
  });

  it("cannot make a field name into an operator or an expression", async () => {
    const posts = connect().collection("posts");
    for (const name of ["$where", "a.$", "", "a..b", "a\0", 5, { a: 1 }]) {
      for (const call of ["fields", "omit", "asc", "desc"]) throwsQuery(() => posts[call](name), /field names/);
      await rejectsQuery(posts.distinct(name), /field names/);
      await rejectsQuery(posts.map(name), /field names/);
    }
  });
});
