import assert from "node:assert/strict";
import { connect, ConnectionError } from "../../lib";
import { failureOf } from "../pool/helpers";
import { assertUnknown, useRelay } from "./helpers";

describe("a connection that breaks while a command is still being sent", () => {
  const setup = useRelay({ replicaSet: true });
  const rows = () => connect().collection("rows");
  const stored = () => setup.test.native.collection("rows");
  // More than the system's buffers take.
  const text = "x".repeat(15_000_000);

  async function cut<T>(work: () => Promise<T>) {
    setup.relay.cutHalfWay();
    const result = await work();
    assert.equal(setup.relay.pendingCuts, 0);
    return result;
  }

  it("lets a read be sent again", async () => {
    await stored().insertOne({});
    assert.equal(
      await cut(() =>
        rows()
          .where({ text: { $ne: text } })
          .count(),
      ),
      1,
    );
  });

  it("lets an insert be sent again, alone and in a list", async () => {
    await cut(() => rows().insert({ text }));
    await cut(() => rows().insert([{ text }, {}]));
    assert.equal(await stored().countDocuments(), 3);
  });

  it("is a ConnectionError for a write that is not safe to repeat", async () => {
    const error = await cut(() => failureOf(rows().updateAll({}, { $set: { text } })));
    assert.ok(error instanceof ConnectionError, error);
    assertUnknown(error);
  });

  it("starts a transaction again", async () => {
    await stored().insertOne({ n: 0 });
    const work = async () => {
      await rows().update({}, { $inc: { n: 1 } });
      await rows().insert({ text });
    };
    await cut(() => connect().transaction(work));
    assert.deepEqual([await stored().countDocuments(), await stored().distinct("n")], [2, [1]]);
  });

  it("is not what the error of another socket means, in a driver function", async () => {
    const reset = Object.assign(new Error("read ECONNRESET"), { code: "ECONNRESET", syscall: "read" });
    await connect().transaction(async (db) => {
      assert.equal(await failureOf(db.driver(() => Promise.reject(reset))), reset);
      await rows().insert({});
    });
    assert.equal(await stored().countDocuments(), 1);
  });
});
