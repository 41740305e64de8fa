import assert from "node:assert/strict";
import { ConfigError, connect, Model, NotFoundError, persist, QueryError, VetoError } from "../../../lib";
import { useDatabase } from "../../support";
import { storedIn } from "../helpers";

describe("soft delete", () => {
  const test = useDatabase({ replicaSet: true });
  const posts = (options = {}) => Model.define("posts", { title: String }, { softDelete: true, ...options });

  it("takes another name for the date", async () => {
    const Post = posts({ softDelete: { field: "gone" } });
    const notes = connect().collection("notes").softDelete({ field: "binned" });
    const before = new Date();
    await (await Post.create({})).remove();
    await notes.remove((await notes.insert({}))._id);
    assert.ok((await Post.withDeleted().one()).gone >= before);
    assert.deepEqual(Object.keys((await storedIn(test, "notes"))[0]), ["_id", "binned"]);
    assert.deepEqual([await Post.count(), await connect().count("posts"), await notes.count()], [0, 0, 0]);
  });

  it("refuses a wrong declaration", () => {
    for (const softDelete of [{ field: "_id" }, { field: "a.b" }, { field: 1 }, { feild: "gone" }, "gone"]) {
      assert.throws(() => posts({ softDelete }), ConfigError);
      assert.throws(() => connect().collection("notes").softDelete(softDelete), QueryError);
    }
    for (const deleted_at of [Boolean, { type: Date, required: true }, { type: Date, default: () => new Date() }])
      assert.throws(() => Model.define("posts", { deleted_at }, { softDelete: true }), /Leave it out of the fields/);
  });

  it("gives its calls only to those that have it, and gives way to a model's own names", async () => {
    const Plain = Model.define("plain", {});
    for (const name of ["withDeleted", "onlyDeleted", "undelete", "purge"]) assert.equal(name in Plain, false);
    assert.throws(() => connect().collection("plain").withDeleted(), /needs soft delete.*softDelete: true/);
    await assert.rejects(connect().collection("plain").purge(1), /needs soft delete/);
    const Own = Model.define("own", { n: Number }, { scopes: { withDeleted: (rows) => rows.where({ n: 1 }) } });
    assert.deepEqual(Own.withDeleted().toQuery().filter, { n: 1 });
  });

  it("raises the hooks of a removal, and those of an update for undelete", async () => {
    const Post = posts();
    const heard = [];
    for (const event of ["destroy", "remove", "update"]) {
      Post.before(event, () => heard.push(`before ${event}`));
      Post.after(event, () => heard.push(`after ${event}`));
    }
    const post = await Post.create({});
    await post.remove();
    assert.deepEqual(heard.splice(0), ["before destroy", "before remove", "after remove", "after destroy"]);
    await Post.undelete(post._id);
    assert.deepEqual(heard.splice(0), ["before update", "after update"]);
    await Post.withDeleted().where(post._id).purge();
    assert.deepEqual(heard, ["before remove", "after remove"]);
    Post.guard("remove", () => false);
    await assert.rejects(Post.remove({ title: "a" }), VetoError);
    await assert.rejects(Post.purge({ title: "a" }), VetoError);
  });

  it("is not widened by a filter hook", async () => {
    const Post = posts();
    await (await Post.create({})).remove();
    Post.before("filter", (_, operation) => (operation.filter = {}));
    assert.equal(await Post.count(), 0);
  });

  it("gives an instance its date, and lets it go on once the row is back", async () => {
    const Post = posts({ timestamps: true, lock: true });
    const post = await Post.create({ title: "a" });
    assert.deepEqual([await post.remove(), await post.remove(), post.changed()], [true, false, false]);
    assert.deepEqual(post.toJSON(), (await Post.withDeleted().one()).toJSON());
    assert.deepEqual(post.updated_at, post.deleted_at);
    await assert.rejects(post.update({ title: "b" }), NotFoundError);
    await assert.rejects(post.reload(), NotFoundError);
    await Post.undelete(post._id);
    await (await post.reload()).update({ title: "c" });
    assert.deepEqual([post.deleted_at, (await Post.one()).title], [undefined, "c"]);
    await assert.rejects(post.update({ deleted_at: new Date() }), /set by remove/);
  });

  it("takes an instance's date back with its transaction", async () => {
    const post = await posts().create({});
    const work = () => post.remove().then(() => Promise.reject(new Error("No")));
    await assert.rejects(connect().transaction(work), /No/);
    assert.deepEqual([post.deleted_at, await post.remove()], [undefined, true]);
  });

  it("saves and reloads an instance that was loaded as marked", async () => {
    const Post = posts();
    await (await Post.create({})).remove();
    const post = await Post.onlyDeleted().one();
    await post.update({ ...JSON.parse(JSON.stringify(post)), title: "b" });
    assert.deepEqual([(await post.reload()).title, await Post.count()], ["b", 0]);
  });

  it("holds for an own class", async () => {
    class Order {}
    persist(Order, { collection: "orders" });
    const orders = connect().collection(Order).softDelete();
    const order = await orders.save(new Order());
    assert.deepEqual([await connect().remove(order), await orders.count()], [1, 0]);
    assert.equal(await orders.undelete(order), 1);
    assert.ok((await orders.one()) instanceof Order);
  });

  it("keeps history, which restores a marked row and outlasts a purge", async () => {
    const Post = posts({ versioned: true });
    const post = await Post.create({ title: "a" });
    await post.update({ title: "b" });
    await post.remove();
    assert.deepEqual(
      (await Post.history(post._id)).map(({ title }) => title),
      ["a", "b"],
    );
    assert.equal((await Post.restore(post._id, 1)).title, "a");
    // The latest old state is now the marked one.
    assert.equal((await Post.restore(post._id)).deleted_at, undefined);
    assert.equal(await Post.count(), 1);
    await Post.withDeleted().where(post._id).purge();
    assert.deepEqual([(await Post.history(post._id)).length, await storedIn(test, "posts")], [5, []]);
  });

  it("shares commands, and gives no marked row from them", async () => {
    const Post = posts({ indexes: [{ title: 1 }] });
    await connect().sync([Post]);
    const made = await Post.create([{ title: "a" }, { title: "b" }, { title: "c" }]);
    await Post.remove({ title: "b" });
    const titles = async (reads) => (await Promise.all(reads)).map((post) => post?.title);
    const commands = await test.commands(async () =>
      assert.deepEqual(await titles(made.map(({ _id }) => Post.byId(_id))), ["a", undefined, "c"]),
    );
    assert.equal(commands.length, 1);
    assert.deepEqual(await titles(made.map(({ title }) => Post.one({ title }))), ["a", undefined, "c"]);
    const both = [Post.byId(made[1]._id), Post.withDeleted().byId(made[1]._id)];
    assert.deepEqual(await titles(both), [undefined, "b"]);
    const saves = await Promise.allSettled(made.map((post) => post.update({ title: "z" })));
    assert.deepEqual(
      saves.map(({ reason }) => reason?.name),
      [undefined, "NotFoundError", undefined],
    );
    assert.equal((await Post.onlyDeleted().one()).title, "b");
  });
});
