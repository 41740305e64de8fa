import assert from "node:assert/strict";
import { connect, PoolTimeoutError } from "../../lib";
import { useDatabase } from "../support";
import { assertIdle, failureOf, gate, range } from "./helpers";

describe("user code that has a pin's turn, and awaits what is queued behind it", () => {
  const test = useDatabase({ replicaSet: true, acquireTimeout: 300 });
  const rows = () => connect().collection("rows");

  for (const [what, takeTurn] of Object.entries({
    "a transaction": (work) => connect().transaction(work),
    "a driver function": (work) => connect().driver(work),
    "a hook": (work) => (connect().collection("hooked").before("count", work), connect().count("hooked")),
    "a hook in a transaction": (work) => {
      connect().collection("hooked").before("count", work);
      return connect().transaction((db) => db.count("hooked"));
    },
  })) {
    it(`fails with the cause, and does not hang, as ${what}`, async () => {
      await connect().pin(async () => {
        const begunOutside = rows()
          .count()
          .then(() => rows().insert({ _id: "never" }));
        const error = await failureOf(takeTurn(async () => void (await begunOutside)));
        assert.ok(error instanceof PoolTimeoutError, error);
        assert.match(error.message, /they wait for each other: await the promise first/);
        assert.equal(await rows().count(), 0);
      });
      assertIdle(connect());
    });
  }

  it("goes on where that is only the end of a nested pin", async () => {
    const counted = await connect().pin((db) => {
      const begunOutside = db.pin(() => rows().count());
      return db.transaction(() => begunOutside);
    });
    assert.equal(counted, 0);
    assertIdle(connect());
  });

  it("keeps those who come later behind it", async () => {
    const { open, opened } = gate();
    await connect().pin(async (db) => {
      const committing = db.transaction(() => opened.then(() => rows().insert({})));
      await assert.rejects(rows().count(), PoolTimeoutError);
      const later = rows().count();
      open();
      assert.equal(await later, 1);
      await committing;
    });
  });

  it("is not taken for a queue that is only slow", async () => {
    await test.failCommand(["insert"], { blockConnection: true, blockTimeMS: 400 }, { times: 3 });
    const insertTwo = () => Promise.all(range(2).map(() => rows().insert({})));
    const work = (db) => Promise.all([rows().insert({}), db.transaction(insertTwo), rows().count()]);
    assert.equal((await connect().pin(work))[2], 3);
  });
});
