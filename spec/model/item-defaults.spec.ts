import assert from "node:assert/strict";
import { connect, Model, ObjectId, withRole } from "../../lib";
import { useDatabase } from "../support";

const LINE = { sku: String, qty: { type: Number, default: 1, required: true } };
const FIELDS = {
  lines: [{ sku: String, qty: { type: Number, default: 1 } }],
  boxes: [{ lines: [LINE] }],
  grid: [[LINE]],
  notes: [
    { _id: { type: ObjectId, default: () => new ObjectId() }, rank: { type: Number, default: 1, write: "admin" } },
  ],
};
const old = { sku: "old" };
const filled = { sku: "a", qty: 1 };

describe("the defaults of an array's items", () => {
  const test = useDatabase();
  const _id = new ObjectId();
  const rows = () => test.native.collection("carts");
  const row = () => rows().findOne({ _id }, { projection: { _id: 0 } });
  let Cart;
  beforeEach(() => {
    Cart = class Cart extends Model.define("carts", FIELDS) {};
  });

  // The item that was stored with no quantity gets none, since defaults never apply to what was loaded.
  const EDITS = {
    push: [{ lines: [old] }, (cart) => cart.lines.push({ sku: "a" }), { lines: [old, filled] }],
    unshift: [{ lines: [old] }, (cart) => cart.lines.unshift({ sku: "a" }), { lines: [filled, old] }],
    assignment: [{ lines: [old] }, (cart) => (cart.lines = [...cart.lines, { sku: "a" }]), { lines: [old, filled] }],
    "a push to a missing array": [{}, (cart) => (cart.lines ??= []).push({ sku: "a" }), { lines: [filled] }],
    "a push inside an item": [
      { boxes: [{ lines: [] }] },
      (cart) => cart.boxes[0].lines.push({ sku: "a" }),
      { boxes: [{ lines: [filled] }] },
    ],
    "a push of an item that has items": [
      { boxes: [] },
      (cart) => cart.boxes.push({ lines: [{ sku: "a" }] }),
      { boxes: [{ lines: [filled] }] },
    ],
    "a push to an array of arrays": [{ grid: [[]] }, (cart) => cart.grid[0].push({ sku: "a" }), { grid: [[filled]] }],
  };
  const bare = () =>
    class Basket {
      static collection_name = "carts";
      static fields = FIELDS;
    };
  for (const [kind, define] of Object.entries({ "an instance": () => Cart, "a bare constructor": bare })) {
    for (const [title, [stored, edit, expected]] of Object.entries(EDITS)) {
      it(`are given by ${title}, in ${kind}`, async () => {
        await rows().insertOne({ _id, ...stored });
        const cart = await connect().find(define()).one();
        edit(cart);
        await connect().save(cart);
        assert.deepEqual(await row(), expected);
      });
    }
  }

  it("are the same by $push, and by a push before the first save", async () => {
    const cart = new Cart({ _id, lines: [] });
    cart.lines.push({ sku: "a" });
    await cart.save();
    await Cart.update(cart, { $push: { lines: { sku: "a" } } });
    assert.deepEqual(await row(), { lines: [filled, filled] });
  });

  it("are given after fields", async () => {
    await rows().insertOne({ _id, lines: [old] });
    const cart = await Cart.find().fields("lines.sku").one();
    cart.lines.push({ sku: "a" });
    await cart.save();
    assert.deepEqual(await row(), { lines: [old, filled] });
  });

  it("are made once for each item, and the instance has them after the save", async () => {
    const cart = await Cart.create({ _id, notes: [] });
    cart.notes.push({}, {});
    await cart.save();
    const { notes } = await row();
    assert.equal(new Set(notes.map((note) => note._id?.toHexString())).size, 2);
    assert.deepEqual([cart.toJSON().notes, cart.changed()], [notes, false]);
  });

  it("are allowed to a role that may not write the field", async () => {
    const cart = await Cart.create({ _id, notes: [] });
    cart.notes.push({});
    await withRole("user", () => cart.save());
    assert.equal((await row()).notes[0].rank, 1);
  });

  it("replace neither null nor a value that was unset", async () => {
    const cart = await Cart.create({ _id, lines: [{ sku: "a" }] });
    delete cart.lines[0].qty;
    cart.lines.push({ sku: "b", qty: null });
    await cart.save();
    assert.deepEqual(await row(), { lines: [{ sku: "a" }, { sku: "b", qty: null }] });
  });
});
