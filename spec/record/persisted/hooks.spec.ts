import assert from "node:assert/strict";
import { connect, persist, VetoError } from "../../../lib";
import { useDatabase } from "../../support";

describe("the hooks of an own class", () => {
  const test = useDatabase({ replicaSet: true });

  function shop() {
    class Buyer {
      name = "Ada";
    }
    class Order {
      n = 1;
      buyer = new Buyer();
    }
    persist(Buyer, { collection: "buyers" });
    persist(Order, { collection: "orders" });
    const [orders, buyers, heard] = [connect().collection(Order), connect().collection(Buyer), []];
    const listen = (rows, name = "") => {
      for (const event of ["save", "create", "destroy"])
        for (const kind of ["before", "after"]) rows[kind](event, () => heard.push(`${name}${kind} ${event}`));
    };
    return { Order, Buyer, orders, buyers, heard, listen };
  }
  const CREATING = ["before save", "before create", "after create", "after save"];

  it("run as a model's do", async () => {
    const { Order, orders, heard, listen } = shop();
    listen(orders);
    const order = await connect().save(new Order());
    assert.deepEqual(heard.splice(0), CREATING);
    await orders.insert(new Order());
    assert.deepEqual(heard.splice(0), CREATING);
    await orders.save(Object.assign(order, { n: 2 }));
    assert.deepEqual(heard.splice(0), ["before save", "after save"]);
    assert.deepEqual([await connect().remove(order), await orders.remove([order])], [1, 0]);
    assert.deepEqual(heard.splice(0), ["before destroy", "after destroy", "before destroy"]);
    assert.deepEqual([await orders.remove({ n: 1 }), heard], [1, []]);
  });

  it("store what a hook edits, and run for the objects that are saved along", async () => {
    const { Order, orders, buyers, heard, listen } = shop();
    listen(buyers);
    orders.before("save", (order, { context }) => (order.n = context.n));
    buyers.before("create", (buyer) => (buyer.name = "Bea"));
    await orders.context({ n: 7 }).save(new Order());
    const { n, buyer } = await orders.one();
    assert.deepEqual([n, buyer.name, heard], [7, "Bea", CREATING]);
  });

  it("store nothing when a guard refuses", async () => {
    const { Order, orders, buyers } = shop();
    const allow = orders.guard("create", () => false);
    await assert.rejects(orders.save(new Order()), VetoError);
    assert.deepEqual([await orders.count(), await buyers.count()], [0, 0]);
    allow();
    const order = await orders.save(new Order());
    orders.guard("destroy", () => false);
    await assert.rejects(orders.remove(order), VetoError);
    await assert.rejects(orders.remove([order, order._id]), /objects alone, or ids alone/);
    assert.equal(await test.native.collection("orders").countDocuments(), 1);
  });

  it("run after a load, once the references are there", async () => {
    const { Order, orders, buyers, heard } = shop();
    await orders.save(new Order());
    const stop = orders.afterLoad(async function (row) {
      heard.push([this.buyer.name, row.n]);
    });
    buyers.afterLoad(() => heard.push("buyer"));
    await orders.one();
    stop();
    await orders.one();
    assert.deepEqual(heard, [["Ada", 1], "buyer", "buyer"]);
  });

  it("are listed and cleared, and refused where there are no objects", () => {
    const { orders, listen } = shop();
    listen(orders);
    assert.deepEqual([orders.listHooks().length, orders.listHooks("save").length], [6, 2]);
    orders.clearHooks("save");
    assert.equal(orders.listHooks().length, 4);
    assert.throws(() => orders.before("validate", () => {}), /save/);
    assert.throws(() => orders.afterLoad("hook"), /function/);
    assert.throws(
      () =>
        connect()
          .collection("plain")
          .before("save", () => {}),
      /insert/,
    );
    assert.throws(
      () =>
        connect()
          .collection("plain")
          .afterLoad(() => {}),
      /transform\("load"/,
    );
  });
});
