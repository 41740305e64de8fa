import assert from "node:assert/strict";
import { belongsTo, connect, hasMany, Model, ObjectId } from "../../lib";
import {
  assertIdle,
  clientOf,
  gate,
  MONITORED,
  namingCommands,
  range,
  sentCommands,
  watchSessions,
} from "../pool/helpers";
import { useDatabase } from "../support";

const request = (work) => connect().pin(work, { reserve: false });

for (const [title, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: true },
})) {
  describe(`batched reads by a list, on ${title}`, () => {
    const test = useDatabase({ ...needs, ...MONITORED });
    const ids = range(40).map(() => new ObjectId());
    const rows = () => connect().collection("rows");
    const seed = (all: object[]) => test.native.collection("rows").insertMany(all.map((row, _id) => ({ _id, ...row })));
    const among = (list) =>
      rows()
        .where({ key: { $in: list } })
        .desc("_id");

    /** Checks that each scope returns what it does alone, and names the commands that they took together. */
    async function commandsFor(scopes) {
      const alone = [];
      for (const scope of scopes) alone.push(await scope.all());
      const [together, commands] = await namingCommands(() => Promise.all(scopes.map((scope) => scope.all())));
      assert.deepEqual(together, alone);
      return commands;
    }

    it("share a find for ids, in arrays too, whether or not the key is loaded", async () => {
      await seed([ids[0], ids[1], [ids[1], ids[2]], [[ids[0]]], String(ids[0]), null].map((key) => ({ key, n: 1 })));
      const lists = [[ids[0], ids[1]], [ids[1], ids[2], ids[1]], [ids[3]], []];
      for (const shape of [(scope) => scope, (scope) => scope.fields("n"), (scope) => scope.omit("key", "_id")])
        assert.equal(await commandsFor(lists.map((list) => shape(among(list)))), "find");
    });

    it("have the server say whose each row is for other keys, under the collection's collation", async () => {
      await test.native.createCollection("rows", { collation: { locale: "fr", strength: 1 } });
      await seed(["Laval", "Lévis", 2, "$key"].map((key) => ({ key })));
      assert.equal(
        await commandsFor(
          [
            ["LAVAL", 2],
            ["levis", "$key", 2],
          ].map(among),
        ),
        "aggregate",
      );
      assert.equal(await commandsFor([["LAVAL"], ["laval"]].map(among)), "aggregate find find");
    });

    it("share one though each is narrowed to another value, and get no row of a neighbour's", async () => {
      await seed(range(9).map((n) => ({ key: ids[n % 3], viewer: ids[10 + (n % 2)], name: `v${n % 2}` })));
      const lists = [
        [ids[0], ids[1]],
        [ids[1], ids[2]],
      ];
      assert.equal(
        await commandsFor(
          lists.map((list, n) =>
            among(list)
              .where({ viewer: ids[10 + n] })
              .fields("key"),
          ),
        ),
        "find",
      );
      assert.equal(
        await commandsFor(
          lists.map((list, n) =>
            among(list)
              .where({ name: `v${n}` })
              .fields("key"),
          ),
        ),
        "aggregate",
      );
      assert.equal(await commandsFor(lists.map((list, n) => among(list).where({ _id: { $gt: n } }))), "find find");
    });

    it("stop sharing where most rows of the command are nobody's", async () => {
      await seed(range(400).map((n) => ({ key: ids[n % 20], viewer: ids[20 + Math.floor(n / 20)] })));
      const scopes = range(20).map((n) => among([ids[n]]).where({ viewer: ids[20 + n] }));
      assert.equal(await commandsFor(scopes), "find");
      assert.notEqual(await commandsFor(scopes), "find");
    });

    it("go alone where there are too many rows", async () => {
      await seed(range(300).map((n) => ({ key: ids[n % 2] })));
      assert.equal(await commandsFor([[ids[0]], [ids[1]]].map(among)), "find find find");
    });

    it("return separate objects to callers of one row", async () => {
      await seed([{ key: ids[0], box: { n: 1 } }]);
      const [[first], [second]] = await Promise.all([[ids[0]], [ids[0], ids[1]]].map((list) => among(list).all()));
      first.box.n = 2;
      assert.equal(second.box.n, 1);
    });

    it("keep stored fields whose names are like the library's own", async () => {
      await test.native.collection("rows").createIndex({ key: 1 });
      await seed(["a", "b"].map((key) => ({ key, __poutine_value: 1, __poutine_places0: 2, __poutine_keys: 3 })));
      assert.equal(await commandsFor(["a", "b"].map((key) => rows().where({ key }))), "aggregate");
      assert.equal(await commandsFor([["a"], ["b"]].map(among)), "aggregate");
      const { items } = await rows().fields("__poutine_keys").asc("key").scroll({ size: 1 });
      assert.deepEqual(items, [{ _id: 0, __poutine_keys: 3 }]);
    });

    describe("of includes", () => {
      async function blog() {
        const User = Model.define("users", { name: String, bio: String });
        class Comment extends Model.define("comments", { post_id: ObjectId, user_id: ObjectId, n: Number }) {
          get user() {
            return belongsTo(this, User, "user_id");
          }
        }
        const Like = Model.define("likes", { post_id: ObjectId, user_id: ObjectId });
        class Post extends Model.define("posts", { n: Number }) {
          get comments() {
            return hasMany(this, Comment, "post_id");
          }
          get likes() {
            return hasMany(this, Like, "post_id");
          }
        }
        const users = await User.create(range(3).map((n) => ({ name: `u${n}`, bio: "x" })));
        const posts = await Post.create(range(4).map((n) => ({ n })));
        const pairs = posts.flatMap((post) => users.map((user) => ({ post_id: post._id, user_id: user._id })));
        await Like.create(pairs);
        await Comment.create(pairs.map((pair, n) => ({ ...pair, n })));
        const page = (viewer: number) =>
          Post.asc("n")
            .include({
              comments: (comments) =>
                comments
                  .desc("n")
                  .limit(2)
                  .include({ user: (user) => user.fields("name") }),
              likes: (likes) => likes.where({ user_id: users[viewer]._id }),
            })
            .paginate({ page: 1 + (viewer % 2), perPage: 2 });
        return { Post, Like, page };
      }

      /** The most commands that were open at once. */
      async function widthOf(work: () => Promise<unknown>) {
        let [open, most] = [0, 0];
        (await clientOf(connect()))
          .on("commandStarted", () => (most = Math.max(most, ++open)))
          .on("commandSucceeded", () => open--);
        await work();
        return most;
      }

      it("share a command between requests: narrowed, projected and limited ones too", async () => {
        const { page } = await blog();
        const alone = [];
        for (const viewer of range(3)) alone.push(JSON.stringify(await page(viewer)));
        const sent = await sentCommands(connect());
        const shared = await Promise.all([0, 2].map((viewer) => request(() => page(viewer)).then(JSON.stringify)));
        assert.deepEqual(shared, [alone[0], alone[2]]);
        const collections = sent.flatMap(({ command }) => command.find ?? command.aggregate ?? []);
        assert.deepEqual(collections.sort(), ["comments", "likes", "posts", "posts", "users"]);
      });

      it("share one for the first rows of different owners", async () => {
        const { Post } = await blog();
        const read = (numbers) =>
          Post.where({ n: { $in: numbers } })
            .asc("n")
            .include({ comments: (some) => some.desc("n").limit(1) })
            .all();
        const [found, commands] = await namingCommands(() =>
          Promise.all(
            [
              [0, 1],
              [1, 3],
            ].map(read),
          ),
        );
        assert.deepEqual(
          found.map((posts) => posts.map(({ comments }) => comments.loaded.map(({ n }) => n))),
          [
            [[2], [5]],
            [[5], [11]],
          ],
        );
        assert.equal(commands, "aggregate aggregate");
      });

      it("of one query go side by side in a request's pin, and see its writes", async () => {
        const { Like, page } = await blog();
        await Promise.all(range(4).map((n) => connect().command({ ping: n + 1 })));
        const [sent, openSessions] = [await sentCommands(connect()), await watchSessions(connect())];
        let items;
        const width = await widthOf(() =>
          request(async () => {
            void Like.remove({}, { all: true });
            const reading = page(0);
            void Like.create({});
            ({ items } = await reading);
          }),
        );
        assert.ok(width > 1, `${width} at once`);
        assert.deepEqual(
          items.map(({ likes }) => likes.loaded),
          [[], []],
        );
        const [first, ...reads] = sent.slice(0, -1);
        assert.deepEqual([first.commandName, reads.length, sent.at(-1).commandName], ["delete", 5, "insert"]);
        for (const { command } of reads) assert.ok(command.readConcern.afterClusterTime);
        assert.equal(openSessions(), 0);
        assertIdle(connect());
      });

      it("go in turn on the one connection of a reserving pin or a transaction", async () => {
        const { page } = await blog();
        assert.equal(await widthOf(() => connect().pin(() => page(0))), 1);
        assert.equal(await widthOf(() => connect().transaction(() => page(0))), 1);
      });

      it("let an include with a hook finish before the next one starts", async () => {
        const { Post, Like } = await blog();
        connect()
          .collection("comments")
          .after("find", () => Like.remove({}, { all: true }));
        const post = await request(() => Post.include("comments", "likes").one());
        assert.deepEqual([post.comments.loaded.length, post.likes.loaded], [3, []]);
      });

      it("count the wait for a page's turn against its timeout", async () => {
        const { Post } = await blog();
        await request(async () => {
          const done = gate();
          const busy = connect().driver(() => done.opened);
          await assert.rejects(Post.find().options({ timeout: 20 }).paginate(), { code: "TIMEOUT" });
          done.open();
          await busy;
        });
      });
    });
  });
}

