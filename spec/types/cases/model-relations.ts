import { expectTypeOf } from "expect-type";
import { belongsTo, hasMany, Model, ObjectId } from "poutine";
import { Comment, id, Post, post, User, user } from "./site";

// A relation is a scope, and relations may refer to each other
expectTypeOf(user.posts.published().count()).resolves.toBeNumber();
expectTypeOf(user.posts.desc("title").published().limit(1).all()).resolves.toEqualTypeOf<Post[]>();
expectTypeOf(post.author.staff().one()).resolves.toEqualTypeOf<User | null>();
expectTypeOf(user.posts.loaded![0].author.loaded!.posts.loaded).toEqualTypeOf<Post[] | undefined>();
expectTypeOf(post.author.loaded).toEqualTypeOf<User | null | undefined>();
expectTypeOf(post.readers.loaded).toEqualTypeOf<User[] | undefined>();
expectTypeOf(user.posts.create({ title: "a" })).resolves.toEqualTypeOf<Post>();
expectTypeOf(user.posts.create([{ title: "a" }])).resolves.toEqualTypeOf<Post[]>();
export const published = user.posts.published();
post.author.set(user);
post.author.set(id);
post.author.set(null);
post.readers.set([user]);
// @ts-expect-error not a user
post.author.set(post);
// @ts-expect-error no such field
user.posts.create({ titel: "a" });
// @ts-expect-error the owner's scope, not the target's
user.posts.staff();

export class Folder extends Model.define("folders", { name: String, parent_id: ObjectId }) {
  get parent() {
    return belongsTo(this, Folder, "parent_id");
  }

  get children() {
    return hasMany(this, Folder, "parent_id");
  }

  wrongKeys() {
    // @ts-expect-error no such key on the target
    hasMany(this, Post, "parent_id");
    // @ts-expect-error no such key on the owner
    belongsTo(this, User, "author_id");
  }
}
expectTypeOf(Folder.include("parent", "children.children").one()).resolves.toExtend<Folder | null>();

export class Note extends Model {
  static {
    this.collection("notes").field("user_id", ObjectId);
  }

  get user() {
    return belongsTo(this, User, "user_id");
  }
}
expectTypeOf(Note.include("user").map((note) => note.user.loaded?.name)).resolves.toEqualTypeOf<
  (string | undefined)[]
>();

// include
export const included = Post.include("author", "comments.author", { comments: (c) => c.desc("at").limit(3) });
expectTypeOf(included.published().all()).resolves.toExtend<Post[]>();
User.staff().include({ posts: (posts) => posts.published().include("comments") });
User.include({ "posts.comments": (comments) => comments.limit(1) });
Post.find().fields("title", "author", "comments.author");
export async function leanRows() {
  const [row] = await included.lean().all();
  expectTypeOf(row.author?.name).toEqualTypeOf<string | undefined>();
  expectTypeOf(row.comments?.[0].author?.name).toEqualTypeOf<string | undefined>();
  // @ts-expect-error it is plain too
  row.author?.greet();
  return row;
}
// @ts-expect-error no such relation
Post.include("autor");
// @ts-expect-error a field is no relation
Post.published().include("title");
// @ts-expect-error no such field of a comment
Post.include({ comments: (c) => c.desc("title") });

// Counters and copies
Comment.counterCache(Post, { key: "post_id", field: "comments_count", where: { text: { $exists: true } } });
expectTypeOf(Comment.recount()).resolves.toBeNumber();
Post.embeds(User, { at: "writer", fields: ["name"] });
User.embeds(Post, { at: "titles", key: "author_id", fields: ["title"] });
// @ts-expect-error no such key
Comment.counterCache(Post, { key: "psot_id" });
// @ts-expect-error no such field of a user
Post.embeds(User, { at: "writer", fields: ["title"] });
