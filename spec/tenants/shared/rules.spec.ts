import assert from "node:assert/strict";
import { once } from "node:events";
import {
  AccessError,
  configure,
  connect,
  DuplicateKeyError,
  hasMany,
  invariantsOf,
  Model,
  ObjectId,
  QueryError,
  schemaOf,
  withContext,
} from "../../../lib";
import { refusedAt } from "../../model/helpers";
import { useDatabase } from "../../support";
import { shared, tenant } from "./world";

const as = (shop, work) => withContext({ shop }, async () => work());

describe("a collection that tenants share", () => {
  const test = useDatabase({ replicaSet: true });
  let Product, Review;
  const stored = (name) => test.native.collection(name).find().sort({ _id: 1 }).toArray();

  beforeEach(async () => {
    const models = ({ Product, Review } = shared());
    await connect().sync(Object.values(models));
    await as("a", () => Product.create({ _id: 1, sku: "x" }));
    await as("b", () => Product.create({ _id: 2, sku: "x" }));
  });

  it("refuses any use with no tenant, and a tenant that is an operator", async () => {
    const uses = [
      () => Product.count(),
      () => Product.create({ _id: 3 }),
      () => Product.remove(1),
      () => Product.watch(),
      () => Product.history(1),
      () => connect().collection("products").insert({}),
      () =>
        connect()
          .collection("others")
          .aggregate([{ $unionWith: "products" }]),
    ];
    for (const shop of [undefined, null, "", { $ne: "c" }, /a/, 5])
      for (const use of uses) await assert.rejects(as(shop, use), AccessError);
  });

  it("keeps the archive apart, and counts an id's versions on when another tenant takes the id", async () => {
    const archive = connect().collection("products.vermongo");
    await as("a", () => Product.update(1, { $set: { n: 1 } }));
    assert.deepEqual([await as("a", () => archive.count()), await as("b", () => archive.count())], [1, 0]);
    assert.equal(await as("b", () => archive.remove({ "_id._id": 1 })), 0);
    assert.deepEqual(await as("b", () => Review.aggregate([{ $unionWith: "products.vermongo" }])), []);
    await assert.rejects(archive.count(), AccessError);

    await as("a", () => Product.withDeleted().where({ _id: 1 }).purge());
    await as("b", () => Product.create({ _id: 1, sku: "y" }));
    await as("b", () => Product.update(1, { $set: { n: 2 } }));
    assert.deepEqual(
      (await stored("products.vermongo")).map(({ s }) => s),
      ["a", "a", "b"],
    );
  });

  it("matches an import across tenants by the tenant too, and leaves its counters alone", async () => {
    await as("a", () => Review.create({ _id: 1, product_id: 1 }));
    const rows = [
      { shop: "a", sku: "x", n: 1, review_count: 7, latest: [] },
      { shop: "b", sku: "x", n: 2 },
      { shop: "c", sku: "x", n: 3, _id: 3 },
      { sku: "x", n: 4 },
    ];
    assert.deepEqual(await Product.find().allTenants().upsertAll(rows, { by: "sku" }), {
      inserted: 1,
      updated: 2,
      failed: [{ index: 3, errors: { shop: ["is required, since rows are matched by it"] } }],
    });
    const products = await stored("products");
    assert.deepEqual(
      products.map(({ _id, s, n }) => [_id, s, n].join()),
      ["1,a,1", "2,b,2", "3,c,3"],
    );
    assert.deepEqual([products[0].review_count, products[0].latest.length], [1, 1]);
  });

  it("does not answer a relation's count from the counter of a row that has no tenant", async () => {
    class Brand extends Model.define("brands", { _id: Number }) {
      get items() {
        return hasMany(this, Item, "brand_id");
      }
    }
    class Item extends Model.define("items", { shop: String, brand_id: Number }, { tenant }) {}
    Item.counterCache(Brand, { key: "brand_id" });
    const brand = await Brand.create({ _id: 1 });
    await as("a", () => Item.create({ brand_id: 1 }));
    assert.deepEqual([await as("a", () => brand.items.count()), await as("b", () => brand.items.count())], [1, 0]);
    await assert.rejects(brand.items.count(), AccessError);
  });

  it("refuses a write that names another tenant, and takes one that names its own", async () => {
    const theirs = await as("b", () => Product.one());
    const writes = (shop) => [
      () => Product.create({ _id: 3, shop }),
      async () => (await Product.byId(1)).update({ shop }),
      () => Product.update(1, { $set: { shop } }),
      () => Product.replace(1, { shop }),
      () => Product.save({ _id: 4, shop }),
      () => Product.upsert({ _id: 5, shop }, { $set: { n: 1 } }),
      () => Product.bulk([{ insertOne: { document: { _id: 6, shop } } }]),
      () => Product.remove({ _id: 9, shop }),
    ];
    const others = [
      () => theirs.update({ n: 1 }),
      () => theirs.remove(),
      () =>
        connect()
          .collection("products")
          .update(1, { $unset: { s: "" } }),
      () =>
        connect()
          .collection("products")
          .update(1, { $rename: { sku: "s" } }),
      () =>
        connect()
          .collection("products")
          .update(1, [{ $set: { s: "b" } }]),
      () =>
        connect()
          .collection("others")
          .aggregate([{ $merge: { into: "products" } }]),
      () => Product.aggregate([{ $collStats: { count: {} } }]),
    ];
    const before = await stored("products");
    for (const write of [...writes("b"), ...others]) await assert.rejects(as("a", write), AccessError, String(write));
    assert.deepEqual(await stored("products"), before);
    for (const write of writes("a")) await as("a", write);
    assert.deepEqual(await test.native.collection("products").distinct("_id", { s: "a" }), [1, 3, 4, 5, 6]);
  });

  it("holds against a hook that widens the filter or writes another tenant", async () => {
    Product.before("filter", (_, operation) => void (operation.filter = {}));
    assert.deepEqual(await as("a", () => Product.map("_id")), [1]);
    Product.before("insert", (row) => void (row.s = "b"));
    await assert.rejects(
      as("a", () => Product.create({ _id: 3 })),
      AccessError,
    );
  });

  it("gives a new row its tenant before it is validated", async () => {
    const seen: unknown[] = [];
    Product.before("validate", (product) => void seen.push(product.shop));
    const product = await as("a", () => Product.create({ _id: 3 }));
    assert.deepEqual(await as("b", () => new Product({ _id: 4 }).validate()), {});
    assert.deepEqual([seen, product.shop], [["a", "b"], "a"]);
  });

  it("keeps a value unique within a tenant, and does not name the tenant's field", async () => {
    await refusedAt(
      as("a", () => Product.create({ _id: 3, sku: "x" })),
      "sku",
    );
    const notes = connect().collection("notes").tenant(tenant);
    await notes.index("slug", { unique: true, sparse: true });
    for (const shop of "ab") await as(shop, () => notes.insert([{ slug: "x" }, {}, {}]));
    await assert.rejects(
      as("a", () => notes.insert({ slug: "x" })),
      { name: DuplicateKeyError.name, fields: ["slug"], message: /with this slug\./ },
    );
  });

  it("casts the context's tenant as its field does", async () => {
    const Note = Model.define("notes", { shop: ObjectId }, { tenant });
    const id = new ObjectId();
    await as(id.toHexString(), () => Note.create({}));
    assert.deepEqual([(await stored("notes"))[0].shop, await as(id, () => connect().count("notes"))], [id, 1]);
    assert.throws(() => Model.define("rows", { shops: String }, { tenant }), /"shop", which must be a stored field/);
  });

  it("works across tenants under allTenants, where keys still stay within each", async () => {
    const [products, reviews] = [Product.find().allTenants(), Review.find().allTenants()];
    await assert.rejects(reviews.create({ _id: 9 }), QueryError);
    await reviews.create([
      { _id: 1, shop: "a", product_id: 1 },
      { _id: 2, shop: "b", product_id: 1 },
      { _id: 3, shop: "b", product_id: 2 },
    ]);
    const rows = await products.asc("_id").all();
    assert.deepEqual(
      rows.map(({ review_count, latest }) => [review_count, latest.length]),
      [
        [1, 1],
        [1, 1],
      ],
    );
    assert.equal(await Review.recount(), 0);
    await (await rows[0].update({ n: 1 })).reload();
    assert.equal((await reviews.include("product").all()).filter(({ product }) => product.loaded).length, 3);
    await products.replace({ n: 2 });
    assert.deepEqual(
      (await stored("products")).map(({ s }) => s),
      ["a", "b"],
    );
    assert.equal(await products.withDeleted().purge({ all: true }), 2);
    assert.deepEqual(await reviews.map("_id"), [2]);
  });

  it("refreshes every tenant's copy of a row that belongs to none", async () => {
    const Brand = Model.define("brands", { name: String });
    Review.embeds(Brand, { at: "brand", fields: ["name"] });
    const brand = await Brand.create({ name: "old" });
    for (const [_id, shop] of [..."ab"].entries()) await as(shop, () => Review.create({ _id, brand }));
    await as("a", () => brand.update({ name: "new" }));
    assert.deepEqual(
      (await stored("reviews")).map((review) => review.brand.name),
      ["new", "new"],
    );
  });

  it("reaches a view of the collection", async () => {
    const Listed = Model.define("listed", { sku: String }, { viewOn: Product, pipeline: [] });
    await connect().sync([Listed]);
    assert.equal(await as("a", () => Listed.count()), 1);

    const Top = Model.define("top", { sku: String }, { viewOn: Listed, pipeline: [] });
    await connect().sync([Top]);
    const ids = async (rows) => (await rows).map(({ _id }) => _id);
    await as("a", async () => {
      assert.deepEqual([await ids(Top.all()), await ids(connect().collection("listed").all())], [[1], [1]]);
      assert.deepEqual(await ids(Review.aggregate([{ $unionWith: "top" }])), [1]);
    });
    await assert.rejects(Top.all(), AccessError);
  });

  it("refuses a view whose own pipeline joins the rows of all tenants", async () => {
    const Brand = Model.define("brands", {});
    const $lookup = { from: "products", pipeline: [], as: "products" };
    const Range = Model.define("ranges", { products: [Object] }, { viewOn: Brand, pipeline: [{ $lookup }] });
    await connect().sync([Brand, Range]);
    await Brand.create({});
    const refusal = { name: "AccessError", message: /"ranges" joins the rows of every tenant of "products"/ };
    await assert.rejects(
      as("a", () => Range.all()),
      refusal,
    );
    await assert.rejects(
      as("a", () => Brand.aggregate([{ $unionWith: "ranges" }])),
      refusal,
    );
    assert.equal((await Range.find().allTenants().one()).products.length, 2);
  });

  it("keeps apart tenants that a collation would make equal", async () => {
    const collation = { locale: "en", strength: 2 };
    const loose = Product.find().options({ collation });
    const Note = Model.define("notes", { shop: String, text: String }, { tenant, collation });
    await connect().sync([Note]);
    await as("a", () => Note.create({ text: "of a" }));
    await as("A", async () => {
      assert.deepEqual([await loose.count(), await loose.where({ sku: "X" }).remove()], [0, 0]);
      assert.deepEqual([await Note.count(), await connect().count("notes")], [0, 0]);
      assert.deepEqual(
        await Review.find()
          .options({ collation })
          .aggregate([{ $unionWith: "products" }]),
        [],
      );
      const feed = await Note.watch();
      await as("a", () => Note.create({ text: "of a too" }));
      await Note.upsert({ text: "of A" }, { $set: { text: "of A" } });
      for await (const { document } of feed) {
        assert.deepEqual([document.shop, document.text], ["A", "of A"]);
        break;
      }
    });
    assert.equal(await as("a", () => loose.where({ sku: "X" }).count()), 1);
  });

  it("holds in raw stages when a model is used on another configuration", async () => {
    configure("reports", { uri: test.uri });
    const rows = connect("reports").collection(Product);
    await as("a", async () => {
      assert.equal((await rows.aggregate([{ $unionWith: "products" }])).length, 2);
      await assert.rejects(rows.aggregate([{ $out: "products" }]), AccessError);
    });
  });

  it("fills a copy from the row's own tenant under allTenants", async () => {
    const all = Review.find().allTenants();
    await all.create(["a", "b"].map((shop, _id) => ({ _id, shop, about: { _id: 2 } })));
    const copies = async () => (await stored("reviews")).map(({ about }) => about);
    assert.deepEqual(await copies(), [{ _id: 2 }, { _id: 2, sku: "x" }]);
    await all.where(0).replace({ about: { _id: 2 } });
    await all.where(1).update({ $set: { about: { _id: 1 } } });
    assert.deepEqual(await copies(), [{ _id: 2 }, { _id: 1 }]);
    await all.where(0).update({ $set: { about: { _id: 1 } } });
    await assert.rejects(all.updateAll({ $set: { about: { _id: 2 } } }), /rows of several tenants the same copy/);
    assert.deepEqual(await copies(), [{ _id: 1, sku: "x" }, { _id: 1 }]);
  });

  it("keeps counters and lists when related rows move to another tenant, and mends them if one moves alone", async () => {
    await as("a", () => Review.create({ _id: 1, product_id: 1, n: 5 }));
    const move = (type, shop) => type.find().allTenants().where(1).update({ $set: { shop } });
    const derived = async () => (await stored("products")).map(({ review_count, latest }) => [review_count, latest])[0];
    for (const [shop, types] of Object.entries({ c: [Review, Product], d: [Product, Review] })) {
      for (const type of types) await move(type, shop);
      assert.deepEqual(await derived(), [1, [{ _id: 1, n: 5 }]]);
    }
    await move(Review, "b");
    for (const invariant of invariantsOf([Product, Review])) await invariant.mend?.();
    assert.deepEqual(await derived(), [0, []]);
  });

  it("joins as the tenant that the related model's hook sets", async () => {
    class Brand extends Model.define("brands", { _id: Number }) {
      get products() {
        return hasMany(this, Product, "n");
      }
    }
    await Brand.create({ _id: 7 });
    await as("b", () => Product.update(2, { $set: { n: 7 } }));
    Product.before("filter", (_, { context }) => void (context.shop = context.user));
    for (const context of [{ user: "b" }, { user: "b", shop: "a" }]) {
      await withContext(context, async () => {
        assert.equal((await Brand.find().withCount("products", "sold").one()).sold, 1);
        assert.equal(await Brand.find().whereHas("products").count(), 1);
      });
    }
  });

  it("is kept out of a schema before the model's first query", () => {
    class Note extends Model {
      static {
        this.collection("notes", { tenant });
        this.field("shop", String, { required: true });
      }
    }
    const { validate } = schemaOf(Note, "create")["~standard"];
    assert.deepEqual(
      validate({ shop: "b" }).issues.map(({ path }) => path),
      [["shop"]],
    );
    assert.deepEqual(validate({}), { value: {} });
  });

  for (const enabled of [true, false]) {
    it(`lets a feed hear nothing of another tenant, ${enabled ? "with" : "without"} pre-images`, async () => {
      await test.native.command({ collMod: "reviews", changeStreamPreAndPostImages: { enabled } });
      const warning = enabled ? undefined : once(process, "warning");
      const feed = await as("a", () => Review.watch());
      for (const [_id, shop] of [..."ba"].entries()) {
        await as(shop, () => Review.create({ _id }));
        await as(shop, () => Review.update(_id, { $set: { n: 1 } }));
        await as(shop, () => Review.remove(_id));
      }
      await as("a", () => Review.create({ _id: 9 }));
      const heard: string[] = [];
      for await (const { type, id } of feed) if (heard.push(`${type} ${id}`) && id === 9) break;
      // With no image, an update is heard only if its row is still there when the server looks.
      const sure = enabled ? heard : heard.filter((event) => event !== "update 1");
      assert.deepEqual(sure, ["insert 1", ...(enabled ? ["update 1", "remove 1"] : []), "insert 9"]);
      assert.equal((await warning)?.[0].code, enabled ? undefined : "POUTINE_UNHEARD_REMOVALS");
    });
  }
});

