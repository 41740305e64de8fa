import assert from "node:assert/strict";
import { inspect } from "node:util";
import { belongsTo, connect, fieldType, Model, ObjectId, toRow, withContext, withRole } from "../../../lib";
import { rowsByShard, splitAtM, staysOnShard } from "../../cluster/helpers";
import { useDatabase } from "../../support";
import { eventsOf, storedIn } from "../helpers";

const audit = (context) => context.user;
const as = (user, work) => withContext({ user }, work);
const whoDid = async (rows, id) =>
  (await rows.find().trail(id)).map(({ version, kind, by }) => `${version} ${kind} ${by}`);
const changesOf = async (rows, id) => (await rows.find().trail(id)).map(({ changes }) => changes);
const HIDDEN = [undefined, undefined];

describe("the trail", () => {
  const test = useDatabase({ replicaSet: true });
  const pages = () => connect().collection("pages").versioned({ by: audit });

  it("lists who changed what, and when, through a removal and back", async () => {
    const start = new Date();
    await as("ada", () => pages().insert({ _id: 1, text: "a", meta: { lang: "en" } }));
    await pages()
      .context({ user: "$text" })
      .where(1)
      .update([{ $set: { text: "b", "meta.tags": ["x"] } }]);
    await as(7, () => pages().remove(1));
    await pages().restore(1, 1);
    const trail = await pages().trail(1);
    const whole = { text: [undefined, "a"], "meta.lang": [undefined, "en"] };
    const gone = { text: ["b", undefined], "meta.lang": ["en", undefined], "meta.tags": [["x"], undefined] };
    assert.deepEqual(
      trail.map(({ at, ...entry }) => entry),
      [
        { version: 1, kind: "insert", by: "ada", changes: whole },
        { version: 2, kind: "update", by: "$text", changes: { text: ["a", "b"], "meta.tags": [undefined, ["x"]] } },
        { version: 2, kind: "remove", by: 7, changes: gone },
        { version: 3, kind: "insert", by: null, changes: whole },
      ],
    );
    const times = [start, ...trail.map(({ at }) => at), new Date()];
    assert.ok(times.every((time, place) => time instanceof Date && time >= (times[place - 1] ?? 0)));
    assert.deepEqual(await pages().trail(2), []);
  });

  it("has the author of every kind of write", async () => {
    const fields = { _id: Number, n: Number, code: { type: String, immutable: true } };
    class Page extends Model.define("pages", fields, { audit, softDelete: true, timestamps: true, lock: true }) {}
    const writes = {
      "insert create": () => Page.create({ _id: 1, n: 0, code: "a" }),
      "update save": async () => (await Page.byId(1)).update({ n: 1 }),
      "update values": () => Page.save({ _id: 1, n: 2, code: "a" }),
      "update operators": () => Page.update(1, { $inc: { n: 1 }, $set: { code: "a" } }),
      "update all": () => Page.updateAll({}, { $inc: { n: 1 } }),
      "update replace": () => Page.replace(1, { n: 9 }),
      "update modify": () => Page.modify(1, { $inc: { n: 1 } }, { returning: "before" }),
      "update upsert": () => Page.upsert(1, { $inc: { n: 1 } }),
      "update bulk": () => Page.bulk([{ updateOne: { filter: { _id: 1 }, update: { $inc: { n: 1 } } } }]),
      "update transaction": () => connect().transaction(() => Page.update(1, { $inc: { n: 1 } })),
      "update restore": () => Page.restore(1),
      "remove soft": () => Page.remove(1),
      "update undelete": () => Page.undelete(1),
      "remove purge": () => Page.withDeleted().purge({ all: true }),
      "insert upsert": () => Page.upsert(1, { $set: { n: 0 } }),
      "remove instance": async () => (await Page.byId(1)).remove(),
      "remove transaction": () => connect().transaction(() => Page.purge(1)),
      "insert bulk": () => Page.bulk([{ insertOne: { document: { _id: 1 } } }]),
      "update import": () => Page.find().upsertAll([{ _id: 1, n: 5 }], { by: "_id" }),
    };
    await Page.create({ _id: 2 });
    for (const [name, write] of Object.entries(writes)) await as(name, write);
    const trail = await Page.find().trail(1);
    assert.deepEqual(
      trail.map(({ kind, by }) => [kind, by]),
      Object.keys(writes).map((name) => [name.split(" ")[0], name]),
    );
    assert.deepEqual(trail[0].changes, { n: [undefined, 0], code: [undefined, "a"] });
    assert.deepEqual(trail[1].changes, { n: [0, 1] });
    assert.deepEqual(Object.keys(trail[11].changes), ["deleted_at"]);
    assert.deepEqual(await whoDid(Page, 2), ["1 insert null", "2 update update all", "2 remove remove purge"]);
  });

  it("gives a cascade its remover, and counters and copies nobody", async () => {
    class Shop extends Model.define("shops", { _id: Number, name: String }, { audit }) {}
    class Item extends Model.define("items", { _id: Number, shop_id: Number }, { audit }) {}
    Item.counterCache(Shop, { key: "shop_id" });
    Item.embeds(Shop, { at: "shop", fields: ["name"] });
    Item.dependsOn(Shop, { key: "shop_id", onRemove: "cascade" });
    await as("ada", () => Shop.create({ _id: 1, name: "a" }));
    await as("bo", () => Item.create({ _id: 1, shop_id: 1, shop: { _id: 1 } }));
    await as("cy", () => Shop.update(1, { $set: { name: "b" } }));
    assert.deepEqual(await whoDid(Shop, 1), ["1 insert ada", "3 update cy"]);
    assert.deepEqual((await changesOf(Shop, 1))[1], { name: ["a", "b"] });
    await Shop.context({ user: "di" }).where(1).remove();
    assert.deepEqual(
      (await Item.find().trail(1)).map(({ kind, by }) => [kind, by]),
      [
        ["insert", "bo"],
        ["remove", "di"],
      ],
    );
  });

  it("stores an instance's id, takes a hook's context, and writes nothing if the author throws", async () => {
    class User extends Model.define("users", { password: String }) {}
    const user = await User.create({ password: "secret" });
    await as(user, () => pages().insert({ _id: 1 }));
    await assert.rejects(
      as(new User(), () => pages().remove(1)),
      /instance with no id/,
    );
    pages().before("update", (_, operation) => void (operation.context.user = "hook"));
    await pages().update(1, { $set: { n: 1 } });
    assert.deepEqual(
      (await pages().trail(1)).map(({ by }) => by),
      [user._id, "hook"],
    );
  });

  it("keeps its stamps out of all that callers read", async () => {
    class Page extends Model.define("pages", { _id: Number, text: String, next: Number }, { audit }) {
      get following() {
        return belongsTo(this, Page, "next");
      }
    }
    await connect().sync([Page], { validators: true });
    const plain = connect().collection("pages");
    const feed = await plain.watch();
    const events = eventsOf(feed, 2);
    const seen = [];
    plain.after("insert", (row) => void seen.push(row));
    plain.before("update", (change) => void seen.push(change));
    await as("the author", async () => {
      const given = { _id: 2, text: "plain" };
      const page = await Page.create({ _id: 1, text: "a", next: 1 });
      seen.push(await plain.insert(given), toRow(page), toRow(await page.update({ text: "b" })));
      seen.push(await events, await plain.all(), await plain.fields("_audit").all(), await plain.scroll());
      seen.push(await plain.aggregate([{ $limit: 1 }]), await plain.history(1), await Page.history(1));
      seen.push(await plain.modify(1, { $set: { text: "c" } }, { returning: "before" }), await plain.restore(1));
      seen.push(toRow(await Page.byId(1)), await Page.find().join("following").all(), await Page.lean().all());
      seen.push(await changesOf(plain, 1), await plain.where(2).removeOne());
    });
    await feed.close();
    assert.doesNotMatch(inspect(seen, { depth: null }), /_audit|the author/);
    assert.equal((await storedIn(test, "pages"))[0]._audit.by, "the author");
  });

  it("cannot be forged", async () => {
    const forged = (version) => ({ version, kind: "update", by: "mallory", removal: { version, by: "mallory" } });
    await as("ada", async () => {
      await pages().insert({ _id: 1, _audit: forged(1) });
      await pages().save({ _id: 1, _audit: forged(2) });
      await pages().update(1, [{ $replaceWith: { _id: 1, _audit: forged(3) } }]);
      await pages().upsert({ _id: 2, "_audit.by": "mallory" }, { $set: { n: 1 } });
      for (const change of [{ $set: { "_audit.by": "mallory" } }, { $rename: { n: "_audit" } }, [{ $unset: "_audit" }]])
        await assert.rejects(pages().update(1, change), /"_audit" of "pages" is written by the library/);
    });
    assert.deepEqual(await whoDid(pages(), 1), ["1 insert ada", "2 update ada", "3 update ada"]);
    assert.deepEqual(await whoDid(pages(), 2), ["1 insert ada"]);
  });

  it("shows that a hidden field changed, at any depth, under declared names", async () => {
    const secret = { type: String, hidden: true, as: "s" };
    const Cents = fieldType({
      name: "Cents",
      stored: Number,
      cast: (value) => (typeof value === "number" ? { amount: value } : value),
      store: ({ amount }) => amount,
      load: (amount) => ({ amount }),
      json: ({ amount }) => `${amount}¢`,
    });
    const fields = {
      _id: Number,
      title: { type: String, as: "t" },
      price: Cents,
      password: { type: String, select: false },
      login: { name: String, secret },
      keys: [{ label: { type: String, as: "l" }, secret }],
      vault: { type: Map, of: { label: String, secret } },
    };
    class User extends Model.define("users", fields, { audit }) {}
    const values = (text) => ({
      password: text,
      login: { name: "n", secret: text },
      keys: [{ label: "k", secret: text }],
      vault: { one: { secret: text } },
    });
    await User.create({ _id: 1, title: "a", price: 5, ...values("hush-1") });
    await User.update(1, { $set: { title: "b", price: 6, ...values("hush-2") } });
    await User.update(1, { $set: { login: null } });
    await User.remove(1);
    const changes = await changesOf(User, 1);
    const hidden = { password: HIDDEN, "login.secret": HIDDEN, "keys.0.secret": HIDDEN, "vault.one.secret": HIDDEN };
    assert.deepEqual(changes[1], { title: ["a", "b"], price: [{ amount: 5 }, { amount: 6 }], ...hidden });
    assert.deepEqual(changes[0].keys, [undefined, [{ label: "k" }]]);
    assert.deepEqual(changes[2], { login: [{ name: "n" }, null], "login.secret": HIDDEN });
    assert.deepEqual(JSON.parse(JSON.stringify(changes[1])).price, ["5¢", "6¢"]);
    assert.doesNotMatch(inspect(changes, { depth: null, showHidden: true }), /hush/);
    assert.deepEqual((await changesOf(User.find().fields("title"), 1))[1], { title: ["a", "b"] });
  });

  it("hides a variant's hidden field through the base", async () => {
    class Pay extends Model.define("pays", { _id: Number }, { audit, discriminator: "kind" }) {}
    class Card extends Pay.extend({ number: { type: String, hidden: true }, brand: { type: String, as: "b" } }) {
      static {
        this.variant("card");
      }
    }
    await Card.create({ _id: 1, number: "4242", brand: "v" });
    assert.deepEqual(await changesOf(Pay, 1), [{ kind: [undefined, "card"], number: HIDDEN, brand: [undefined, "v"] }]);
  });

  it("obeys access levels, filter hooks and load transforms", async () => {
    const fields = { _id: Number, state: String, note: String, pay: { rate: { type: Number, read: "admin" } } };
    class Job extends Model.define("jobs", fields, { audit }) {}
    Job.transform("load", (row) => ({ ...row, ...(row.note && { note: row.note.toUpperCase() }) }));
    await as("ada", () => Job.create({ _id: 1, state: "open", pay: { rate: 1 } }));
    await as("bo", () => Job.update(1, { $set: { state: "secret", note: "x", "pay.rate": 2 } }));
    await as("cy", () => Job.update(1, { $set: { state: "open" } }));
    assert.deepEqual((await withRole("user", () => changesOf(Job, 1)))[1], {
      state: ["open", "secret"],
      note: [undefined, "X"],
    });
    Job.before("filter", (filter) => void (filter.state = "open"));
    assert.deepEqual(await whoDid(Job, 1), ["1 insert ada", "3 update cy"]);
    assert.deepEqual((await changesOf(Job, 1))[1], {});
  });

  it("stays within a tenant", async () => {
    const tenant = { field: "shop", from: (context) => context.shop };
    class Page extends Model.define("pages", { _id: Number, shop: String }, { audit, tenant }) {}
    const [ours, theirs] = ["a", "b"].map((shop) => Page.context({ shop, user: shop }));
    await ours.insert({ _id: 1 });
    assert.deepEqual(await theirs.trail(1), []);
    await ours.where(1).remove();
    assert.deepEqual(await whoDid(ours, 1), ["1 insert a", "1 remove a"]);
    assert.deepEqual(await theirs.trail(1), []);
    assert.equal((await Page.find().allTenants().trail(1)).length, 2);
    await assert.rejects(Page.find().trail(1), { name: "AccessError" });
  });

  it("refuses what it cannot do, and yields its name to a class's own", async () => {
    await assert.rejects(connect().collection("other").trail(1), /keeps no history/);
    await assert.rejects(pages().limit(1).trail(1), /Leave out sort, skip and limit/);
    assert.throws(() => pages().versioned({ by: "ada" }), /"by" must be a function/);
    assert.throws(() => Model.define("a", {}, { audit: true }), /"audit" must be a function/);
    assert.throws(() => Model.define("b", {}, { audit, versioned: false }), /Leave out versioned: false/);
    assert.throws(() => Model.define("c", { _audit: String }, { audit }), /Store yours under another name/);

    const own = (rows) => rows.where({ _audit: "mine" });
    const scopes = { trail: own, upsertAll: own, inBatches: own };
    class Hike extends Model.define("hikes", { _audit: String }, { versioned: true, scopes }) {}
    await Hike.create([{ _audit: "mine" }, {}]);
    assert.deepEqual(await Hike.trail().upsertAll().inBatches().map("_audit"), ["mine"]);
    assert.ok(["trail", "upsertAll", "inBatches"].every((name) => !(name in Model)));
  });

  // Users' databases hold rows like these. A change that fails this spec needs a migration.
  describe("as stored", () => {
    const put = (name, rows) => test.native.collection(name).insertMany(rows);
    const id = new ObjectId("65000000000000000000000a");

    for (const [format, key] of [
      ["with no shard key", {}],
      ["with the shard key in its ids", { _shard_key: ["fritou"] }],
    ]) {
      it(`opens an archive from before audits, ${format}`, async () => {
        if ("_shard_key" in key) pages().shardKey({ shop: 1 });
        await put("pages", [{ _id: id, shop: "fritou", title: "Again", _version: 3 }]);
        await put("pages.vermongo", [
          { _id: { _id: id, _version: 1, ...key }, shop: "fritou", title: "First", _version: 1 },
          { _id: { _id: id, _version: 2, ...key }, shop: "fritou", title: "Second", _version: "deleted:2" },
        ]);
        await as("ada", () => pages().update(id, { $set: { title: "Audited" } }));
        const trail = await pages().trail(id);
        assert.deepEqual(
          trail.map(({ version, kind, by, at, changes }) => [version, kind, by, at !== null, changes.title]),
          [
            [1, "insert", null, false, [undefined, "First"]],
            [2, "update", null, false, ["First", "Second"]],
            [2, "remove", null, false, ["Second", undefined]],
            [3, "insert", null, false, [undefined, "Again"]],
            [4, "update", "ada", true, ["Again", "Audited"]],
          ],
        );
      });
    }

    it("has a stamp in each state, and the remover in the last", async () => {
      await as("ada", () => pages().insert({ _id: 1, text: "a" }));
      await as("bo", () => pages().update(1, { $set: { text: "b" } }));
      await as("cy", () => pages().remove(1));
      const [made, edited, removed] = (await pages().trail(1)).map(({ at }) => at);
      const removal = { version: 2, by: "cy", at: removed, claim: 0 };
      assert.deepEqual(await storedIn(test, "pages.vermongo"), [
        {
          _id: { _id: 1, _version: 1 },
          text: "a",
          _version: 1,
          _audit: { version: 1, kind: "insert", by: "ada", at: made },
        },
        {
          _id: { _id: 1, _version: 2 },
          text: "b",
          _version: "deleted:2",
          _audit: { version: 2, kind: "update", by: "bo", at: edited, removal },
        },
      ]);
    });
  });
});

