import assert from "node:assert/strict";
import { connect } from "../../lib";
import { useDatabase } from "../support";

describe("the strict Stable API", () => {
  const test = useDatabase({ replicaSet: true, driver: { serverApi: { version: "1", strict: true } } });
  const rows = () => connect().collection("rows");

  it("has distinct, with the command's own answers", async () => {
    const values = [1, "b", "B", null, [], [2, [3], null], { b: 4 }, { b: [5, [6]] }, { b: null }, { 0: 7 }];
    const nested = [[{ b: 8 }, { b: [9] }, { c: 1 }, [{ b: 10 }]], [{ b: [{ c: 11 }, { c: [12] }] }]];
    const native = test.native.collection("rows");
    await native.insertMany([{ _id: -1 }, ...[...values, ...nested].map((a, _id) => ({ _id, a }))]);
    for (const path of ["a", "a.b", "a.b.c", "a.0", "a.1.b", "none"])
      assert.deepEqual(await rows().distinct(path), await native.distinct(path), path);
    assert.deepEqual(
      await rows()
        .where({ _id: { $gte: 0 } })
        .asc("_id")
        .limit(2)
        .distinct("a"),
      [1, "b"],
    );
    const collation = { locale: "en", strength: 2 };
    assert.equal((await rows().distinct("a", [1, 2], { collation })).length, 1);
  });

  it("lets a transaction go on after a first write that is too large to send", async () => {
    await connect().transaction(async () => {
      await assert.rejects(rows().insert({ text: "x".repeat(18 * 1024 * 1024) }), /16 MB/);
      await rows().insert({});
    });
    assert.equal(await rows().count(), 1);
  });
});
