import assert from "node:assert/strict";
import { AccessError, ConflictError, Model, ObjectId, withRole } from "../../../lib";
import { useDatabase } from "../../support";

const LINE = { sku: String, cost: { type: Number, read: "admin", write: "admin" } };
const FIELDS = { name: String, lines: [LINE], box: { lines: [LINE] }, orders: [{ lines: [LINE] }] };
const lines = [{ sku: "a" }];
const push = (holder) => (holder.lines ??= []).push({ sku: "a" });

describe("the first item of an array whose items have a guarded field, under a role", () => {
  const test = useDatabase();
  const _id = new ObjectId();
  const rows = () => test.native.collection("carts");
  const row = () => rows().findOne({ _id }, { projection: { _id: 0 } });
  const asUser = (work) => withRole("user", work);
  let Cart;
  beforeEach(() => {
    Cart = class Cart extends Model.define("carts", FIELDS) {};
  });

  const CASES = {
    "pushed to a missing array": [{}, push, { lines }],
    "pushed to an empty array": [{ lines: [] }, push, { lines }],
    "pushed where the row has null": [{ lines: null }, push, { lines }],
    "assigned in an array": [{}, (cart) => (cart.lines = lines), { lines }],
    "pushed in a missing object": [{}, (cart) => push((cart.box ??= {})), { box: { lines } }],
    "pushed in an item": [{ orders: [{}] }, (cart) => push(cart.orders[0]), { orders: [{ lines }] }],
  };
  for (const [title, [stored, edit, expected]] of Object.entries(CASES)) {
    for (const role of ["user", "admin"]) {
      it(`is stored when it is ${title}, loaded as ${role}`, async () => {
        await rows().insertOne({ _id, ...stored });
        const cart = await withRole(role, () => Cart.one());
        await asUser(() => (edit(cart), cart.save()));
        assert.deepEqual(await row(), expected);
      });
    }
  }

  it("is refused if it has the guarded field", async () => {
    await rows().insertOne({ _id });
    await assert.rejects(
      asUser(async () => (await Cart.one()).update({ lines: [{ cost: 1 }] })),
      AccessError,
    );
    assert.deepEqual(await row(), {});
  });

  const theirs = [{ sku: "b", cost: 5 }];
  async function assertSpares(cart) {
    const expected = await asUser(() => (push(cart), cart.save())).then(
      () => [...theirs, ...lines],
      (error) => (error instanceof ConflictError || error instanceof AccessError ? theirs : Promise.reject(error)),
    );
    assert.deepEqual(await row(), { lines: expected });
  }

  it("wipes no items that another writer has stored since", async () => {
    await rows().insertOne({ _id });
    const cart = await asUser(() => Cart.one());
    await rows().updateOne({ _id }, { $set: { lines: theirs } });
    await assertSpares(cart);
  });

  it("wipes no items that a projection left out", async () => {
    await rows().insertOne({ _id, lines: theirs });
    await assertSpares(await asUser(() => Cart.find().fields("name").one()));
  });
});
