import assert from "node:assert/strict";
import { sValidator } from "@hono/standard-validator";
import { initTRPC } from "@trpc/server";
import { Hono } from "hono";
import { z } from "zod";
import {
  belongsTo,
  Decimal128,
  hasMany,
  Model,
  ObjectId,
  schemaOf,
  toJson,
  UUID,
  withContext,
  withRole,
} from "../../../lib";
import { useDatabase, useSandbox } from "../../support";
import { accepted, check, compiled, issuesOf, TARGETS } from "./helpers";

const KEPT = "is filled in by the server, so leave it out";

function defineBlog() {
  class User extends Model.define("users", { name: String, hash: { type: String, hidden: true } }) {
    get posts() {
      return hasMany(this, Post, "author_id");
    }
  }
  class Post extends Model.define(
    "posts",
    {
      title: { type: String, required: true, desc: "The headline" },
      author_id: ObjectId,
      at: Date,
      tags: [String],
      price: Decimal128,
      views: BigInt,
    },
    { timestamps: true },
  ) {
    get author() {
      return belongsTo(this, User, "author_id");
    }
  }
  return { User, Post };
}

describe("schemaOf, with no configuration,", () => {
  useSandbox();

  it("casts what is given, adds no defaults, and reports each fault by its path", () => {
    const Order = Model.define("orders", {
      at: Date,
      state: { type: String, default: "new" },
      lines: [{ qty: { type: Number, min: 1 } }],
      cost: { type: Number, read: "admin" },
    });
    const schema = schemaOf(Order, "create");
    assert.deepEqual(accepted(schema, { at: "2024-05-01", lines: [{ qty: "2" }] }), {
      at: new Date("2024-05-01"),
      lines: [{ qty: 2 }],
    });
    assert.deepEqual(check(schema, { lines: [{ qty: 0 }], "lines.0": 1, stat: "a", $set: {} }).issues, [
      { path: ["lines.0"], message: 'is not a known field. Did you mean "lines"?' },
      { path: ["stat"], message: 'is not a known field. Did you mean "state"?' },
      { path: ["$set"], message: "is an operator, but only values are allowed" },
      { path: ["lines", 0, "qty"], message: "must be at least 1" },
    ]);
    for (const body of [null, undefined, [], "a"]) assert.deepEqual(issuesOf(schema, body), [": must be an object"]);
  });

  it("refuses counters and lists of copies, even those that are declared later", () => {
    const { User, Post } = defineBlog();
    const schemas = [schemaOf(User, "create"), schemaOf(User, "update")];
    Post.counterCache(User, { key: "author_id" });
    User.embeds(Post, { at: "headlines", key: "author_id", fields: ["title"] });
    for (const schema of schemas)
      assert.deepEqual(issuesOf(schema, { posts_count: 1, headlines: [] }), [
        `posts_count: ${KEPT}`,
        `headlines: ${KEPT}`,
      ]);
  });

  it("asks for an id that cannot be generated, and takes another only if it is picked", () => {
    const Country = Model.define("countries", { _id: String });
    const Device = Model.define("devices", { _id: UUID });
    const _id = new UUID();
    assert.deepEqual(issuesOf(schemaOf(Country, "create"), {}), ["_id: is required"]);
    assert.deepEqual(
      [{}, { _id: null }, { _id: "ca" }].map((body) => compiled(schemaOf(Country, "create"))(body)),
      [false, false, true],
    );
    assert.deepEqual(issuesOf(schemaOf(Country, "update"), { _id: "ca" }), ["_id: cannot be changed, so leave it out"]);
    assert.deepEqual(issuesOf(schemaOf(Device, "create"), { _id }), [`_id: ${KEPT}`]);
    assert.deepEqual(accepted(schemaOf(Device, "create", { pick: ["_id"] }), { _id: String(_id) }), { _id });
  });

  it("leaves to the save what is async, or reads a value that the body does not settle", async () => {
    const Account = Model.define("accounts", {
      owner: { type: String, required: true },
      slug: {
        type: String,
        required: true,
        default() {
          return this.owner.toLowerCase();
        },
      },
      kind: String,
      vat: { type: String, max: 3, required: (account) => account.kind !== "person" },
      login: { type: String, validate: async () => assert.fail("An async validator ran.") },
      email: { type: String, validate: z.string().refine(async (email) => email.includes("@"), "has no @") },
      password: String,
      password_confirmation: { type: String, stored: false },
    });
    Account.validate((account, rule) => void (account.owner.length > 1 || rule.add("kind", "needs an owner")));
    Account.validate((_, rule) => void (rule.unique("login"), rule.confirms("password")));
    Account.validate(async () => assert.fail("An async rule ran."));
    const [create, update] = [schemaOf(Account, "create", { omit: ["owner"] }), schemaOf(Account, "update")];
    assert.deepEqual(issuesOf(create, { kind: "person", login: "ada" }), []);
    assert.deepEqual(issuesOf(create, { owner: "Eve" }), ["owner: is not allowed here", "vat: is required"]);
    assert.deepEqual(issuesOf(create, { vat: "1", password: "a" }), ["password: does not match its confirmation"]);
    assert.deepEqual(issuesOf(schemaOf(Account, "create"), { vat: "1", owner: "E" }), ["kind: needs an owner"]);
    assert.deepEqual(issuesOf(update, { vat: null }), []);
    assert.deepEqual(issuesOf(update, { password: "a" }), ["password: does not match its confirmation"]);
    assert.deepEqual(issuesOf(update, { vat: null, kind: "firm" }), ["vat: is required"]);
    assert.deepEqual(await check(update, { email: "ada" }), { issues: [{ path: ["email"], message: "has no @" }] });
  });

  it("checks what a setter writes, and reports what it throws", () => {
    const Login = Model.define("logins", { hash: { type: String, required: true, max: 4 } });
    Login.set("password", function (password) {
      if (password === "pw") throw new Error("is too easy");
      this.hash = `#${password.trim()}`;
    });
    const schema = schemaOf(Login, "create", { pick: ["password"] });
    assert.deepEqual(accepted(schema, { password: "abc" }), { password: "abc" });
    assert.deepEqual(
      ["pw", 4, "abcd"].flatMap((password) => issuesOf(schema, { password })),
      ["password: is too easy", "password: is not valid", "hash: must have at most 4 characters"],
    );
  });

  it("refuses what the current role may not write", () => {
    const schema = schemaOf(Model.define("staff", { grade: { type: Number, default: 1, write: "admin" } }), "create");
    assert.deepEqual(
      withRole("user", () => [{}, { grade: 2 }].map((body) => issuesOf(schema, body))),
      [[], ["grade: has a value that this role may not write"]],
    );
    assert.deepEqual(
      withRole("admin", () => issuesOf(schema, { grade: 2 })),
      [],
    );
  });

  it("refuses a wrong call", () => {
    const { User, Post } = defineBlog();
    const refuses = (call, message) => assert.throws(call, { name: "ConfigError", message });
    refuses(() => schemaOf(Post, "create", { omit: ["titel"] }), /cannot omit "titel".*Did you mean "title"/);
    refuses(() => schemaOf(Post, "create", { pick: ["created_at"] }), /filled in by the server/);
    refuses(() => schemaOf(User, "json", { pick: ["hash"] }), /never in JSON/);
    refuses(() => schemaOf(Post, "create", { only: [] }), /only/);
    refuses(() => schemaOf(Post, "read"), /create/);
    refuses(() => schemaOf(Model.embedded({ a: String }), "create"), /takes a model/);
    refuses(() => compiled(schemaOf(Post, "create"), "draft-04"), /draft-2020-12, draft-07, openapi-3.0/);
  });

  it("writes plain JSON Schema", () => {
    const schema = schemaOf(defineBlog().Post, "create", { pick: ["title", "tags"] });
    assert.deepEqual(schema["~standard"].jsonSchema.input({ target: "openapi-3.0" }), {
      type: "object",
      properties: {
        title: { type: "string", minLength: 1, description: "The headline" },
        tags: { type: "array", items: { type: "string", nullable: true }, nullable: true },
      },
      required: ["title"],
      additionalProperties: false,
    });
  });
});

