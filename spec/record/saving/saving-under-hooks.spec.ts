import assert from "node:assert/strict";
import { ConflictError, connect, Model, ObjectId, persist, QueryError } from "../../../lib";
import { useDatabase } from "../../support";

const FIELDS = { name: String, pin: String, lines: [{ sku: String, qty: Number, url: String }] };
const lines = () => ["a", "b", "c"].map((sku) => ({ sku, qty: 1 }));
const eachLine = (edit) => (row) => ({ ...row, lines: row.lines?.map(edit) });

describe("saves on a collection whose hooks change the rows", () => {
  const test = useDatabase();
  const _id = new ObjectId();
  const rows = () => test.native.collection("carts");
  const row = () => rows().findOne({ _id }, { projection: { _id: 0 } });
  const summary = async () => (await row()).lines.map(({ sku, qty }) => `${sku.toLowerCase()}${qty}`).join(" ");
  let Cart;
  beforeEach(() => {
    Cart = class Cart extends Model.define("carts", FIELDS) {};
  });

  async function editTwice(cart) {
    cart.lines.push({ sku: "d", qty: 1 });
    await connect().save(cart);
    cart.lines[3].qty = 9;
    await connect().save(cart);
    cart.lines.shift();
    await connect().save(cart);
    assert.equal(await summary(), "b1 c1 d9");
  }

  let signed = 0;
  const HOOKS = {
    "a store with no load": () =>
      Cart.transform(
        "store",
        eachLine((line) => ({ ...line, sku: line.sku.toUpperCase() })),
      ),
    "a load that differs each time": () =>
      Cart.transform(
        "load",
        eachLine((line) => ({ ...line, url: `u${++signed}` })),
      ),
    "an after hook of find": () => Cart.after("find", (found) => found.forEach((one) => (one.lines[1].seen = true))),
    "an update hook that stamps new items": () =>
      Cart.before("update", ({ $push }) => $push?.lines.$each.forEach((line) => (line.at = new Date()))),
  };
  for (const [title, declare] of Object.entries(HOOKS)) {
    for (const origin of ["created", "loaded"]) {
      it(`take ${title} for no other writer, once ${origin}`, async () => {
        declare();
        const made = await Cart.create({ _id, lines: lines() });
        await editTwice(origin === "created" ? made : await Cart.one());
      });
    }

    it(`still notice another writer beside ${title}`, async () => {
      declare();
      await Cart.create({ _id, lines: lines() });
      const cart = await Cart.one();
      await rows().updateOne({ _id }, { $pop: { lines: -1 } });
      cart.lines[1].qty = 9;
      await assert.rejects(cart.save(), ConflictError);
      assert.equal(await summary(), "b1 c1");
    });
  }

  it("take an insert hook for no other writer of an own object", async () => {
    class Basket {}
    persist(Basket, { collection: "carts" });
    Cart.before("insert", (cart) => cart.lines.forEach((line) => (line.at = new Date())));
    await editTwice(await connect().save(Object.assign(new Basket(), { _id, lines: lines() })));
  });

  for (const [title, change] of Object.entries({ reorders: "toReversed", filters: "slice" })) {
    it(`edit no wrong item where a load ${title} the items`, async () => {
      await Cart.create({ _id, lines: lines() });
      Cart.transform("load", (cart) => ({ ...cart, lines: cart.lines[change](1) }));
      const cart = await Cart.one();
      cart.lines[0].qty = 9;
      await assert.rejects(cart.save(), ConflictError);
      assert.equal(await summary(), "a1 b1 c1");
    });
  }

  it("keep a lock's condition where a transform stores the array under another key", async () => {
    const Locked = Model.define("carts", FIELDS, { lock: true, name: "Locked" });
    let rival = async () => {};
    Locked.transform(
      "store",
      async ({ lines, ...rest }) => (await rival(), { ...rest, packed: JSON.stringify(lines) }),
    );
    Locked.transform("load", ({ packed, ...rest }) => ({ ...rest, lines: JSON.parse(packed) }));
    const cart = await Locked.create({ _id, lines: lines() });
    cart.lines[0].qty = 2;
    assert.equal((await test.commands(() => cart.save())).length, 2);
    rival = () => rows().updateOne({ _id }, { $inc: { _version: 1 } });
    cart.lines[0].qty = 3;
    await assert.rejects(cart.save(), ConflictError);
    assert.equal(JSON.parse((await row()).packed)[0].qty, 2);
  });

  describe("with a store transform", () => {
    const edit = async (stored, values) => {
      await rows().insertOne({ _id, ...stored });
      await (await Cart.one()).update(values);
    };

    it("convert a row from before it whole", async () => {
      Cart.transform("store", (cart) => ({ ...cart, pin: `E${cart.pin}`, form: 2 }));
      Cart.transform("load", ({ form, ...cart }) => (form ? { ...cart, pin: cart.pin.slice(1) } : cart));
      await edit({ pin: "1", name: "a" }, { pin: "2" });
      assert.deepEqual(await row(), { pin: "E2", name: "a", form: 2 });
    });

    it("leave no old value in clear beside the one that it renames", async () => {
      Cart.transform("store", ({ pin, ...cart }) => ({ ...cart, hidden: `E${pin}` }));
      Cart.transform("load", ({ hidden, ...cart }) => (hidden ? { ...cart, pin: hidden.slice(1) } : cart));
      await edit({ pin: "1" }, { pin: "2" });
      assert.deepEqual(await row(), { hidden: "E2" });
    });

    it("store the edit that makes a row fit for it, and name the cause otherwise", async () => {
      Cart.transform("store", (cart) => ({ ...cart, name: cart.name.toLowerCase() }));
      await assert.rejects(
        edit({ pin: "1" }, { pin: "2" }),
        (error) => error instanceof QueryError && error.cause instanceof TypeError,
      );
      await (await Cart.one()).update({ name: "ADA" });
      assert.deepEqual(await row(), { pin: "1", name: "ada" });
    });
  });
});