describe("a tenant that starts the shard key", () => {
  const test = useDatabase({ cluster: true });

  it("is in the filter of every command, the library's own too, and tells a feed whose a removal is", async () => {
    const models = shared({ shardKey: { shop: "hashed" } });
    const { Product, Review } = models;
    await connect().sync(Object.values(models));
    await as("b", () => Review.create({ _id: 7 }));
    const feed = await as("a", () => Review.watch());
    await as("b", () => Review.remove(7));
    const commands = await test.commands(() =>
      as("a", async () => {
        const product = await Product.create({ _id: 1, sku: "x" });
        await product.reviews.create({ _id: 1, about: product });
        await product.update({ sku: "y" });
        await Product.withDeleted().where(1).purge();
      }),
    );
    const filters = commands.flatMap(({ command }) => {
      const statements = command.updates ?? command.deletes ?? command.ops ?? [command];
      return statements
        .flatMap((one) => one.q ?? one.filter ?? one.query ?? one.pipeline?.[0].$match ?? [])
        .map((filter) => [command, filter]);
    });
    assert.ok(filters.length > 10);
    for (const [command, filter] of filters.filter(([command]) => !command.listCollections))
      assert.match(JSON.stringify(filter), /"(_id\._shard_key\.)?s":(\{"\$eq":)?"a"/, JSON.stringify(command));
    const heard: string[] = [];
    for await (const { type, id } of feed) if (heard.push(`${type} ${id}`) && type === "remove") break;
    assert.equal(heard.at(-1), "remove 1");
  });
});
