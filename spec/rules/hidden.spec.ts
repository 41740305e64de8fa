import assert from "node:assert/strict";
import { ConflictError, connect, Decimal128, Model, QueryError } from "../../lib";
import { useDatabase } from "../support";

const SECRET = { type: String, hidden: true };
const parsed = (value) => JSON.parse(JSON.stringify(value));
const saying = (pattern) => (error) => error instanceof QueryError && pattern.test(error.message);

describe("hidden fields in JSON that is sent back", () => {
  const test = useDatabase();
  const stored = async (field = "keys") => (await test.native.collection("users").findOne())[field];
  const [a, b] = [
    { name: "a", secret: "1" },
    { name: "b", secret: "2" },
  ];

  async function userWith(keys, item = {}) {
    class User extends Model.define("users", { name: String, keys: [{ name: String, secret: SECRET, ...item }] }) {}
    const user = await User.create({ keys });
    return { User, user, body: parsed(user) };
  }

  const SENDING = { save: ({ User }, body) => User.save(body), update: ({ user }, body) => user.update(body) };
  for (const [call, send] of Object.entries(SENDING)) {
    describe(call, () => {
      it("keeps them with their items, which may move, come or go", async () => {
        const made = await userWith([a, b]);
        await send(made, { ...made.body, keys: [{ name: "c" }, { name: "b" }, { name: "a" }] });
        assert.deepEqual(await stored(), [{ name: "c" }, b, a]);
        await send(made, { ...made.body, keys: [{ name: "a" }] });
        assert.deepEqual(await stored(), [a]);
      });

      it("knows an edited item by its _id", async () => {
        const made = await userWith(
          [
            { _id: 1, ...a },
            { _id: 2, ...b },
          ],
          { _id: Number },
        );
        await send(made, {
          ...made.body,
          keys: [
            { _id: 2, name: "a" },
            { _id: 3, name: "b" },
          ],
        });
        assert.deepEqual(await stored(), [
          { _id: 2, name: "a", secret: "2" },
          { _id: 3, name: "b" },
        ]);
      });

      it("refuses to guess which item was edited, or which of two alike has gone", async () => {
        const keys = [a, { ...a, secret: "3" }, b];
        const made = await userWith(keys);
        for (const names of ["aaB", "ab"]) {
          const body = { ...made.body, keys: [...names].map((name) => ({ name })) };
          await assert.rejects(send(made, body), saying(/lacks the hidden "keys.secret".*Give the items an _id/));
          await made.user.save();
          assert.deepEqual(await stored(), keys);
        }
      });

      it("takes a value that is given, and null", async () => {
        const made = await userWith([a, b]);
        const keys = [
          { name: "A", secret: "9" },
          { name: "b", secret: null },
        ];
        await send(made, { ...made.body, keys });
        assert.deepEqual(await stored(), keys);
      });

      it("does not hand them to another variant", async () => {
        class Payment extends Model.embedded({}, { discriminator: "kind" }) {}
        class Card extends Payment.extend({ code: SECRET }) {}
        class Cash extends Payment.extend({}) {}
        Card.variant("card");
        Cash.variant("cash");
        class User extends Model.define("users", { payment: Payment }) {}
        const user = await User.create({ payment: { kind: "card", code: "1" } });
        await send({ User, user }, { _id: user.id, payment: { kind: "cash" } });
        assert.deepEqual(await stored("payment"), { kind: "cash" });
      });
    });
  }

  it("does not hold a kept value to its field's rules", async () => {
    const { User, body } = await userWith([a], { secret: { ...SECRET, required: true, max: 1 } });
    await test.native.collection("users").updateOne({}, { $set: { "keys.0.secret": "a long hash" } });
    await User.save({ ...body, name: "Ada" });
    assert.deepEqual(await stored(), [{ name: "a", secret: "a long hash" }]);
  });

  it("never writes back a value that another writer has changed meanwhile", async () => {
    const { User, body } = await userWith([a]);
    let $set: object = { keys: [a, { name: "c" }] };
    User.before("save", () => test.native.collection("users").updateOne({}, { $set }));
    await User.save(body);
    assert.deepEqual(await stored(), [a]);

    $set = { "keys.0.secret": "new" };
    await assert.rejects(User.save(body), ConflictError);
    assert.deepEqual(await stored(), [{ name: "a", secret: "new" }]);
  });

  it("leaves an update without the row's id a plain assignment", async () => {
    const { user } = await userWith([a]);
    await user.update({ keys: [{ name: "c" }] });
    assert.deepEqual(await stored(), [{ name: "c" }]);
  });
});

describe("lean({ hidden: false })", () => {
  useDatabase();

  it("gives a group the JSON that an instance has", async () => {
    class Sale extends Model.define("sales", { price: Decimal128, units: BigInt }) {}
    await Sale.create({ price: "1.50", units: 2n ** 60n });
    const groups = Sale.lean({ hidden: false }).group("price", { units: { $sum: "$units" } });
    assert.deepEqual(parsed(await groups.all()), [{ price: "1.50", units: String(2n ** 60n) }]);
    assert.deepEqual(await groups.all(), [{ price: new Decimal128("1.50"), units: 2n ** 60n }]);
  });

  it("keeps hidden values from every stage, and from the cache's other answer", async () => {
    class User extends Model.define("users", { keys: { type: Map, of: { secret: SECRET } } }) {}
    await User.create({ keys: { a: { secret: "1" } } });
    const stages = [{ $project: { _id: 0, copy: "$keys.a.secret" } }];
    await connect().pin(
      async () => {
        assert.deepEqual(await User.aggregate(stages), [{ copy: "1" }]);
        assert.deepEqual(await User.lean({ hidden: false }).aggregate(stages), [{}]);
      },
      { cache: true },
    );
  });

  it("gives a hidden field that is asked for by name, but not the one inside an object", async () => {
    class User extends Model.define("users", { login: { name: String, secret: SECRET } }) {}
    await User.create({ login: { name: "ada", secret: "1" } });
    const rows = User.lean({ hidden: false });
    assert.deepEqual([await rows.max("login"), await rows.distinct("login")], [{ name: "ada" }, [{ name: "ada" }]]);
    assert.deepEqual([await rows.max("login.secret"), await rows.distinct("login.secret")], ["1", ["1"]]);
  });

  it("refuses mapReduce, whose functions would see them", async () => {
    class User extends Model.define("users", { secret: SECRET }) {}
    const reading = User.lean({ hidden: false }).mapReduce(
      function () {},
      () => 0,
    );
    await assert.rejects(reading, saying(/mapReduce cannot honour/));
  });
});
