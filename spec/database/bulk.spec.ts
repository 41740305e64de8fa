import assert from "node:assert/strict";
import { connect, DuplicateKeyError, ObjectId } from "../../lib";
import { useDatabase } from "../support";
import { failure, ids, POSTS, rejectsQuery, seed, stored } from "./helpers";

const MARK = { $set: { marked: true } };

/** A bulk goes as one call to the driver, unless a behaviour needs each request's own result. */
const ROUTES = {
  together: (posts) => posts,
  "one by one": (posts) => (posts.versioned(), posts),
};

for (const [route, prepare] of Object.entries(ROUTES)) {
  describe(`bulk, sent ${route}`, () => {
    const test = useDatabase();

    for (const ordered of [true, false]) {
      it(`counts each kind of request, and gives ids by their request's place, with ordered: ${ordered}`, async () => {
        const posts = prepare(await seed(test));
        const fresh = { title: "new" };
        const requests = [
          { updateMany: { filter: { author: "ada" }, update: MARK } },
          { insertOne: { document: fresh } },
          { deleteOne: { filter: { _id: 2 } } },
          { updateOne: { filter: { _id: 7 }, update: MARK, upsert: true } },
          { insertOne: { document: { _id: 8 } } },
          { deleteMany: { filter: { author: "cyd" } } },
          { replaceOne: { filter: { _id: 9, org: 1 }, replacement: { v: 1 }, upsert: true } },
        ];
        const counts = await posts.bulk(requests, { ordered });
        assert.ok(fresh._id instanceof ObjectId);
        assert.deepEqual(counts, {
          insertedCount: 2,
          matchedCount: 3,
          modifiedCount: 3,
          deletedCount: 2,
          upsertedCount: 2,
          insertedIds: { 1: fresh._id, 4: 8 },
          upsertedIds: { 3: 7, 6: 9 },
        });
        assert.deepEqual(ids(await stored(test)), [1, 3, 5, 7, 8, 9, fresh._id]);
        assert.equal((await posts.one(9)).org, 1);
      });

      it(`says which requests took effect when one fails, with ordered: ${ordered}`, async () => {
        const posts = prepare(await seed(test));
        const requests = [
          { deleteOne: { filter: { _id: 5 } } },
          { insertOne: { document: { _id: 1 } } },
          { insertOne: { document: { _id: 6 } } },
        ];
        const error = await failure(posts.bulk(requests, { ordered }));
        assert.ok(error instanceof DuplicateKeyError);
        assert.deepEqual(error.stored, ordered ? [requests[0]] : [requests[0], requests[2]]);
        assert.deepEqual(ids(await stored(test)), ordered ? [1, 2, 3, 4] : [1, 2, 3, 4, 6]);
      });
    }

    it("stays inside its scope, even with an empty filter", async () => {
      const posts = prepare(await seed(test));
      assert.equal((await posts.where({ author: "ada" }).bulk([{ deleteMany: { filter: {} } }])).deletedCount, 3);
      assert.deepEqual(ids(await stored(test)), [2, 4]);
    });

    it("sends each request's collation and arrayFilters", async () => {
      const posts = prepare(await seed(test));
      const collation = { locale: "en", strength: 2 };
      const update = { $set: { "tags.$[tag]": "z" } };
      await posts.bulk([{ updateOne: { filter: { author: "BOB" }, update, collation, arrayFilters: [{ tag: "b" }] } }]);
      assert.deepEqual((await stored(test))[1].tags, ["z"]);
    });
  });
}

describe("bulk", () => {
  const test = useDatabase();

  it("sends nothing for no requests", async () => {
    const posts = connect().collection("posts");
    assert.deepEqual(await test.commands(async () => assert.equal((await posts.bulk([])).insertedCount, 0)), []);
  });

  it("stores nothing if one request is malformed", async () => {
    const posts = await seed(test);
    const first = { deleteOne: { filter: { _id: 1 } } };
    const malformed = [
      [null, /Request 1 of bulk must have exactly one/],
      [{ removeOne: {} }, /exactly one of/],
      [{ ...first, deleteMany: { filter: {} } }, /exactly one of/],
      [{ deleteMany: {} }, /filter of request 1/],
      [{ deleteMany: { filter: { owner: undefined } } }, /"owner" is undefined/],
      [{ deleteMany: { filter: {}, limit: 1 } }, /no option "limit"/],
      [{ updateOne: { filter: {}, update: { a: 1 } } }, /replaceOne/],
      [{ replaceOne: { filter: {}, replacement: {} } }, /empty replacement/],
      [{ insertOne: {} }, /must be an object/],
    ];
    for (const [request, pattern] of malformed) await rejectsQuery(posts.bulk([first, request]), pattern);
    await rejectsQuery(posts.bulk(first), /array of requests/);
    await rejectsQuery(posts.limit(1).bulk([first]), /sort, skip or limit/);
    assert.deepEqual(await stored(test), POSTS);
  });

  it("says that all took effect when only the write concern failed", async () => {
    const requests = [{ insertOne: { document: { _id: 1 } } }];
    await test.failCommand(["insert"], {
      writeConcernError: { code: 64, errmsg: "waiting for replication timed out" },
    });
    assert.deepEqual((await failure(connect().collection("posts").bulk(requests))).stored, requests);
    assert.deepEqual(await stored(test), [{ _id: 1 }]);
  });
});