describe("includes with a limit for each owner", () => {
  useDatabase();
  class Like extends Model.define("likes", { post_id: ObjectId, by: String }) {}
  class Post extends Model.define("posts", { tag_ids: [ObjectId], n: Number }) {
    get likes() {
      return hasMany(this, Like, "post_id");
    }
  }
  class Tag extends Model.define("tags", {}) {
    get posts() {
      return hasMany(this, Post, "tag_ids");
    }
  }

  async function assertAsAlone(...narrowings) {
    const page = (narrow) =>
      Tag.asc("_id")
        .include({ posts: (posts) => narrow(posts).desc("n").limit(1) })
        .lean()
        .all();
    const alone = [await page(narrowings[0]), await page(narrowings[1])];
    assert.notDeepEqual(alone[0], alone[1]);
    assert.deepEqual(await Promise.all(narrowings.map(page)), alone);
  }

  it("keep their own counts", async () => {
    const tags = await Tag.create([{}, {}]);
    const post = await Post.create({ tag_ids: [tags[0]._id] });
    await Like.create({ post_id: post._id, by: "ada" });
    const likedBy = (by) => (posts) => posts.withCount("likes", "mine", (likes) => likes.where({ by }));
    await assertAsAlone(likedBy("ada"), likedBy("bob"));
  });

  it("keep their rows if they are narrowed by the key itself", async () => {
    const tags = await Tag.create([{}, {}]);
    const [followed, other] = [new ObjectId(), new ObjectId()];
    await Post.create(tags.map(({ _id }, n) => ({ tag_ids: [_id, followed], n })));
    await assertAsAlone(...[followed, other].map((id) => (posts) => posts.where({ tag_ids: { $in: [id] } })));
  });
});

describe("a read that is aborted while its pin connects", () => {
  useDatabase({ pool: 1 });

  for (const reserve of [true, false]) {
    it(`leaves nothing behind, with reserve: ${reserve}`, async () => {
      const db = connect();
      const controller = new AbortController();
      const reading = db.pin(() => db.find("rows", new ObjectId()).options({ signal: controller.signal }).one(), {
        reserve,
      });
      setImmediate(() => controller.abort(new RangeError("gave up")));
      await assert.rejects(reading, RangeError);
      assert.equal(await db.count("rows"), 0);
      assert.deepEqual([db.stats().borrowed, db.stats().pinned], [0, 0]);
    });
  }
});
