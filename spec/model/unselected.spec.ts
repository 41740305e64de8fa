import assert from "node:assert/strict";
import { belongsTo, ConflictError, connect, fromRow, Model, ObjectId, QueryError } from "../../lib";
import { useDatabase } from "../support";

const SECRETS = /hash|secret|pin\d/;

for (const [where, settings] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: true },
})) {
  describe(`select: false, on ${where}`, () => {
    const test = useDatabase(settings);
    const secret = { type: String, select: false } as const;
    class User extends Model.define("users", {
      name: String,
      password: { ...secret, required: true, as: "pw" },
      auth: { provider: String, key: secret },
      cards: [{ label: String, code: secret }],
    }) {}
    class Post extends Model.define("posts", { user_id: ObjectId }) {
      get user() {
        return belongsTo(this, User, "user_id");
      }
    }
    const cards = [1, 2, 3].map((n) => ({ label: `card${n}`, code: `pin${n}` }));
    const stored = () => test.native.collection("users").findOne({});
    let ada;
    beforeEach(async () => {
      User.versioned();
      ada = await User.create({ name: "Ada", password: "hash", auth: { provider: "mail", key: "secret" }, cards });
      await Post.create({ user_id: ada._id });
      await ada.update({ name: "Ada L" });
    });

    it("is removed by an assignment of undefined, to itself or to the object around it", async () => {
      class Login extends Model.define("logins", { n: Number, token: secret, auth: { by: String, key: secret } }) {}
      const whole = { n: 1, token: "secret", auth: { by: "mail", key: "secret" } };
      const after = async (edit) => {
        const { _id } = await Login.create(whole);
        const login = await Login.byId(_id);
        await edit(login);
        await login.save();
        return test.native.collection("logins").findOne({ _id }, { projection: { _id: 0 } });
      };
      assert.deepEqual(await after((login) => (login.token = undefined)), { n: 1, auth: whole.auth });
      assert.deepEqual(await after((login) => (login.auth.key = undefined)), { ...whole, auth: { by: "mail" } });
      assert.deepEqual(await after((login) => (login.auth = undefined)), { n: 1, token: "secret" });
      assert.deepEqual(await after((login) => login._), whole);
      assert.deepEqual(await after((login) => ((login.token = undefined), login.reload())), whole);
      assert.deepEqual(
        await after((login) => login.update({ token: undefined, auth: { by: "mail", key: undefined } })),
        whole,
      );
      Login.before("save", (login) => void (login.n === 2 && (login.token = undefined)));
      assert.deepEqual(await after((login) => (login.n = 2)), { n: 2, auth: whole.auth });

      const user = await User.one();
      user.password = undefined;
      await assert.rejects(user.save(), { name: "ValidationError", message: /password: is required/ });
    });

    it("is removed under its stored name, with its history, and again after a rollback", async () => {
      const user = await User.one();
      user.password = undefined;
      const undone = connect().transaction(async () => {
        await user.save({ validate: false });
        throw new RangeError("Undo");
      });
      await assert.rejects(undone, RangeError);
      assert.equal((await stored()).pw, "hash");
      await user.save({ validate: false });
      const { pw, auth } = await stored();
      assert.deepEqual([pw, auth.key, user.changed()], [undefined, "secret", false]);
      await User.restore(user._id);
      assert.equal((await stored()).pw, "hash");
    });

    it("is removed with an embedded instance, in a variant too", async () => {
      class Key extends Model.embedded({ by: String, code: secret }) {}
      class Login extends Model.define("logins", { key: Key }, { discriminator: "kind" }) {}
      class Admin extends Login.extend({ token: secret }) {
        static {
          this.variant("admin");
        }
      }
      await Admin.create({ key: { by: "mail", code: "secret" }, token: "secret" });
      const admin = await Login.one();
      Object.assign(admin, { key: undefined, token: undefined });
      await admin.save();
      assert.deepEqual(await test.native.collection("logins").findOne(), { _id: admin._id, kind: "admin" });
    });

    const values = (user) => user._;
    const READS = {
      one: () => User.one().then(values),
      lean: () => User.lean().all(),
      "fields of the object around it": () => User.lean().fields("auth", "cards").all(),
      scroll: () => User.lean().scroll(),
      cursor: () => User.lean().cursor().next(),
      modify: () => User.lean().modify({ $set: { name: "A" } }),
      removeOne: () => User.lean().removeOne(),
      reload: () => ada.reload().then(values),
      include: () => Post.include("user").lean().all(),
      history: () => User.lean().history(ada._id),
      restore: () => User.restore(ada._id).then(values),
      aggregate: () => User.aggregate([{ $match: {} }]),
      compute: () => User.find().compute({ all: "$$ROOT" }).all(),
      distinct: () => Promise.all([User.distinct("auth"), User.distinct("cards")]),
      max: () => User.find().max("cards"),
      watch: async () => {
        const feed = await User.lean().watch();
        await User.update(ada, { $set: { password: "hash2", "auth.key": "secret2" } });
        for await (const event of feed) return event;
      },
    };
    for (const [route, read] of Object.entries(READS)) {
      it(`is not loaded by ${route}`, async () => {
        const text = JSON.stringify(await read());
        assert.match(text, /card\d/);
        assert.doesNotMatch(text, SECRETS);
      });
    }

    it("is loaded when it is named, filters, and stays out of JSON", async () => {
      const user = (await User.where({ password: "hash" }).withFields("password").one())!;
      assert.deepEqual([user.password, user.auth, user.name], ["hash", { provider: "mail" }, "Ada L"]);
      assert.equal((await user.reload()).password, "hash");
      assert.doesNotMatch(JSON.stringify(user), SECRETS);
      assert.deepEqual(await User.lean().fields("auth.key").one(), { _id: ada._id, auth: { key: "secret" } });
      assert.equal((await User.lean().withFields("password").fields("name").one())!.password, "hash");
      assert.deepEqual([await User.distinct("password"), await User.find().max("password")], [["hash"], "hash"]);
      const post = await Post.include({ user: (user) => user.withFields("password") }).one();
      assert.equal(post!.user.loaded!.password, "hash");
    });

    it("is refused by a pipeline and mapReduce until it is named", async () => {
      assert.throws(() => User.find().group("password"), { name: "QueryError", message: /no field of its rows/ });
      assert.deepEqual(await User.find().withFields("password").group("password").all(), [{ password: "hash" }]);
      await assert.rejects(
        User.mapReduce(function () {}, Math.max),
        /"password" has select: false/,
      );
      assert.throws(() => User.find().compute({ a: 1 }).where({ password: "hash" }), /"password" has select: false/);
      assert.throws(() => User.find().withFields("pasword"), QueryError);
    });

    it("outlasts a save that moves, drops and adds items", async () => {
      const user = (await User.one())!;
      user.cards!.shift();
      user.cards!.reverse().push({ label: "new", code: "pin4" });
      user.cards![0].label = "edited";
      user.auth = { provider: "phone" };
      await user.save();
      const { pw, auth, cards: now } = (await stored())!;
      assert.deepEqual([pw, auth], ["hash", { provider: "phone", key: "secret" }]);
      assert.deepEqual(now, [{ label: "edited", code: "pin3" }, cards[1], { label: "new", code: "pin4" }]);
      user.cards!.reverse();
      await user.save();
      assert.deepEqual((await stored())!.cards, now.toReversed());
    });

    it("outlasts a replacement, JSON that is sent back, and a plain row that became an instance", async () => {
      const before = (await stored())!;
      await User.save(JSON.parse(JSON.stringify(await User.one())));
      const revived = fromRow(User, { ...before, pw: undefined, cards: cards.map(({ label }) => ({ label })) });
      revived.cards!.reverse();
      await revived.save();
      assert.deepEqual((await stored())!.cards, cards.toReversed());
      await User.replace(ada, { name: "Grace", auth: { provider: "phone" } });
      const { pw, auth } = (await stored())!;
      assert.deepEqual([pw, auth], ["hash", { provider: "phone", key: "secret" }]);
    });

    it("is not lost by a replacement whose items lack it", async () => {
      await assert.rejects(User.replace(ada, (await User.one())!), /"cards.code" has select: false/);
      assert.deepEqual((await stored())!.cards, cards);
    });

    it("is not lost by a replacement in which only a new item has it", async () => {
      const { cards: shown, ...row } = (await User.lean().one())!;
      const added = { label: "new", code: "pin4" };
      await assert.rejects(User.replace(ada, { ...row, cards: [...shown!, added] }), /"cards.code" has select: false/);
      await User.replace(ada, { ...row, cards: [...cards, { label: "none" }] });
      assert.deepEqual((await stored())!.cards, [...cards, { label: "none" }]);

      const loaded = (await User.find().withFields("cards.code").one())!;
      loaded.cards![0].code = "pin2";
      await User.replace(ada, loaded);
      const oneOfTwo = { ...row, cards: [{ label: "card1" }, ...cards.slice(1)] };
      const loosely = User.where({ name: "ADA L" }).options({ collation: { locale: "en", strength: 2 } });
      await assert.rejects(loosely.replace(oneOfTwo), /"cards.code" has select: false/);
    });

    it("is not reset to an embedded class's default by a replacement", async () => {
      let salts = 0;
      class Auth extends Model.embedded({ login: String, salt: { ...secret, default: () => `salt${salts++}` } }) {}
      class Login extends Model.define("logins", { auth: Auth }) {}
      const login = await Login.create({ auth: { login: "a" } });
      await assert.rejects(Login.replace(login, { auth: { login: "b" } }), /"auth.salt" has select: false/);
      await Login.save({ _id: login._id, auth: { login: "b" } });
      assert.deepEqual((await test.native.collection("logins").findOne())!.auth, {
        login: "b",
        salt: login.auth!.salt,
      });
    });

    it("is not lost by $out or $merge", async () => {
      for (const stage of [{ $out: "users" }, { $merge: "users" }])
        await assert.rejects(User.aggregate([stage]), /would write rows without "password"/);
      const twins = [{ $group: { _id: "$name", row: { $first: "$$ROOT" } } }, { $replaceWith: "$row" }];
      await assert.rejects(User.aggregate([...twins, { $out: "users" }]), /would write rows without/);
      await User.aggregate([{ $group: { _id: "$name" } }, { $merge: "names" }]);
      assert.deepEqual(await test.native.collection("names").findOne(), { _id: "Ada L" });
      await User.find()
        .withFields("password", "cards.code")
        .omit("auth")
        .aggregate([{ $out: "copies" }]);
      const { auth, ...rest } = (await stored())!;
      assert.deepEqual(await test.native.collection("copies").findOne(), rest);
    });

    it("stays out of a scroll's token", async () => {
      await assert.rejects(User.asc("password").scroll(), /token of a scroll would hold "password"/);
      assert.equal((await User.find().withFields("password").asc("password").scroll()).items.length, 1);
    });

    it("gives an include only its key from inside the field", async () => {
      const billing = { type: { user_id: ObjectId, card: String }, select: false } as const;
      class Shop extends Model.define("shops", { billing }) {
        get payer() {
          return belongsTo(this, User, "billing.user_id");
        }
      }
      await Shop.create({ billing: { user_id: ada._id, card: "secret" } });
      const shop = (await Shop.include("payer").lean().one())!;
      assert.equal(shop.payer!.name, "Ada L");
      assert.doesNotMatch(JSON.stringify(shop), SECRETS);
    });

    it("refuses to move items that a rival has changed since they were loaded", async () => {
      const user = (await User.one())!;
      await User.update(ada, { $pop: { cards: -1 } });
      user.cards!.reverse();
      await assert.rejects(user.save(), ConflictError);
    });
  });
}

describe("select: false and a rival", () => {
  const test = useDatabase();

  it("never writes back a value that the rival changed between the read and the write", async () => {
    const User = Model.define("users", { cards: [{ label: String, code: { type: String, select: false } }] });
    await User.create({ cards: ["a", "b"].map((label) => ({ label, code: "old" })) });
    const user = (await User.one())!;
    const rival = () => test.native.collection("users").updateOne({}, { $set: { "cards.0.code": "new" } });
    User.before("update", rival);
    user.cards!.reverse();
    await assert.rejects(user.save(), ConflictError);
    assert.equal((await test.native.collection("users").findOne())!.cards[0].code, "new");
  });
});
