import assert from "node:assert/strict";
import { inspect } from "node:util";
import { belongsTo, ConfigError, connect, Model, ObjectId, QueryError } from "../../lib";
import { useDatabase } from "../support";

const failure = (type, message) => (error) => error instanceof type && message.test(error.message);

function thread(options = {}) {
  class User extends Model.define("users", { _id: Number, name: String }) {}
  class Reply extends Model.embedded({
    text: { type: String, required: true, trim: true },
    votes: { type: Number, default: 0, min: 0 },
    ip: { type: String, hidden: true },
    user_id: Number,
    replies: [() => Reply],
    quote: () => Reply,
    translations: { type: Map, of: () => Reply },
  }) {
    get user() {
      return belongsTo(this, User, "user_id");
    }
  }
  class Post extends Model.define("posts", { _id: Number, top: Reply }, options) {}
  return { User, Reply, Post };
}

const nested = (last) => ({ text: "a", replies: [{ text: "b", quote: { text: "c", translations: { fr: last } } }] });
const lastOf = (post) => post.top.replies[0].quote.translations.get("fr");
const LAST = "top.replies.0.quote.translations.fr";

describe("an embedded class that contains itself", () => {
  const test = useDatabase();

  it("is cast, completed, validated, compared and filtered at every depth", async () => {
    const { Reply, Post } = thread();
    await connect().sync([Post], { validators: true });
    await Post.create({ _id: 1, top: nested({ text: " d ", user_id: "4" }) });
    const post = await Post.where({ [`${LAST}.user_id`]: "4" }).one();
    assert.ok(lastOf(post) instanceof Reply);
    assert.deepEqual({ ...lastOf(post) }, { text: "d", user_id: 4, votes: 0 });

    lastOf(post).votes = 2;
    const [{ command }] = await test.commands(() => post.save());
    assert.deepEqual(command.u, { $set: { [`${LAST}.votes`]: 2 } });
    const errors = { [`${LAST}.votes`]: ["must be at least 0"] };
    await assert.rejects(Post.create({ _id: 2, top: nested({ text: "d", votes: -1 }) }), { errors });
    await assert.rejects(Post.update(1, { $set: { [`${LAST}.votes`]: -1 } }), { errors });
    await assert.rejects(test.native.collection("posts").insertOne({ top: { text: "a", replies: [1] } }), {
      code: 121,
    });
  });

  it("hides its hidden fields at every depth, and refuses a pipeline that could not", async () => {
    const { Post } = thread();
    const post = await Post.create({ _id: 1, top: nested({ text: "d", ip: "secret" }) });
    const shown = Post.find().lean({ hidden: false });
    const forms = [
      JSON.stringify([post, await shown.all(), await shown.distinct("top")]),
      inspect(post, { depth: 20 }),
    ];
    for (const form of forms) assert.deepEqual([form.includes("fr"), form.includes("secret")], [true, false]);
    await assert.rejects(shown.aggregate([{ $limit: 1 }]), failure(QueryError, /hidden fields at every depth/));
    assert.deepEqual(await shown.omit("top").aggregate([{ $limit: 1 }]), [{ _id: 1 }]);
  });

  it("has relations at the depth that a path names, and can be copied", async () => {
    const { User, Post } = thread();
    class Digest extends Model.define("digests", {}) {}
    Digest.embeds(Post, { at: "post", fields: ["top"] });
    await User.create({ _id: 4, name: "Ada" });
    const post = await Post.create({ _id: 1, top: nested({ text: "d", user_id: 4, ip: "secret" }) });
    const path = "top.replies.quote.translations.user";
    assert.equal(lastOf(await Post.include(path).whereHas(path).one()).user.loaded.name, "Ada");
    const digest = await Digest.create({ post });
    assert.deepEqual((await digest.reload()).toJSON().post.top, post.toJSON().top);
  });

  it("follows the model's conventions at every depth", async () => {
    const { Post } = thread({ mongoose: true, undeclared: "drop" });
    await Post.create({ _id: 1, top: nested({ text: "d", odd: 1, replies: [{ text: "e" }] }) });
    const last = lastOf(await Post.byId(1));
    assert.deepEqual(
      [last.odd, last.replies[0]._id instanceof ObjectId, last.replies[0].replies],
      [undefined, true, []],
    );
  });

  it("may do so through its variants, or through another class", async () => {
    class Term extends Model.embedded({}, { discriminator: "op" }) {}
    class Sum extends Term.extend({ left: () => Term, right: () => Term }) {
      static {
        this.variant("sum");
      }
    }
    class Negation extends Term.extend({ left: () => Term, call: () => Call }) {
      static {
        this.variant("not");
      }
    }
    class Call extends Model.embedded({ args: [Term], size: Number }) {}
    class Rule extends Model.define("rules", { term: Term }) {}
    await connect().sync([Rule], { validators: true });
    await Rule.create({ term: { op: "sum", left: { op: "not", call: { size: "1", args: [{ op: "sum" }] } } } });
    const scope = Rule.where({ "term.op": "sum", "term.left.call.size": "1" });
    const { term } = await scope.one();
    assert.deepEqual(
      [term, term.left, term.left.call.args[0]].map((one) => one.constructor),
      [Sum, Negation, Sum],
    );
    assert.deepEqual(await scope.group("term.left.op", { n: { $sum: 1 } }).map("n"), [1]);
  });

  it("refuses the options that cannot reach every depth, and a function that gives no embedded class", () => {
    const options = {
      unique: true,
      index: true,
      read: "admin",
      write: "admin",
      immutable: true,
      select: false,
      as: "n",
    };
    for (const [option, value] of Object.entries(options)) {
      class Part extends Model.embedded({ inner: { name: { type: String, [option]: value } }, parts: [() => Part] }) {}
      const refusal = failure(ConfigError, new RegExp(`"${option}" of "name" cannot reach every depth`));
      assert.throws(() => Model.define("things", { part: Part }), refusal);
      assert.throws(() => new Part(), refusal);
    }
    class Endless extends Model.embedded({ next: { type: () => Endless, default: {} } }) {}
    assert.throws(() => new Endless(), failure(ConfigError, /without end/));
    class Odd extends Model.embedded({ next: () => String }) {}
    assert.throws(() => new Odd(), failure(ConfigError, /must return an embedded class/));
  });

  it("refuses an object that is inside itself, and copies one that is pushed there", async () => {
    const { Reply, Post } = thread();
    const post = await Post.create({ _id: 1, top: { text: "a" } });
    post.top.quote = post.top;
    await assert.rejects(post.save(), failure(QueryError, /itself/));
    const reply = new Reply({ text: "a", replies: [] });
    reply.replies.push(reply);
    assert.deepEqual(reply.toJSON().replies, [{ text: "a", votes: 0, replies: [] }]);
  });
});