describe("the trail on a cluster", () => {
  const test = useDatabase({ cluster: true });

  it("is apart for two rows of one _id, and is read from the tenant's shard", async () => {
    const options = { audit, shardKey: { shop: 1 }, tenant: { field: "shop", from: (context) => context.user } };
    class Page extends Model.define("pages", { _id: String, shop: String, text: String }, options) {}
    await connect().sync([Page]);
    await splitAtM(test, "shop", "pages", "pages.vermongo");
    for (const user of ["a", "z"]) {
      await as(user, () => Page.create({ _id: "home", text: user }));
      await as(user, () => Page.updateAll({}, { $set: { text: user + user } }));
    }
    await as("z", () =>
      staysOnShard(test, 1, ["pages", "pages.vermongo"], async () => {
        await Page.remove("home");
        assert.deepEqual(await whoDid(Page, "home"), ["1 insert z", "2 update z", "2 remove z"]);
      }),
    );
    assert.deepEqual(await as("a", () => whoDid(Page, "home")), ["1 insert a", "2 update a"]);
    assert.deepEqual(
      (await rowsByShard(test, "pages.vermongo")).map(({ length }) => length),
      [1, 2],
    );
    await assert.rejects(Page.find().allTenants().trail("home"), /Name the shard key first/);
  });
});
