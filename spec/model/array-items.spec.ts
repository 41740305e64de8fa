import assert from "node:assert/strict";
import { connect, Model, ObjectId } from "../../lib";
import { useDatabase } from "../support";

const LINE = { _id: Number, sku: String, qty: Number, size: { width: Number } };
const FIELDS = { lines: [LINE], boxes: [{ name: String, lines: [LINE] }], grid: [[LINE]] };
const [a, b, c] = ["a", "b", "c"].map((sku) => ({ sku, qty: 1, size: { width: 1, unit: sku }, note: sku }));
const [one, two, three] = [a, b, c].map((line, place) => ({ _id: place + 1, ...line }));
const copy = (line) => ({ ...line });
const five = (line) => ({ ...line, qty: 5 });

// The stored items, what is assigned in their place, and the items that are then stored.
const CASES = {
  "one item is made anew": [[a, b, c], (lines) => lines.map((l) => (l.sku === "b" ? five(l) : l)), [a, five(b), c]],
  "all are made anew and edited": [[a, b, c], (lines) => lines.map(five), [a, b, c].map(five)],
  "copies are reversed": [[a, b, c], (lines) => lines.map(copy).reverse(), [c, b, a]],
  "copies are filtered": [[a, b, c], (lines) => lines.map(copy).slice(1), [b, c]],
  "copies follow a new item": [[a, b], (lines) => [{ sku: "z" }, ...lines.map(copy)], [{ sku: "z" }, a, b]],
  "they come back from JSON, reversed": [[a, b, c], (lines) => JSON.parse(JSON.stringify(lines)).reverse(), [c, b, a]],
  "two copies swap, and the one between is edited": [
    [a, b, c],
    (lines) => [copy(lines[2]), five(lines[1]), copy(lines[0])],
    [c, five(b), a],
  ],
  "a new item stands where one that has moved was": [
    [a, b],
    (lines) => [{ sku: "z" }, copy(lines[0])],
    [{ sku: "z" }, a],
  ],
  "copies of items that look alike keep their order": [
    [a, { ...a, note: "again" }, b],
    (lines) => [lines[2], lines[0], lines[1]].map(copy),
    [b, a, { ...a, note: "again" }],
  ],
  "copies with an _id are edited and reversed": [
    [one, two, three],
    (lines) => lines.map(five).reverse(),
    [three, two, one].map(five),
  ],
  "copies with an _id are edited and filtered": [[one, two, three], (lines) => [five(lines[2])], [five(three)]],
  "an item with another _id takes the place of one": [
    [one, two],
    (lines) => [lines[0], { _id: 9, sku: "z" }],
    [one, { _id: 9, sku: "z" }],
  ],
};

describe("the undeclared fields of an array's items stay with their own item", () => {
  const test = useDatabase();
  const _id = new ObjectId();
  const rows = () => test.native.collection("carts");
  const row = () => rows().findOne({ _id }, { projection: { _id: 0 } });
  const model = () => class Cart extends Model.define("carts", FIELDS) {};
  const bare = () =>
    class Cart {
      static collection_name = "carts";
      static fields = FIELDS;
    };

  const assign = (cart, remake) => connect().save(Object.assign(cart, { lines: remake(cart.lines) }));
  const ROUTES = {
    assignment: [model, (lines) => ({ lines }), assign],
    update: [model, (lines) => ({ lines }), (cart, remake) => cart.update({ lines: remake(cart.lines) })],
    splice: [
      model,
      (lines) => ({ lines }),
      (cart, remake) => (cart.lines.splice(0, 9, ...remake(cart.lines)), cart.save()),
    ],
    "an array in an item": [
      model,
      (lines) => ({ boxes: [{ name: "x", lines, note: "x" }] }),
      (cart, remake) => cart.update({ boxes: cart.boxes.map((box) => ({ ...box, lines: remake(box.lines) })) }),
    ],
    "an array of arrays": [
      model,
      (lines) => ({ grid: [lines] }),
      (cart, remake) => cart.update({ grid: cart.grid.map(remake) }),
    ],
    "a bare constructor": [bare, (lines) => ({ lines }), assign],
  };

  for (const [route, [define, holding, save]] of Object.entries(ROUTES)) {
    for (const [title, [stored, remake, expected]] of Object.entries(CASES)) {
      it(`by ${route}, when ${title}`, async () => {
        await rows().insertOne({ _id, ...holding(stored) });
        await save(await connect().find(define()).one(), remake);
        assert.deepEqual(await row(), holding(expected));
      });
    }
  }

  it("over several saves of one instance", async () => {
    await rows().insertOne({ _id, lines: [a, b, c] });
    const cart = await model().one();
    await assign(cart, (lines) => lines.map(copy).reverse());
    await assign(cart, (lines) => lines.with(0, five(lines[0])));
    await assign(cart, (lines) => lines.map(copy).slice(0, 2));
    assert.deepEqual(await row(), { lines: [five(c), b] });
  });
});
