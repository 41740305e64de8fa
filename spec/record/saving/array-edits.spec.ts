import assert from "node:assert/strict";
import { ConflictError, connect, Model, ObjectId, persist, withRole } from "../../../lib";
import { useDatabase } from "../../support";

const LINE = { sku: String, qty: Number, cost: { type: Number, read: "admin" }, parts: [{ sku: String, qty: Number }] };
const FIELDS = { tags: [String], grid: [[Number]], box: { tags: [String] }, lines: [LINE], extra: Object };
const [a, b, c, d] = ["a", "b", "c", "d"].map((sku) => ({ sku, qty: 1 }));
const nine = (line) => ({ ...line, qty: 9 });

describe("two writers of one array", () => {
  const test = useDatabase({ replicaSet: true });
  const _id = new ObjectId();
  const rows = () => test.native.collection("carts");
  const row = () => rows().findOne({ _id }, { projection: { _id: 0 } });

  const model = (options?) => class Cart extends Model.define("carts", FIELDS, options) {};
  const KINDS = {
    "an instance": model,
    "a persisted class": () => {
      class Cart {}
      persist(Cart, { collection: "carts" });
      return Cart;
    },
    "a bare constructor": () =>
      class Cart {
        static collection_name = "carts";
        static fields = FIELDS;
      },
  };

  /** Loads the row twice, saves one edit, and gives the other object with its edit yet to be saved. */
  async function race(scope, stored, first, second) {
    await rows().insertOne({ _id, ...stored });
    const [one, two] = [await scope.byId(_id), await scope.byId(_id)];
    first(one);
    second(two);
    await connect().save(one);
    return two;
  }

  async function conflicts(save) {
    const before = await row();
    await assert.rejects(save, ConflictError);
    assert.deepEqual(await row(), before);
  }

  const lines = { lines: [a, b, c] };
  const tags = { tags: ["a", "b"] };
  const shift = (cart) => cart.lines.shift();
  const editB = (cart) => (cart.lines[1].qty = 9);
  const alike = [1, 2, 3].map((note) => ({ ...a, note }));

  // The stored row, the edit that is saved first, and the one that is saved later.
  const RISKY = {
    "an edit after a shift": [lines, shift, editB],
    "an edit after an unshift": [lines, (cart) => cart.lines.unshift(d), editB],
    "an edit after a reversal": [lines, (cart) => cart.lines.reverse(), (cart) => (cart.lines[0].qty = 9)],
    "an edit of an item that has gone": [lines, (cart) => cart.lines.splice(1, 1), editB],
    "an unset after a shift": [lines, shift, (cart) => delete cart.lines[1].qty],
    "an edit among items that differ only in an undeclared field": [{ lines: alike }, shift, editB],
    "two edits of one item": [lines, (cart) => (cart.lines[1].sku = "z"), editB],
    "an edit in an inner array that has shifted": [
      { lines: [{ parts: [a, b, c] }] },
      (cart) => cart.lines[0].parts.shift(),
      (cart) => (cart.lines[0].parts[1].qty = 9),
    ],
    "an append inside an item that has moved": [
      { lines: [a, b, c].map((line) => ({ ...line, parts: [] })) },
      shift,
      (cart) => cart.lines[1].parts.push(d),
    ],
    "an edit in an array of arrays": [
      { grid: [[1], [2], [3]] },
      (cart) => cart.grid.shift(),
      (cart) => cart.grid[1].push(9),
    ],
    "an edit in an array of no declared type": [
      { extra: lines },
      (cart) => shift(cart.extra),
      (cart) => editB(cart.extra),
    ],
    "a shift after an edit": [lines, editB, shift],
    "a shift after an append": [tags, (cart) => cart.tags.push("c"), (cart) => cart.tags.shift()],
    "a shift after an append, in a nested object": [
      { box: tags },
      (cart) => cart.box.tags.push("c"),
      (cart) => cart.box.tags.shift(),
    ],
    "a reversal after an append": [tags, (cart) => cart.tags.push("c"), (cart) => cart.tags.reverse()],
    "a new value for an item after an append": [tags, (cart) => cart.tags.push("c"), (cart) => (cart.tags[0] = "z")],
    "an emptying after an append": [tags, (cart) => cart.tags.push("c"), (cart) => cart.tags.splice(0)],
  };

  const SAFE = {
    "two appends": [tags, (cart) => cart.tags.push("c"), (cart) => cart.tags.push("d"), { tags: ["a", "b", "c", "d"] }],
    "an append after a shift": [lines, shift, (cart) => cart.lines.push(d), { lines: [b, c, d] }],
    "an append after an edit": [lines, editB, (cart) => cart.lines.push(d), { lines: [a, nine(b), c, d] }],
    "an edit after an append": [lines, (cart) => cart.lines.push(d), editB, { lines: [a, nine(b), c, d] }],
    "an edit with an append, after an append": [
      { lines: [a, b] },
      (cart) => cart.lines.push(c),
      (cart) => (editB(cart), cart.lines.push(d)),
      { lines: [a, nine(b), c, d] },
    ],
    "edits of different items": [lines, (cart) => (cart.lines[0].qty = 9), editB, { lines: [nine(a), nine(b), c] }],
    "a shift after a change to another array": [
      { ...tags, ...lines },
      (cart) => cart.tags.push("c"),
      shift,
      { tags: ["a", "b", "c"], lines: [b, c] },
    ],
  };

  for (const [kind, define] of Object.entries(KINDS)) {
    describe(`through ${kind}`, () => {
      for (const [title, [stored, first, second]] of Object.entries(RISKY)) {
        it(`${title} is a ConflictError, and stores nothing`, async () => {
          const late = await race(connect().find(define()), stored, first, second);
          await conflicts(() => connect().save(late));
        });
      }

      for (const [title, [stored, first, second, expected]] of Object.entries(SAFE)) {
        it(`${title}: both saves survive`, async () => {
          await connect().save(await race(connect().find(define()), stored, first, second));
          assert.deepEqual(await row(), expected);
        });
      }

      it("an array that was assigned wins", async () => {
        const append = (cart) => (cart.tags.push("c"), cart.lines.push(d));
        const assign = (cart) => Object.assign(cart, { tags: ["z"], lines: cart.lines.filter(({ sku }) => sku > "a") });
        await connect().save(await race(connect().find(define()), { ...tags, ...lines }, append, assign));
        assert.deepEqual(await row(), { tags: ["z"], lines: [b, c] });
      });
    });
  }

  describe("an edit after a shift is a ConflictError", () => {
    const SAVES = {
      "by update": (cart) => cart.update({}),
      "by the class's save": (cart) => cart.constructor.save(cart),
      "in a pin": (cart) => connect().pin(() => cart.save()),
      "in a transaction": (cart) => connect().transaction(() => cart.save()),
    };
    for (const [title, save] of Object.entries(SAVES)) {
      it(title, async () => {
        const late = await race(model().find(), lines, shift, editB);
        await conflicts(() => save(late));
      });
    }

    const LOADS = {
      "after fields": [(Cart) => Cart.find().fields("lines.sku", "lines.qty"), "app"],
      "after omit": [(Cart) => Cart.omit("lines.parts"), "app"],
      "under a role": [(Cart) => Cart.find(), "user"],
    };
    for (const [title, [scope, role]] of Object.entries(LOADS)) {
      it(title, async () => {
        await rows().insertOne({ _id, ...lines });
        await withRole(role, async () => {
          const cart = await scope(model()).one();
          await rows().updateOne({ _id }, { $pop: { lines: -1 } });
          editB(cart);
          await conflicts(() => cart.save());
        });
      });

      it(`${title}, where edits of different items both survive`, () =>
        withRole(role, async () => {
          const costly = [a, b, c].map((line) => ({ ...line, cost: 5, parts: [] }));
          const late = await race(scope(model()), { lines: costly }, (cart) => (cart.lines[0].qty = 9), editB);
          await late.save();
          assert.deepEqual(await row(), { lines: [nine(costly[0]), nine(costly[1]), costly[2]] });
        }));
    }
  });

  for (const role of ["app", "user"]) {
    it(`keeps edits of different items that have a null among them, as ${role}`, () =>
      withRole(role, async () => {
        const late = await race(model().find(), { lines: [a, b, null] }, (cart) => (cart.lines[0].qty = 9), editB);
        await late.save();
        assert.deepEqual(await row(), { lines: [nine(a), nine(b), null] });
      }));
  }

  it("can go on editing after a save that met another writer's append", async () => {
    const push = (line) => (cart) => cart.lines.push(line);
    const late = await race(model().find(), { lines: [a] }, push(b), push(c));
    await late.save();
    late.lines.find(({ sku }) => sku === "c").qty = 9;
    // The instance has not seen b, which lies where it takes c to be.
    await conflicts(() => late.save());
    await late.reload();
    late.lines.find(({ sku }) => sku === "c").qty = 9;
    await late.save();
    assert.deepEqual(await row(), { lines: [a, b, nine(c)] });
  });

  it("forgets that an array was assigned once it is saved", async () => {
    const cart = await model().create({ _id });
    await cart.update(tags);
    await rows().updateOne({ _id }, { $push: { tags: "c" } });
    cart.tags.shift();
    await conflicts(() => cart.save());
  });

  it("saves many concurrent edits of different items, and appends", async () => {
    const Cart = model();
    const many = Array.from({ length: 10 }, (_, place) => ({ sku: `s${place}`, qty: 1 }));
    await rows().insertOne({ _id, lines: many });
    const carts = await Promise.all([...many, d, d].map(() => Cart.one()));
    carts.forEach((cart, place) => (many[place] ? (cart.lines[place].qty = 9) : cart.lines.push(d)));
    await Promise.all(carts.map((cart) => cart.save()));
    assert.deepEqual(await row(), { lines: [...many.map(nine), d, d] });
  });
});
