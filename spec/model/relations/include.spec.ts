import assert from "node:assert/strict";
import { connect, hasMany, QueryError } from "../../../lib";
import { useDatabase } from "../../support";
import { blog, json, queried, range, titles } from "./blog";

describe("include", () => {
  const test = useDatabase({ replicaSet: true, pool: 1 });
  let User, Tag, Post, Comment, users;
  const postsOf = (some) => some.map((user) => titles(user.posts.loaded));
  const topTwo = { posts: (posts) => posts.desc("rank").limit(2) };
  const TOP_TWO = [
    ["A5", "A4"],
    ["B5", "B4"],
    ["C5", "C4"],
  ];

  beforeEach(async () => {
    ({ User, Tag, Post, Comment } = blog({ User: { sort: { name: 1 } } }));
    users = await User.create(["A", "B", "C"].map((name) => ({ name, age: 30 })));
    for (const user of users)
      await user.posts.create(range(6).map((rank) => ({ title: user.name + rank, rank, live: rank % 2 === 0 })));
    await (await Post.one({ title: "A0" })).comments.create(users.map(({ _id }, stars) => ({ author_id: _id, stars })));
  });

  it("gives three authors with six books two each, in two queries", async () => {
    let loaded;
    assert.deepEqual(await queried(test, async () => (loaded = await User.include(topTwo).all())), ["users", "posts"]);
    assert.deepEqual(postsOf(loaded), TOP_TWO);
  });

  it("gives full models, which one and all then answer with", async () => {
    const post = await Post.where({ title: "A0" }).include("author", "comments.author").one();
    const asked = await queried(test, async () => {
      assert.equal(await post.author.one(), post.author.loaded);
      assert.deepEqual(await post.comments.all(), post.comments.loaded);
      assert.equal((await (await post.comments.one()).author.one()).name, "A");
    });
    assert.deepEqual(asked, []);
    assert.ok(post.comments.loaded[1] instanceof Comment);
    await post.author.loaded.update({ age: 31 });
    assert.equal((await User.one({ name: "A" })).age, 31);
  });

  it("asks the server again for a narrower scope, a changed key or a reloaded row", async () => {
    const post = await Post.where({ title: "A0" }).include("author", "comments").one();
    assert.equal(post.comments.where({ stars: 1 }).loaded, undefined);
    assert.equal((await post.comments.where({ stars: 1 }).all()).length, 1);
    post.author_id = users[1]._id;
    assert.equal(post.author.loaded, undefined);
    assert.equal(json(post).author, undefined);
    assert.equal((await post.author.one()).name, "B");
    assert.equal((await post.reload()).comments.loaded, undefined);
  });

  it("counts skip and limit for each parent", async () => {
    const each = async (narrow) => postsOf(await User.include({ posts: narrow }).all());
    assert.deepEqual(await each((posts) => posts.asc("rank").skip(1).limit(1)), [["A1"], ["B1"], ["C1"]]);
    assert.deepEqual(await each((posts) => posts.asc("rank").skip(5)), [["A5"], ["B5"], ["C5"]]);
    assert.deepEqual(await each((posts) => posts.published().desc("rank").limit(1)), [["A4"], ["B4"], ["C4"]]);
    assert.deepEqual(await each((posts) => posts.limit(0)), [[], [], []]);
  });

  it("nests by dotted names, by scopes, or by both, and narrows a name that comes again", async () => {
    const user = await User.include("posts.comments.author")
      .include({ posts: (posts) => posts.asc("rank").limit(1).include("author") })
      .include({ "posts.comments": (comments) => comments.desc("stars").limit(2) })
      .one();
    const [post, ...others] = json(user).posts;
    assert.deepEqual([post.title, post.author.name, others], ["A0", "A", []]);
    assert.deepEqual(
      post.comments.map(({ author }) => author.name),
      ["C", "B"],
    );
  });

  it("keeps the scope that a getter adds, and the target's default order", async () => {
    const { User: Base, Post: Sorted } = blog({ Post: { sort: { rank: -1 } } });
    class Author extends Base {
      get latest() {
        return this.posts.published().limit(2);
      }
      get sameAge() {
        return hasMany(this, Sorted, "author_id").where({ rank: this.age });
      }
    }
    const [author] = await Author.asc("name").include("latest", "posts").all();
    assert.deepEqual(titles(author.latest.loaded), ["A4", "A2"]);
    assert.deepEqual(titles(author.posts.loaded), titles(await users[0].posts.desc("rank").all()));
    assert.throws(() => Author.include("sameAge"), /"sameAge" of Author reads its own row's "age"/);
  });

  it("loads the keys that it needs, whatever fields and omit say", async () => {
    const narrow = {
      comments: (comments) => comments.fields("stars").limit(2),
      author: (one) => one.omit("_id", "age"),
    };
    for (const scope of [Post.find().fields("title"), Post.find().omit("_id", "author_id")]) {
      const post = await scope.where({ title: "A0" }).include(narrow).one();
      assert.deepEqual([post.author.loaded.name, post.author.loaded.age], ["A", undefined]);
      assert.deepEqual(
        post.comments.loaded.map(({ stars, author_id }) => [stars, author_id]),
        [
          [0, undefined],
          [1, undefined],
        ],
      );
    }
  });

  it("includes a relation that fields names", async () => {
    const post = await Post.where({ title: "A0" }).fields("title", "comments.author").one();
    assert.equal(post.rank, undefined);
    assert.equal(post.comments.loaded[2].author.loaded.name, "C");
  });

  it("gives plain objects all the way down under lean", async () => {
    const post = await Post.where({ title: "A0" }).include("author", "comments.author", "tags").lean().one();
    for (const row of [post, post.author, post.comments[0], post.comments[0].author])
      assert.equal(Object.getPrototypeOf(row), Object.prototype);
    assert.deepEqual(post.author, { _id: users[0]._id, name: "A", age: 30 });
    assert.deepEqual(post.tags, []);
  });

  it("gives plain objects for one relation under its own lean", async () => {
    const post = await Post.where({ title: "A0" })
      .include({ comments: (rows) => rows.include("author").lean() })
      .one();
    assert.ok(post instanceof Post);
    assert.equal(post.comments.loaded[1].author.name, "B");
    assert.equal(json(post).comments[1].author.name, "B");
  });

  it("works with every way of reading", async () => {
    const scope = User.include(topTwo);
    assert.deepEqual(postsOf((await scope.paginate({ page: 2, perPage: 2 })).items), TOP_TWO.slice(2));
    const page = await scope.scroll({ size: 2 });
    assert.deepEqual(postsOf([...page.items, ...(await scope.scroll({ size: 2, after: page.next })).items]), TOP_TWO);
    const changed = await scope.where({ name: "B" }).modify({ $inc: { age: 1 } });
    assert.deepEqual(postsOf([await scope.first(), changed, await scope.last()]), TOP_TWO);
    assert.deepEqual(postsOf(await scope.stream().toArray()), TOP_TWO);
    const byId = await Promise.all(users.map(({ id }) => scope.byId(id)));
    assert.deepEqual(postsOf(byId), TOP_TWO);
    assert.deepEqual(await queried(test, () => scope.distinct("name")), []);
  });

  it("streams, with one query for each batch", async () => {
    const seen = [];
    const asked = await queried(test, async () => {
      for await (const user of User.include(topTwo).options({ batchSize: 2 })) seen.push(user);
    });
    assert.deepEqual(asked, ["users", "posts", "posts"]);
    assert.deepEqual(postsOf(seen), TOP_TWO);
  });

  it("closes the cursor when a relation fails in a stream", async () => {
    Post.guard("find", () => false);
    await assert.rejects(
      User.include("posts")
        .options({ batchSize: 1 })
        .each(() => {}),
      { name: "VetoError" },
    );
    assert.equal(await test.openCursors(), 0);
  });

  it("passes the context down to every level, whose hooks hold", async () => {
    const seen = [];
    Post.before("filter", (filter, { context }) => void (filter.rank = context.rank));
    Comment.before("find", (_, { context }) => void seen.push(context));
    const comments = (rows) => rows.context({ own: true });
    const user = await User.context({ rank: 0 })
      .include({ posts: (posts) => posts.limit(3), "posts.comments": comments })
      .one();
    assert.deepEqual(titles(user.posts.loaded), ["A0"]);
    assert.deepEqual(seen, [{ rank: 0, own: true }]);
  });

  it("passes down the query's timeout and comment", async () => {
    const commands = await test.commands(() => User.options({ comment: "why", timeout: 15000 }).include("posts").all());
    const { command } = commands.find(({ collection }) => collection === "posts");
    assert.equal(command.comment, "why");
    assert.ok(command.maxTimeMS <= 15000);
  });

  for (const how of ["pin", "transaction"]) {
    it(`sees an unawaited write in a ${how}, streamed too, with a pool of 1`, async () => {
      await connect()[how](async () => {
        void users[0].posts.create({ title: "new", rank: 9 });
        const scope = User.include(topTwo, "posts.comments", "pinned").options({ batchSize: 1 });
        const [all, streamed] = await Promise.all([scope.all(), scope.map((user) => user)]);
        for (const loaded of [all, streamed]) assert.deepEqual(postsOf(loaded), [["new", "A5"], ...TOP_TWO.slice(1)]);
      });
    });
  }

  it("keeps to a handle's pin, with a pool of 1", async () => {
    const db = connect();
    const end = db.begin();
    void db.insert(Post, { title: "new", rank: 9, author_id: users[0]._id });
    const scope = db.collection(User).include(topTwo).options({ batchSize: 1 });
    assert.deepEqual(postsOf(await scope.all())[0], ["new", "A5"]);
    assert.deepEqual(await scope.map((user) => user.posts.count()), [7, 6, 6]);
    await end();
  });

  describe("by a key that is an array", () => {
    beforeEach(async () => {
      await Tag.create(["x", "y", "z"].map((_id) => ({ _id })));
      await Post.update({ title: "A0" }, { $set: { tag_ids: ["y", "gone", "x", "y"] } });
      await Post.update({ title: "A1" }, { $set: { tag_ids: ["x"] } });
      await Post.update({ title: "A2" }, { $set: { tag_ids: ["x", "y"] } });
    });

    it("gives each row once, in the key's order or the scope's", async () => {
      const tags = async (narrow) =>
        (await Post.where({ title: "A0" }).include({ tags: narrow }).one()).tags.loaded.map(({ id }) => id);
      assert.deepEqual(await tags(true), ["y", "x"]);
      assert.deepEqual(await tags((rows) => rows.asc("_id")), ["x", "y"]);
      assert.deepEqual(await tags((rows) => rows.asc("_id").limit(1)), ["x"]);
    });

    it("counts a limit for each of a row's parents", async () => {
      const tags = await Tag.asc("_id")
        .include({ posts: (posts) => posts.asc("rank").limit(2) })
        .all();
      assert.deepEqual(postsOf(tags), [["A0", "A1"], ["A0", "A2"], []]);
    });
  });

  it("refuses an unknown name, and lists the relations", () => {
    class Fussy extends Post {
      get loud() {
        return this.title.toUpperCase();
      }
    }
    const message = /Fussy has no relation "coments".*"comments".*Its relations are: author, tags, comments\.$/;
    assert.throws(() => Fussy.include("coments"), { name: "QueryError", message });
    assert.throws(() => User.include("posts.nope"), /Post has no relation "nope".*author, tags, comments/);
    for (const name of ["title", "save", "__proto__", "constructor", ""])
      assert.throws(() => Fussy.include(name), /has no relation/, name);
  });

  it("passes on the error of a relation that is declared wrongly", () => {
    class Broken extends User {
      get drafts() {
        return hasMany(this, Post, "writer_id");
      }
    }
    assert.throws(() => Broken.include("drafts"), /"writer_id", which is not a field of Post/);
  });

  it("refuses other arguments", () => {
    for (const wrong of [5, null, { posts: false }, { posts: () => {} }, { posts: () => Post.find() }])
      assert.throws(() => User.include(wrong), QueryError);
    assert.throws(() => User.include("posts.author.".repeat(60) + "posts"), /100/);
  });
});
