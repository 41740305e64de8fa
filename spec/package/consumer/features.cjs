// Does what an ordinary service does, and then uses each larger feature, all from the bundle.
const { join } = require("node:path");
const { connect, disconnect, hasMany, loadModels, Model, persist, pinFetch, withRole } = require("poutine");

const db = connect();

class Comment extends Model.define("comments", { post_id: Number, text: String }) {}
class Post extends Model.define("posts", { _id: Number, title: String, tags: [String] }, { timestamps: true }) {
  get comments() {
    return hasMany(this, Comment, "post_id");
  }
}

async function ordinary() {
  const titles = await db.pin(async () => {
    await Post.create({ _id: 1, title: "Fries", tags: [] });
    const post = await Post.byId(1);
    post.title = "Gravy";
    post.tags.push("hot");
    await post.save();
    await Post.updateAll({}, { $push: { tags: "brown" } });
    return (await db.collection("posts").where({ tags: "hot" }).desc("created_at").all()).map(({ title }) => title);
  });
  return { titles };
}

const FEATURES = {
  async access() {
    const Employee = Model.define("employees", { name: String, salary: { type: Number, read: "admin" } });
    await Employee.create({ name: "Ada", salary: 5 });
    const { name, salary } = await withRole("user", () => Employee.first());
    return { name, salary };
  },
  async bulk() {
    await db.collection("stock").bulk([1, 2].map((kg) => ({ insertOne: { document: { kg } } })));
    return db.collection("stock").distinct("kg");
  },
  async feeds() {
    const feed = await db.collection("events").watch();
    await db.insert("events", { _id: "heard" });
    for await (const { type, id } of feed) return [type, id];
  },
  async fetch() {
    const handler = pinFetch(async () => new Response(String(await Post.count())));
    return (await handler(new Request("http://127.0.0.1/"))).text();
  },
  async migrations() {
    await db.migrate({ folder: join(process.env.FILES, "migrations") });
    return db.collection("seeds").distinct("_id");
  },
  async own() {
    class Note {}
    persist(Note, { collection: "notes" });
    await db.save(Object.assign(new Note(), { stars: 5 }));
    const note = await db.find(Note).one();
    return [note instanceof Note, note.stars];
  },
  async pipelines() {
    const groups = await db
      .collection("stock")
      .group(null, { total: { $sum: "$kg" } })
      .all();
    return groups.map(({ total }) => total);
  },
  reads: async () => (await Post.asc("title").scroll({ size: 1 })).items.map(({ title }) => title),
  async relations() {
    const post = await Post.byId(1);
    await post.comments.create({ text: "Nice" });
    return post.comments.map("text");
  },
  async replacements() {
    await Post.upsert(2, { $set: { title: "Curds" } });
    return (await Post.byId(2)).title;
  },
  async rowLoop() {
    const pages = db.collection("pages").versioned();
    await pages.insert({ _id: "home", text: "a" });
    await pages.update("home", { $set: { text: "b" } });
    return (await pages.history("home")).map(({ text }) => text);
  },
  async shapes() {
    class Sauce extends Model.embedded({ name: String }) {
      shout() {
        return this.name.toUpperCase();
      }
    }
    const Dish = Model.define("dishes", { sauce: Sauce });
    await Dish.create({ sauce: { name: "gravy" } });
    return (await Dish.first()).sauce.shout();
  },
  async sync() {
    await db.sync([Model.define("coupons", { code: { type: String, unique: true } })]);
    return (await db.collection("coupons").aggregate([{ $indexStats: {} }])).map(({ name }) => name).sort();
  },
  async transactions() {
    const undone = db.transaction(async () => {
      await db.insert("drafts", {});
      throw new RangeError("Undo it");
    });
    await undone.catch((error) => {
      if (!(error instanceof RangeError)) throw error;
    });
    return db.count("drafts");
  },
  async transforms() {
    const Profile = Model.define("profiles", { look: { theme: String, size: Number } });
    const rewrite = (change) => (row) => ({ ...row, look: change(row.look) });
    db.collection("profiles").transform("store", rewrite(JSON.stringify));
    db.collection("profiles").transform("load", rewrite(JSON.parse));
    const profile = await Profile.create({ look: { theme: "light", size: 1 } });
    profile.look.theme = "dark";
    await profile.save();
    return (await Profile.first()).toJSON().look;
  },
  yaml: async () => (await loadModels(join(process.env.FILES, "models")).Mouse.create({ age: "2" })).age,
};

async function main() {
  const report = { ordinary: await ordinary(), features: {} };
  for (const [name, use] of Object.entries(FEATURES)) report.features[name] = await use();
  return report;
}

main()
  .then((report) => console.log(JSON.stringify(report)))
  .finally(() => disconnect());
