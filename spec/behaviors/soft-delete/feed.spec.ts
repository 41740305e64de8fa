import assert from "node:assert/strict";
import { connect, Model } from "../../../lib";
import { useDatabase } from "../../support";

describe("soft delete and feeds", () => {
  const test = useDatabase({ replicaSet: true });
  const KINDS = {
    collection: () => connect().collection("rows").softDelete().versioned(),
    model: () => Model.define("rows", { _id: Number, n: Number }, { softDelete: true, versioned: true }),
  };
  const create = (enabled) => test.native.createCollection("rows", { changeStreamPreAndPostImages: { enabled } });

  /** Gives what a write was heard as. A row that follows it shows that nothing more is to come. */
  async function listen(scope, options?) {
    const events = (await scope.watch(options))[Symbol.asyncIterator]();
    let last = 100;
    return async (write) => {
      await write();
      await test.native.collection("rows").insertOne({ _id: ++last, n: 1 });
      const heard = [];
      for (;;) {
        const { type, id, document } = (await events.next()).value;
        if (id === last) return heard.join();
        assert.equal(document === null, type === "remove");
        heard.push(`${type} ${id}`);
      }
    };
  }

  for (const [kind, declare] of Object.entries(KINDS)) {
    for (const images of [false, true]) {
      it(`reports the rows of a ${kind} as they come and go, ${images ? "with" : "without"} images`, async () => {
        await create(images);
        const rows = declare();
        const heardOf = await listen(rows);
        assert.equal(await heardOf(() => rows.insert({ _id: 1, n: 1 })), "insert 1");
        assert.equal(await heardOf(() => rows.update(1, { $inc: { n: 1 } })), "update 1");
        assert.equal(await heardOf(() => rows.remove(1)), "remove 1");
        assert.equal(await heardOf(() => rows.onlyDeleted().updateAll({ $inc: { n: 1 } })), "");
        assert.equal(await heardOf(() => rows.undelete(1)), "insert 1");
        assert.equal(await heardOf(() => rows.remove(1)), "remove 1");
        assert.equal(await heardOf(() => rows.restore(1)), images ? "insert 1" : "update 1");
        assert.equal(await heardOf(() => rows.remove(1)), "remove 1");
        assert.equal(await heardOf(() => rows.purge(1)), images ? "" : "remove 1");
        assert.equal(await heardOf(() => rows.insert({ _id: 2, deleted_at: null })), "insert 2");
        assert.equal(await heardOf(() => rows.withDeleted().where(2).purge()), "remove 2");
      });
    }
  }

  it("shows the stored writes under withDeleted", async () => {
    await create(true);
    const rows = KINDS.collection();
    await rows.insert({ _id: 1 });
    const heardOf = await listen(rows.withDeleted());
    assert.equal(await heardOf(() => rows.remove(1)), "update 1");
    assert.equal(await heardOf(() => rows.purge(1)), "remove 1");
  });

  it("tests a marked row against the filter only when asked to", async () => {
    await create(true);
    const rows = KINDS.collection();
    await rows.insert([1, 2].map((n) => ({ _id: n, n })));
    const matching = await listen(rows.where({ n: 1 }), { removals: "matching" });
    assert.equal(await matching(() => rows.remove([1, 2])), "remove 1");
    assert.equal(await matching(() => rows.undelete([1, 2])), "insert 1");
    await rows
      .withDeleted()
      .where({ _id: { $gt: 100 } })
      .purge();
    const all = await listen(rows.where({ n: 1 }));
    assert.equal(await all(() => rows.remove(2)), "remove 2");
  });
});
