import assert from "node:assert/strict";
import fc from "fast-check";
import { Model } from "../../../lib";
import { useDatabase } from "../../support";

const word = fc.constantFrom("a", "b", "", "$c");
const number = fc.integer({ min: 0, max: 3 });
const date = number.map((time) => new Date(time));
const some = (parts) => fc.record(parts, { requiredKeys: [], noNullPrototype: true });
const list = (item) => fc.array(item, { maxLength: 3 });
const loose = fc.oneof(word, list(number), some({ x: number, "y.z": word, $w: number, in: some({ x: list(date) }) }));
const item = some({ sku: word, qty: number, marks: list(number) });
const VALUES = {
  name: word,
  nick: word,
  seen: date,
  tags: list(word),
  grid: list(list(number)),
  prefs: some({ ui: some({ size: number, since: date }), langs: list(word) }),
  items: list(item),
  extra: some({ x: loose, in: loose }),
};
const FIELDS = {
  name: String,
  nick: { type: String, as: "n" },
  seen: Date,
  tags: [String],
  grid: [[Number]],
  prefs: { ui: { size: Number, since: Date }, langs: [String] },
  items: [{ sku: String, qty: Number, marks: [Number] }],
  extra: Object,
};

const edit = (values, apply) =>
  values.map((value) => ({ value, apply: (user) => apply(user, structuredClone(value)) }));
const inPlace = (items, arrayOf) =>
  edit(fc.tuple(fc.constantFrom("push", "unshift", "pop", "shift", "reverse"), items), (user, [call, value]) =>
    arrayOf(user)?.[call](value),
  );
const EDITS = fc.oneof(
  ...Object.entries(VALUES).map(([name, values]) =>
    edit(fc.oneof(values, fc.constantFrom(null, undefined)), (user, value) => (user[name] = value)),
  ),
  edit(fc.constantFrom(...Object.keys(VALUES)), (user, name) => delete (user._ ?? user)[name]),
  edit(number, (user, time) => user.seen?.setTime(time)),
  edit(number, (user, time) => user.prefs?.ui?.since?.setTime(time)),
  edit(number, (user, size) => (((user.prefs ??= {}).ui ??= {}).size = size)),
  edit(number, (user) => delete user.prefs?.ui?.size),
  edit(loose, (user, value) => ((user.extra ??= {}).in = value)),
  edit(number, (user) => delete user.extra?.x),
  edit(fc.tuple(number, item), (user, [place, values]) => Object.assign(user.items?.[place] ?? {}, values)),
  edit(number, (user, place) => delete user.items?.[place]?.qty),
  edit(number, (user, place) => (user.items &&= user.items.filter((_, other) => other !== place))),
  inPlace(item, (user) => user.items),
  inPlace(word, (user) => user.tags),
  inPlace(word, (user) => user.prefs?.langs),
  inPlace(number, (user) => user.grid?.[0]),
  inPlace(number, (user) => user.items?.[1]?.marks),
);
const ROUNDS = fc.array(fc.array(fc.tuple(EDITS, fc.boolean()), { minLength: 1, maxLength: 6 }), {
  minLength: 1,
  maxLength: 3,
});

/** The row that an instance's values should give, worked out without the library. */
function rowOf({ nick, ...values }, legacy) {
  const items = values.items && values.items.map((one) => ({ ...one, ...legacy.get(one) }));
  return Object.fromEntries(Object.entries({ ...values, n: nick, items }).filter(([, value]) => value !== undefined));
}

describe("random edits of a loaded instance", () => {
  const test = useDatabase();

  async function check(stored, rounds, User, scope, unloaded) {
    const users = test.native.collection("users");
    // The oracle is a plain object that gets the same edits.
    const plain = structuredClone(stored);
    const legacy = new Map(plain.items?.map((one, place) => [one, { legacy: place }]));
    const { insertedId } = await users.insertOne({ ...rowOf(plain, legacy), ...unloaded });
    const instance = await scope.byId(insertedId);
    let sent = 0;
    const stop = User.before("update", () => sent++);
    for (const round of rounds) {
      for (const [{ apply }, raw] of round) {
        apply(plain);
        apply(raw ? instance._ : instance);
      }
      await instance.save();
      const expected = { _id: insertedId, ...rowOf(plain, legacy), ...unloaded };
      assert.deepEqual(withoutInherited(await users.findOne({ _id: insertedId }), expected), expected);
      assert.deepEqual(instance.toJSON(), (await scope.byId(insertedId)).toJSON());
      sent = 0;
      await instance.save();
      assert.deepEqual([sent, instance.changed()], [0, false]);
    }
    stop();
  }

  /** A list of new items that is as long as the old one takes over their undeclared fields, place by place. */
  function withoutInherited(row, expected) {
    row.items?.forEach((one, place) => expected.items?.[place]?.legacy === undefined && delete one.legacy);
    return row;
  }

  it("are all stored, spare what was undeclared or not loaded, and leave nothing to send", async () => {
    class User extends Model.define("users", { ...FIELDS, bio: String }) {}
    const scopes = [User.omit("bio"), User.find().fields(Object.keys(FIELDS))];
    const property = fc.asyncProperty(some(VALUES), ROUNDS, fc.constantFrom(0, 1), (stored, rounds, scope) =>
      check(stored, rounds, User, scopes[scope], { bio: "not loaded", old: { undeclared: true } }),
    );
    await fc.assert(property, { seed: 6, numRuns: Number(process.env.RUNS ?? 200) });
  });

  it("spare the parts of nested objects that were not loaded", async () => {
    class User extends Model.define("users", FIELDS) {}
    const users = test.native.collection("users");
    const sizes = fc.array(fc.tuple(fc.nat(3), fc.option(number, { nil: undefined })), { minLength: 1, maxLength: 4 });
    const ways = [
      (user, size) => (((user.prefs ??= {}).ui ??= {}).size = size),
      (user, size) => (user.prefs = { ui: { size } }),
      (user, size) => (user._.prefs = size === undefined ? {} : { ui: { size } }),
      (user, size) => (user.prefs = size === undefined ? undefined : { ui: { size } }),
    ];
    const property = fc.asyncProperty(some({ size: number }), sizes, async (ui, edits) => {
      const rest = (more) => ({ langs: ["fr"], old: 1, ui: { since: new Date(1), old: 2, ...more } });
      const { insertedId: _id } = await users.insertOne({ prefs: rest(ui) });
      const user = await User.find().fields("prefs.ui.size").byId(_id);
      for (const [way, size] of edits) {
        ways[way](user, size);
        await user.save();
        assert.deepEqual(await users.findOne({ _id }), { _id, prefs: rest(size === undefined ? {} : { size }) });
        assert.equal(user.changed(), false);
      }
    });
    await fc.assert(property, { seed: 6, numRuns: 60 });
  });
});
