import assert from "node:assert/strict";
import { connect, Model } from "../../lib";
import { moveAway, useDatabase } from "../support";
import { rowsByShard, shardByHand } from "./helpers";

describe("a collection whose chunk has moved and left orphans", () => {
  const test = useDatabase({ cluster: true });
  const SHOPS = ["a", "b", "y", "z"];

  async function withOrphans(declare) {
    class Total extends Model.define("totals", { _id: String, items: Number }) {}
    const fields = { shop: String, kind: String, n: Number, total_id: String };
    class Item extends Model.define("items", fields, { versioned: true, ...declare }) {}
    Item.counterCache(Total, { key: "total_id", field: "items", where: { kind: "x" } });
    await shardByHand(test, "items", { shop: 1 });
    await connect().sync([Total, Item]);
    await Total.create({ _id: "all" });
    await Item.create(SHOPS.map((shop) => ({ shop, kind: "x", n: 0, total_id: "all" })));
    await moveAway(test.client, `${test.name}.items`, { shop: "m" });
    assert.deepEqual((await rowsByShard(test, "items")).map(({ length }) => length).sort(), [2, 4]);
    return { Item, counted: async () => (await Total.byId("all")).items };
  }

  it("gives no value of an orphan from distinct, which works in a transaction too", async () => {
    const { Item } = await withOrphans({});
    await Item.updateAll({}, { $set: { kind: "new" } });
    assert.deepEqual(await Item.distinct("kind"), ["new"]);
    assert.deepEqual(await connect().transaction(() => Item.distinct("kind")), ["new"]);
  });

  for (const declare of [{}, { shardKey: { shop: 1 } }])
    for (const way of ["pin", "transaction"])
      it(`has each row written once in a ${way}, ${declare.shardKey ? "with" : "without"} a declared key`, async () => {
        const { Item, counted } = await withOrphans(declare);
        const run = (work) => connect()[way](work);
        for (const n of [1, 2]) {
          const { matched, modified } = await run(() => Item.updateAll({ kind: "x" }, { $inc: { n: 1 } }));
          assert.deepEqual([matched, modified], [4, 4]);
          assert.deepEqual(
            await Item.map((item) => [item.n, item._version]),
            SHOPS.map(() => [n, n + 1]),
          );
        }
        assert.equal(await test.native.collection("items.vermongo").countDocuments(), 8);

        await run(() => Item.updateAll({ shop: { $in: ["b", "y"] } }, { $set: { kind: "other" } }));
        assert.equal(await counted(), 2);
        assert.equal(await run(() => Item.remove({ kind: "x" })), 2);
        assert.deepEqual([await counted(), await Item.count()], [0, 2]);
      });
});
