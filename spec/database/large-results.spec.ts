import assert from "node:assert/strict";
import { connect } from "../../lib";
import { MONITORED, range, sentCommands } from "../pool/helpers";
import { useDatabase } from "../support";

const READS = {
  find: (rows) => rows.all(),
  aggregate: (rows) => rows.aggregate([{ $set: { seen: true } }]),
};

for (const [name, read] of Object.entries(READS))
  describe(`a result of ${name} that takes more than one reply`, () => {
    const test = useDatabase({ ...MONITORED, replicaSet: true });
    const ids = async () => (await read(connect().find("rows").asc("_id"))).map(({ _id }) => _id);

    beforeEach(() =>
      test.native.collection("rows").insertMany(range(5).map((_id) => ({ _id, text: "x".repeat(5e6) }))),
    );

    it("is read to its end", async () => {
      const sent = await sentCommands(connect());
      assert.deepEqual(await ids(), range(5));
      assert.deepEqual(
        sent.map(({ commandName }) => commandName),
        [name, "getMore"],
      );
      assert.equal(await test.openCursors(), 0);
    });

    it("is read in the pin's session, after its writes", async () => {
      const sent = await sentCommands(connect());
      await connect().pin(async (db) => {
        await db.insert("rows", { _id: 5 });
        assert.deepEqual(await ids(), range(6));
      });
      const [insert, first, getMore] = sent.map(({ command }) => command);
      assert.deepEqual([first.lsid, getMore.lsid], [insert.lsid, insert.lsid]);
      assert.ok(first.readConcern.afterClusterTime);
    });

    it("is read again if its cursor is lost, as on a new primary", async () => {
      await test.failCommand(["getMore"], { errorCode: 43 });
      assert.deepEqual(await ids(), range(5));
    });

    it("leaves no cursor behind when it fails", async () => {
      await test.failCommand(["getMore"], { errorCode: 2 });
      await assert.rejects(ids(), { code: 2 });
      assert.equal(await test.openCursors(), 0);
    });
  });
