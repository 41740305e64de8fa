import assert from "node:assert/strict";
import { connect, Model } from "../../lib";
import { failureOf, numbered, range } from "../pool/helpers";
import { useDatabase } from "../support";
import { assertUnknown, useRelay } from "./helpers";

const INC = { $inc: { n: 1 } };
const rows = () => connect().collection("rows");

describe("a write of several commands or rows", () => {
  const { test, losing } = useRelay();
  const native = () => test.native.collection("rows");

  it("is unknown when a versioned updateAll loses its cursor", async () => {
    await native().insertMany(numbered(2500));
    assertUnknown(await losing("getMore", () => failureOf(rows().versioned().updateAll({}, INC))));
    assert.equal(await native().countDocuments({ n: 1 }), 1000);
  });

  it("is unknown when the second part of a window is refused", async () => {
    await native().insertMany(numbered(10_001));
    await test.failCommand(["delete"], { errorCode: 13 }, { skip: 1 });
    assertUnknown(await failureOf(rows().limit(20_000).remove({ all: true })));
    assert.equal(await native().countDocuments(), 1);
  });

  for (const [route, write] of Object.entries({
    updateAll: () => rows().updateAll([0, 1], INC),
    "a versioned updateAll": () => rows().versioned().updateAll([0, 1], INC),
    "a bulk": () => rows().bulk([{ updateMany: { filter: {}, update: INC } }]),
    "a model": () => Model.define("rows", { _id: Number, n: Number }).updateAll({}, INC),
  })) {
    it(`is unknown when ${route} meets a duplicate half way`, async () => {
      await native().insertMany([0, 5, 6].map((n, _id) => ({ _id, n })));
      await native().createIndex({ n: 1 }, { unique: true });
      assertUnknown(await failureOf(write()));
      assert.equal((await native().findOne({ _id: 0 })).n, 1);
    });
  }

  it("is not unknown when its only row is refused, though that was archived", async () => {
    await native().insertOne({ _id: 1, n: "text" });
    assert.equal((await failureOf(rows().versioned().update(1, INC))).outcome, undefined);
  });

  it("lists the requests of a bulk that were answered before a loss", async () => {
    const requests = [{ insertOne: { document: { _id: 1 } } }, { deleteOne: { filter: { _id: 2 } } }];
    const error = await losing("delete", () => failureOf(rows().bulk(requests)));
    assertUnknown(error);
    assert.deepEqual(error.stored, [requests[0]]);
  });

  for (const [what, command, declare] of [
    ["counter", "update", (Row, Post) => Row.counterCache(Post, { key: "post_id" })],
    ["list of copies", "update", (Row, Post) => Post.embeds(Row, { at: "rows", key: "post_id", fields: ["post_id"] })],
    ["copy", "find", (Row, Post) => Row.embeds(Post, { at: "post", fields: ["title"] })],
  ] as const) {
    it(`lists a row whose ${what} could not follow, and leaves its instance stored`, async () => {
      const Post = Model.define("posts", { title: String });
      const Row = Model.define("rows", { post_id: String });
      declare(Row, Post);
      const post = await Post.create({ title: "a" });
      const row = new Row({ post_id: post.id, ...(what === "copy" && { post }) });
      await test.failCommand([command], { errorCode: 13 }, what === "copy" ? { skip: 1 } : "alwaysOn");
      const error = await failureOf(Row.insert([row]));
      assertUnknown(error);
      assert.deepEqual([error.stored, row.isNew, await native().countDocuments()], [[row], false, 1]);
    });
  }
});

describe("a write concern that is not met", () => {
  const test = useDatabase({ replicaSet: true });
  const W5 = { writeConcern: { w: 5 } };
  const storedIds = () => test.native.collection("rows").distinct("_id");

  it("lists the rows of a list, which are there, and not a duplicate among them", async () => {
    const given = [{ _id: 1 }, { _id: 1 }, { _id: 2 }];
    const error = await failureOf(rows().insert(given, { ...W5, ordered: false }));
    assert.deepEqual([error.code, error.outcome, await storedIds()], [100, "unknown", [1, 2]]);
    assert.deepEqual(error.stored, [given[0], given[2]]);
  });

  it("lists each caller's row of a batch", async () => {
    test.configure({ driver: W5 });
    const errors = await Promise.all(numbered(2).map((row) => failureOf(rows().insert(row))));
    assert.deepEqual(
      errors.flatMap(({ stored }) => stored),
      numbered(2),
    );
  });

  it("does not hide that a single row was refused", async () => {
    await rows().insert({ _id: 1 });
    const error = await failureOf(rows().insert({ _id: 1 }, W5));
    assert.deepEqual([error.code, error.outcome, error.stored], ["DUPLICATE_KEY", undefined, []]);
  });

  it("lists only those requests of a bulk that the driver went on to send", async () => {
    await rows().insert({ _id: 1 });
    const requests = [{ deleteOne: { filter: { _id: 1 } } }, { insertOne: { document: { _id: 2 } } }];
    const error = await failureOf(rows().bulk(requests, { ...W5, ordered: false }));
    assert.deepEqual([error.stored, error.outcome, await storedIds()], [[requests[1]], "unknown", [1, 2]]);
  });

  it("makes an update unknown", async () => {
    await rows().insert({ _id: 1, n: 0 });
    assertUnknown(await failureOf(rows().update(1, INC, W5)));
  });
});

describe("refusals that are too long for one reply", () => {
  const test = useDatabase();
  const isValid = (n: number) => n % 200 === 7;
  const documents = (idOf?: (n: number) => unknown) =>
    range(1000).map((n) => ({ ...(idOf && { _id: idOf(n) }), n: isValid(n) ? n : "text" }));
  function refuseWith(length: number) {
    const properties = { n: { bsonType: "int", description: "x".repeat(length) } };
    return test.native.createCollection("rows", { validator: { $jsonSchema: { properties } } });
  }

  for (const [whose, idOf] of [
    ["our", undefined],
    ["their own", Number],
  ] as const) {
    it(`give each caller in a batch its own result, with ${whose} ids`, async () => {
      await refuseWith(18_000);
      const results = await Promise.allSettled(documents(idOf).map((row) => rows().insert(row)));
      assert.deepEqual(
        results.map(({ reason }) => reason && [reason.code, reason.outcome]),
        range(1000).map((n) => (isValid(n) ? undefined : [121, undefined])),
      );
      assert.equal(await rows().count(), 5);
    });
  }

  for (const [what, length] of Object.entries({ "hangs up": 18_000, "gives an error": 70_000 })) {
    it(`do not hide the rows of a list that were stored, where the server ${what}`, async () => {
      await refuseWith(length);
      const given = documents();
      const error = await failureOf(rows().insert(given, { ordered: false }));
      assert.deepEqual([error.code, error.outcome], [121, undefined]);
      assert.deepEqual(
        error.stored,
        given.filter((_, n) => isValid(n)),
      );
    });
  }

  it("leave a list unknown, where a row under its caller's id may be older", async () => {
    await refuseWith(70_000);
    assertUnknown(await failureOf(rows().insert(documents(Number), { ordered: false })));
  });

  it("leave a bulk unknown", async () => {
    await refuseWith(70_000);
    const requests = documents().map((document) => ({ insertOne: { document } }));
    assertUnknown(await failureOf(rows().bulk(requests, { ordered: false })));
  });
});
