// Tenants that share every id run at once. Each must see and leave just what its own program, run alone, would.
import assert from "node:assert/strict";
import fc from "fast-check";
import { connect, hasMany, Model, ObjectId } from "../../lib";
import { useDatabase } from "../support";
import { useTenants } from "./helpers";

const PLACES = ["nothing", "a pin", "a caching pin", "a transaction"];
const step = fc.record({
  does: fc.constantFrom("read", "look up", "edit", "comment", "uncomment", "include", "history"),
  post: fc.nat(1),
});
const program = fc.record({
  inside: fc.constantFrom(...PLACES),
  steps: fc.array(step, { minLength: 3, maxLength: 8 }),
});

describe("tenants that share ids", () => {
  const test = useDatabase({ replicaSet: true });
  const tenants = useTenants(test, 2);

  it("never see or change each other's rows, under batches, the cache, counters, copies, history and feeds", async () => {
    const db = connect();
    const names = [test.name, ...tenants.names];
    class Comment extends Model.define("comments", { post_id: ObjectId, tenant: String }) {}
    class Post extends Model.define(
      "posts",
      { slug: { type: String, unique: true }, tenant: String, edits: Number },
      { versioned: true },
    ) {
      get comments() {
        return hasMany(this, Comment, "post_id");
      }
    }
    Comment.counterCache(Post, { key: "post_id" });
    Post.embeds(Comment, { at: "latest", key: "post_id", fields: ["tenant"] });
    for (const name of names) await db.database(name).sync([Post, Comment]);
    for (const name of names) await test.client.db(name).createCollection("posts.vermongo");
    const feeds = await Promise.all(names.map((name) => db.withDatabase(name, () => Comment.watch())));
    const inserts = names.map(() => 0);

    /** `state` is what this tenant's own steps have made of each post. */
    async function take({ does, post: place }, tenant, ids, state) {
      const [id, own] = [ids[place], state[place]];
      const check = (post) =>
        assert.deepEqual([post.tenant, post.edits, post.comments_count], [tenant, own.edits, own.comments.length]);
      if (does === "read") (await Promise.all([Post.byId(id), Post.byId(id)])).forEach(check);
      if (does === "look up") check(await Post.one({ slug: String(id) }));
      if (does === "edit") await (await Post.byId(id)).update({ edits: ++own.edits });
      if (does === "comment") {
        const _id = new ObjectId(
          `${String(id).slice(0, 8)}${(++own.made).toString(16).padStart(2, "0")}${String(id).slice(10)}`,
        );
        await Comment.create({ _id, post_id: id, tenant });
        own.comments.push(_id);
      }
      if (does === "uncomment" && own.comments.length > 0) assert.equal(await Comment.remove(own.comments.pop()), 1);
      if (does === "include") {
        const { comments, latest = [] } = await Post.include("comments").byId(id);
        assert.deepEqual(
          [...comments.loaded, ...latest].map((one) => one.tenant),
          [...own.comments, ...own.comments].map(() => tenant),
        );
      }
      if (does === "history") {
        const old = await Post.history(id);
        assert.ok(old.every((row) => row.tenant === tenant));
        assert.equal(new Set([...old.map(({ edits }) => edits), own.edits]).size, own.edits + 1);
      }
    }

    async function run({ inside, steps }, tenant, ids) {
      await Post.create(ids.map((_id) => ({ _id, slug: String(_id), tenant, edits: 0 })));
      let state;
      const work = async () => {
        state = ids.map(() => ({ edits: 0, comments: [], made: 0 }));
        for (const one of steps) await take(one, tenant, ids, state);
      };
      if (inside === "nothing") await work();
      else
        await (inside === "a transaction"
          ? db.transaction(work)
          : db.pin(work, { cache: inside === "a caching pin", reserve: false }));
      inserts[names.indexOf(tenant)] += state[0].made + state[1].made;

      for (const [place, _id] of ids.entries()) {
        const row = await test.client.db(tenant).collection("posts").findOne({ _id });
        assert.deepEqual(
          [row.tenant, row.edits, row.comments_count],
          [tenant, state[place].edits, state[place].comments.length],
        );
      }
    }

    const property = fc.asyncProperty(fc.array(program, { minLength: 3, maxLength: 3 }), async (programs) => {
      const ids = [new ObjectId(), new ObjectId()];
      await Promise.all(names.map((name, place) => db.withDatabase(name, () => run(programs[place], name, ids))));
      // One pin that goes through all of them, with reads that would otherwise be cached and shared.
      const across = () =>
        Promise.all([...names, ...names].map((name) => db.withDatabase(name, () => Post.byId(ids[0]))));
      assert.deepEqual(
        (await db.pin(across, { cache: true })).map(({ tenant }) => tenant),
        [...names, ...names],
      );
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });

    for (const [place, name] of names.entries()) {
      await db.database(name).insert("comments", { tenant: "the end" });
      const heard = [];
      for await (const { type, document } of feeds[place]) {
        if (document?.tenant === "the end") break;
        if (type === "insert") heard.push(document.tenant);
      }
      assert.ok(inserts[place] > 0);
      assert.deepEqual(heard, Array(inserts[place]).fill(name));
    }
  });
});