describe("schemaOf and toJson", () => {
  useDatabase();

  it("take a body only as deep as a row may be", async () => {
    const Box = Model.define("boxes", { extra: Object });
    const nested = (depth) => JSON.parse(`{"extra":${'{"a":'.repeat(depth)}1${"}".repeat(depth)}}`);
    await Box.create(accepted(schemaOf(Box, "create"), nested(99)));
    for (const depth of [100, 50_000])
      assert.deepEqual(issuesOf(schemaOf(Box, "create"), nested(depth)), [
        "extra: is nested more than 100 levels deep",
      ]);
  });

  it("give what JSON.stringify sends", async () => {
    const { User, Post } = defineBlog();
    const ada = await User.create({ name: "Ada", hash: "x" });
    const post = await ada.posts.create({ title: "Curds", price: "1.50", views: 5 });
    const users = await User.find().withCount("posts", "written").include("posts").all();
    for (const value of [
      post,
      users,
      await Post.paginate(),
      await Post.lean({ hidden: false }).one(),
      await Post.omit("views").lean().all(),
      null,
    ])
      assert.deepEqual(toJson(value), JSON.parse(JSON.stringify(value)));
    assert.deepEqual(toJson(users), [{ _id: ada.id, name: "Ada", written: 1, posts: [toJson(post)] }]);
    assert.equal(toJson(await Post.lean().one()).views, "5");
    assert.equal(toJson(undefined), undefined);

    const schema = schemaOf(User, "json");
    const json = accepted(schema, users[0]);
    assert.deepEqual(Object.keys(json), ["_id", "name", "posts"]);
    for (const target of TARGETS)
      assert.deepEqual(
        [json, { ...json, hash: "x" }, { name: "Ada" }].map((one) => compiled(schema, target)(one)),
        [true, false, false],
      );
    assert.deepEqual(issuesOf(schema, await User.lean().one()), ["hash: is never sent"]);
    assert.deepEqual(issuesOf(schema, { name: 4 }), ["_id: is required", "name: must be the JSON of a string"]);
    assert.deepEqual(issuesOf(schema, post), [": must be a User, or its JSON"]);
  });

  it("describe the relations of embedded objects, and take a single copy", async () => {
    const { User } = defineBlog();
    class Seat extends Model.embedded({ user_id: ObjectId }) {
      get user() {
        return belongsTo(this, User, "user_id");
      }
    }
    const Table = Model.define("tables", { seats: [Seat] });
    Table.embeds(User, { at: "host", fields: ["name"] });
    const { id } = await User.create({ name: "Ada" });
    await Table.create(accepted(schemaOf(Table, "create"), { seats: [{ user_id: id }], host: { _id: id } }));
    const json = accepted(schemaOf(Table, "json"), await Table.include("seats.user").one());
    assert.deepEqual([json.host.name, json.seats[0].user.name], ["Ada", "Ada"]);
    assert.ok(compiled(schemaOf(Table, "json"))(json));
  });

  it("serve tRPC", async () => {
    const { Post } = defineBlog();
    const trpc = initTRPC.create();
    const add = trpc.procedure
      .input(schemaOf(Post, "create"))
      .output(schemaOf(Post, "json", { pick: ["title", "at"] }))
      .mutation(({ input }) => Post.create(input));
    const caller = trpc.router({ add }).createCaller({});
    assert.deepEqual(await caller.add({ title: "Curds", at: "2024-05-01" }), {
      title: "Curds",
      at: "2024-05-01T00:00:00.000Z",
    });
    await assert.rejects(caller.add({}), { name: "TRPCError", code: "BAD_REQUEST", message: "is required" });
    assert.equal(await Post.count(), 1);
  });
});

