import { expectTypeOf } from "expect-type";
import { belongsTo, connect, type Json, Model, ObjectId } from "poutine";

export class User extends Model.define("users", {
  name: { type: String, required: true },
  password: { type: String, required: true, select: false },
  auth: { provider: String, token: { type: String, select: false } },
  vat: { type: String, required: (user) => user.name === "Company" },
}) {}

export class Line extends Model.embedded({ qty: Number }) {}
export class Note extends Model.embedded({ _id: false, text: String }) {}

export class Post extends Model.define(
  "posts",
  {
    author: ObjectId,
    readers: [ObjectId],
    editor_id: ObjectId,
    tags: [String],
    later: { type: [String], default: undefined },
    items: [{ sku: String, sizes: [Number] }],
    bare: [{ _id: false, sku: String }],
    lines: [Line],
    notes: [Note],
  },
  { mongoose: true, timestamps: true, lock: true, undeclared: "drop", discriminator: "__t" },
) {
  override get author() {
    return belongsTo(this, User, "author");
  }
  override get readers() {
    return belongsTo(this, User, "readers");
  }
  get editor() {
    return belongsTo(this, User, "editor_id");
  }
  async byline() {
    return (await this.author.one())?.name;
  }
}

export class Video extends Post.extend({ chapters: [{ at: Number }] }) {}

export async function conventions(post: Post, video: Video) {
  expectTypeOf(post.tags).toEqualTypeOf<string[]>();
  expectTypeOf(post.later).toEqualTypeOf<string[] | undefined>();
  expectTypeOf(post.items[0]).toEqualTypeOf<{ _id: ObjectId; sizes: number[]; sku?: string }>();
  expectTypeOf(post.bare[0]).toEqualTypeOf<{ sku?: string }>();
  expectTypeOf(post.lines[0]._id).toEqualTypeOf<ObjectId>();
  expectTypeOf(post.notes[0]).not.toHaveProperty("_id");
  expectTypeOf(post.__v).toEqualTypeOf<number>();
  expectTypeOf(post.createdAt).toEqualTypeOf<Date>();
  expectTypeOf(post).not.toHaveProperty("created_at");
  expectTypeOf(post).not.toHaveProperty("_version");
  expectTypeOf(video.chapters[0]._id).toEqualTypeOf<ObjectId>();
  post.lines.push({ qty: 1 }, new Line());
  post.items.push({ sku: "a" });
  await Post.create({ items: [{ sku: "a" }], lines: [{ qty: 1 }] }, { timestamps: false });
  await Post.update({ "items._id": post.items[0].sku }, { $push: { items: { sku: "b" } } }, { timestamps: false });
  // @ts-expect-error -- no such option
  Model.define("rows", {}, { undeclared: "keep" });
  // @ts-expect-error -- only _id may be false
  Model.define("rows", { name: false });
}

export async function unselected() {
  const plain = await User.lean().orFail().one();
  expectTypeOf(plain).not.toHaveProperty("password");
  expectTypeOf(plain.auth).toEqualTypeOf<{ provider?: string } | undefined>();
  expectTypeOf((await User.find().withFields("password").lean().all())[0].password).toEqualTypeOf<string>();
  expectTypeOf((await User.lean().withFields("password").all())[0].password).toEqualTypeOf<string>();
  expectTypeOf((await User.lean().fields("password").all())[0].password).toEqualTypeOf<string>();
  expectTypeOf((await User.lean().fields("name").withFields("password").all())[0].password).toEqualTypeOf<string>();
  expectTypeOf((await User.lean().fields("auth").all())[0].auth).toEqualTypeOf<{ provider?: string } | undefined>();
  expectTypeOf((await User.find().compute({ one: 1 }).all())[0]).not.toHaveProperty("password");
  await User.find().withFields("password").group("password").all();
  expectTypeOf((await User.where({ password: "a" }).withFields("password").all())[0]).toEqualTypeOf<User>();
  expectTypeOf<Json<User>>().not.toHaveProperty("password");
  // @ts-expect-error -- no such field
  User.find().withFields("pasword");
}

export async function namedAsKey(post: Post) {
  expectTypeOf(post._.author).toEqualTypeOf<ObjectId | undefined>();
  expectTypeOf(post.author.loaded).toEqualTypeOf<User | null | undefined>();
  expectTypeOf(post.readers.loaded).toEqualTypeOf<User[] | undefined>();
  expectTypeOf(post.editor).not.toHaveProperty("toHexString");
  expectTypeOf((await Post.include("author").all())[0].author.loaded).toEqualTypeOf<User | null>();
  expectTypeOf((await Post.lean().all())[0].author).toEqualTypeOf<ObjectId | undefined>();
  const [plain] = await Post.include("author").lean().all();
  expectTypeOf(plain.author?.name).toEqualTypeOf<string | undefined>();
  expectTypeOf(plain.author).not.toHaveProperty("password");
  expectTypeOf<Json<Post>["author"]>().toEqualTypeOf<ObjectId | Json<User> | null | undefined>();
  await Post.create({ author: post.author });
  await Post.where({ author: new ObjectId() }).whereHas("author").all();
}

export async function everydayCalls() {
  expectTypeOf(await User.where({ name: "a" }).removeOne()).toEqualTypeOf<User | null>();
  expectTypeOf(await User.find().orFail().removeOne()).toEqualTypeOf<User>();
  expectTypeOf(await User.where({ name: "a" }).findOrCreate({ password: "b" })).toEqualTypeOf<{
    row: User;
    created: boolean;
  }>();
  const tags = connect().collection<{ label: string }>("tags");
  expectTypeOf((await tags.where({ label: "a" }).findOrCreate()).row.label).toEqualTypeOf<string>();
  // @ts-expect-error -- no such field
  await User.find().findOrCreate({ nmae: "a" });
}
