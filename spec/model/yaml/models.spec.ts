import assert from "node:assert/strict";
import { join } from "node:path";
import { AccessError, connect, loadModels, Model, ObjectId, withRole } from "../../../lib";
import { ROOT, useDatabase } from "../../support";
import { assertRefused, load } from "./helpers";

const BOOK = `meta: { name: book }            # the class Book in "books"
keys:
  _id:       { type: object_id, read: all, write: app }
  pages:     { type: integer, default: 100, desc: Page count, read: all, write: user, tags: [card] }
  author_id: { type: object_id }
  reviews_count: { type: integer, default: 0 }
many: [reviews]
accessor: [draft]
scopes:
  long: { pages: { $gt: 500 } }
  by:   { params: [user], author_id: user.id }
`;
const REVIEW = "keys: { book_id: object_id }";

describe("YAML models", () => {
  const test = useDatabase();
  const samples = (options?) => loadModels(join(ROOT, "config", "models"), options);

  it("are ordinary models, with define's options", async () => {
    const { Author, Book, Review } = samples({ timestamps: true });
    const book = await Book.create({ title: "Kamouraska", draft: true });
    assert.ok(book instanceof Model && book.draft);
    assert.deepEqual([Author.name, Book.name, Review.name], ["Author", "Book", "Review"]);
    assert.deepEqual(await test.native.collection("books").findOne(), {
      ...{ _id: book._id, title: "Kamouraska", pages: 100, language: "français" },
      ...{ reviews_count: 0, reviews_glowing_count: 0, created_at: book.created_at, updated_at: book.created_at },
    });
    assert.deepEqual(
      Object.keys(book.toJSON({ tag: "card" })).filter((key) => key !== "_id"),
      ["title", "pages"],
    );
    await assert.rejects(Book.create({ pages: 0 }), (error) => Object.keys(error.errors).join() === "title,pages");
    await assert.rejects(
      withRole("user", () => Book.update(book, { $set: { reviews_count: 9 } })),
      AccessError,
    );
  });

  it("relate by their names, and keep their counters", async () => {
    samples();
    const { Author, Book, Review } = samples();
    const author = await Author.create({ name: "Anne" });
    const book = new Book({ title: "Kamouraska", pages: 600 });
    book.author = author;
    await book.save();
    const [good] = await book.reviews.create([{ stars: 5 }, { stars: 5 }, { stars: 2 }]);
    await good.update({ stars: 4 });

    const loaded = await Book.by(author).long().include("author", "reviews").one();
    assert.deepEqual([loaded.reviews_count, loaded.reviews_glowing_count, loaded.reviews.loaded.length], [3, 1, 3]);
    assert.deepEqual([loaded.author.loaded.name, loaded.author.loaded.books_count], ["Anne", 1]);
    assert.equal(await book.reviews.at_least(4).count(), 2);
    assert.equal((await (await Review.glowing().one()).book.one()).title, "Kamouraska");
  });

  it("load with a model of a relation missing, until that relation is used", async () => {
    const { Book } = load({ "book.yml": BOOK });
    const book = await Book.create({ pages: 501, author_id: new ObjectId() });
    assert.deepEqual([await Book.long().count(), book.author, book.toJSON().reviews_count], [1, undefined, 0]);
    assert.throws(() => book.reviews, /book.yml:7: No model is there for "reviews"/);
  });

  it("keep their counters when loading them again fails", async () => {
    const { Book } = load({ "book.yml": BOOK, "review.yml": REVIEW });
    assertRefused({ "book.yml": BOOK, "review.yml": REVIEW, "shelf.yml": "keys: { a: strng }" }, "shelf.yml:1:");
    await (await Book.create({})).reviews.create({});
    assert.equal((await Book.one()).reviews_count, 1);
  });

  it("refuse a counter by a scope with parameters", () => {
    const book = "keys:\n  reviews_of_count: integer\nmany: reviews";
    const review = `${REVIEW}\nscopes: { of: { params: id, book_id: id } }`;
    assertRefused({ "book.yml": book, "review.yml": review }, "book.yml:2:", "has params");
  });

  it("pluralise their names, unless a collection is given", () => {
    const { Person, BlogCategory, Book } = load({
      "a.yml": "meta: { name: person }\nkeys: { blog_category_id: object_id }",
      "b.yml": "meta: { name: BlogCategory }\nmany: [people]",
      "c.yml": "meta: { name: book, collection: library, type: document }",
    });
    const names = [Person, BlogCategory, Book].map((model) => connect().collection(model).name);
    assert.deepEqual(names, ["people", "blog_categories", "library"]);
  });

  const id = new ObjectId();
  const TYPES = {
    object_id: [id.toHexString(), id, "x"],
    string: ["a", "a", 1],
    integer: ["42", 42, 1.5],
    float: ["1.5", 1.5, "x"],
    boolean: ["true", true, "yes"],
    time: ["2024-01-02", new Date("2024-01-02"), "01/02/2024"],
    binary: [new Uint8Array([1]), Buffer.from([1]), "x"],
    hash: [{ a: 1 }, { a: 1 }, [1]],
    array: [[1], [1], { a: 1 }],
  };
  for (const [type, [given, loaded, wrong]] of Object.entries(TYPES)) {
    it(`have the type ${type}`, async () => {
      const { Thing } = load({ "thing.yml": `keys: { value: ${type} }` });
      await Thing.create({ value: given });
      assert.deepEqual((await Thing.one()).value, loaded);
      await assert.rejects(Thing.create({ value: wrong }), { name: "ValidationError" });
    });
  }

  it("take dates as defaults and bounds, and share no default", async () => {
    const keys = "at: { type: time, default: 2024-01-02, min: 2024-01-01 }, list: { type: array, default: [] }";
    const { Thing } = load({ "thing.yml": `keys: { ${keys} }` });
    new Thing().list.push(1);
    assert.deepEqual([new Thing().at, new Thing().list], [new Date("2024-01-02"), []]);
    await assert.rejects(Thing.create({ at: "2023-12-31" }), { name: "ValidationError" });
  });

  describe("a scope's argument", () => {
    async function withScope(filter) {
      const { Thing } = load({ "thing.yml": `keys: { a:, list: }\nscopes:\n  s: { params: [p], ${filter} }` });
      await Thing.create([
        { a: "x", list: [{ b: "x" }] },
        { a: "y", list: [{ b: "y" }] },
      ]);
      return Thing;
    }

    const FILTERS = [
      "a: p",
      "a: { $eq: p }",
      "a: { $in: [p] }",
      "a: { $regex: p }",
      "$or: [{ a: p }, { a: z }]",
      "$nor: [{ a: { $not: p } }]",
      "list: [{ b: p }]",
      "list: { $elemMatch: { b: p } }",
      "list: { $all: [{ $elemMatch: { b: p } }] }",
      "$expr: { $eq: [$a, p] }",
      "$expr: { $eq: [$a, { $literal: p }] }",
    ];
    for (const filter of FILTERS) {
      it(`stays a literal in ${filter}`, async () => {
        const Thing = await withScope(filter);
        assert.equal(await Thing.s("x").count(), 1);
        for (const argument of [{ $ne: null }, /./, ".", "$a"]) {
          const counting = (async () => Thing.s(argument).count())();
          assert.equal(await counting.catch((error) => (assert.match(error.message, /"p" must be/), 0)), 0);
        }
      });
    }

    it("may be a list, or a number, where the operator takes one", async () => {
      const Thing = await withScope("a: { $in: p.names }, list: { $size: p.size }");
      assert.equal(await Thing.s({ names: ["x", "z"], size: 1 }).count(), 1);
      assert.throws(() => Thing.s({ names: [/./], size: 1 }), /"p.names" must be an array of values/);
      assert.throws(() => Thing.s({ names: [], size: { $gt: 0 } }), /"p.size" must be a number/);
    });

    it("gives a row's _id for id", async () => {
      const { Book, Author } = load({ "book.yml": BOOK, "author.yml": "keys:" });
      const author = await Author.create({});
      await Book.create([{ author_id: author._id }, {}]);
      for (const user of [author, await Author.find().lean().one(), { id: author.id }, author._id])
        assert.equal(await Book.by(user).count(), 1);
    });

    it("is refused when it is missing, or lacks the path", async () => {
      const Thing = await withScope("a: p.constructor");
      assert.throws(() => Thing.s(), /takes 1 arguments, but got 0/);
      for (const argument of [undefined, null, "x", {}])
        assert.throws(() => Thing.s(argument), /needs "p.constructor"/);
    });
  });
});