for (const cluster of [false, true]) {
  describe(`schemaOf in Hono, on a ${cluster ? "cluster" : "server"},`, () => {
    useDatabase({ cluster });

    it("creates and updates a tenant's row, and refuses a body that names a tenant", async () => {
      const Product = Model.define(
        "products",
        { shop_id: { type: ObjectId, required: true }, sku: { type: String, required: true }, stock: Number },
        { tenant: { field: "shop_id", from: (context) => context.shop } },
      );
      const shop = new ObjectId();
      const app = new Hono()
        .post("/", sValidator("json", schemaOf(Product, "create")), (c) =>
          withContext({ shop }, async () => c.json(toJson(await Product.create(c.req.valid("json"))))),
        )
        .patch("/", sValidator("json", schemaOf(Product, "update")), (c) =>
          withContext({ shop }, async () => c.json(toJson(await (await Product.one()).update(c.req.valid("json"))))),
        );
      const send = async (method, body) => {
        const response = await app.request("/", {
          method,
          body: JSON.stringify(body),
          headers: { "content-type": "application/json" },
        });
        return { status: response.status, ...(await response.json()) };
      };
      const made = await send("POST", { sku: "fries" });
      assert.deepEqual(made, { status: 200, _id: made._id, shop_id: String(shop), sku: "fries" });
      assert.deepEqual(await send("PATCH", { stock: "3" }), { ...made, stock: 3 });
      for (const method of ["POST", "PATCH"]) {
        const { status, error } = await send(method, { sku: "gravy", shop_id: shop });
        assert.deepEqual([status, error], [400, [{ path: ["shop_id"], message: KEPT }]]);
      }
    });
  });
}

describe("an update's schema, for a field with hidden values inside", () => {
  useSandbox();

  it("takes a field that is itself never loaded", () => {
    class User extends Model.define("users", { password: { type: String, select: false } }) {}
    assert.deepEqual(accepted(schemaOf(User, "update"), { password: "p" }), { password: "p" });
  });

  it("refuses the field unless it is picked", () => {
    const key = { type: String, hidden: true };
    class Product extends Model.define("products", { key, supplier: { name: String, key }, options: [{ key }] }) {}
    const why = "has hidden values inside, which an update would erase, so leave it out";
    const body = { supplier: { name: "Acme" }, options: [{}] };
    assert.deepEqual(issuesOf(schemaOf(Product, "update"), body), [`supplier: ${why}`, `options: ${why}`]);
    assert.deepEqual(accepted(schemaOf(Product, "update"), { key: "k" }), { key: "k" });
    assert.deepEqual(accepted(schemaOf(Product, "update", { pick: ["supplier", "options"] }), body), body);
    assert.deepEqual(accepted(schemaOf(Product, "create"), body), body);
  });
});
