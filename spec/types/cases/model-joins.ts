import { expectTypeOf } from "expect-type";
import { belongsTo, hasMany, hasOne, Model, ObjectId } from "poutine";
import { db } from "./site";

export class Tag extends Model.define("tags", { name: String }) {}
export class Tagging extends Model.define("taggings", { post_id: ObjectId, tag_id: ObjectId }) {}
export class Photo extends Model.define("photos", { url: String }) {}
export class Profile extends Model.define("profiles", { user_id: ObjectId, bio: String }) {}

export class Author extends Model.define("authors", { login: String, secret: { type: String, hidden: true } }) {
  get profile() {
    return hasOne(this, Profile, "user_id");
  }

  get posts() {
    return hasMany(this, Post, "login", { by: "login" });
  }

  get latest() {
    return hasOne(this, Post, "login", { by: "login" }).desc("_id");
  }

  wrongKeys() {
    // @ts-expect-error no such key on the target
    hasOne(this, Profile, "usr_id");
    // @ts-expect-error no such field of the owner
    hasMany(this, Post, "login", { by: "lgoin" });
    // @ts-expect-error no such key on the third model
    hasMany(this, Tag, { through: Tagging, from: "author_id", to: "tag_id" });
    // @ts-expect-error no such field for the type
    belongsTo(this, { post: Post }, "login", { type: "kind" });
  }
}

export class Post extends Model.define("posts", { login: String, title: String, writer: { _id: ObjectId } }) {
  get author() {
    return belongsTo(this, Author, "login", { by: "login" });
  }

  get tags() {
    return hasMany(this, Tag, { through: Tagging, from: "post_id", to: "tag_id" });
  }
}

export class Like extends Model.define("likes", { target_id: ObjectId, target_type: String }) {
  get target() {
    return belongsTo(this, { post: Post, photo: Photo }, "target_id", { type: "target_type" });
  }
}

const [author, post, like] = [new Author(), new Post(), new Like()];
expectTypeOf(author.profile.loaded).toEqualTypeOf<Profile | null | undefined>();
expectTypeOf(post.tags.add(new Tag())).resolves.toBeVoid();
expectTypeOf(post.tags.drop(new Tag())).resolves.toBeBoolean();
expectTypeOf(like.target.loaded).toEqualTypeOf<Post | Photo | null | undefined>();
expectTypeOf(like.target.one()).resolves.toEqualTypeOf<Post | Photo | null>();
like.target.set(new Photo());
// @ts-expect-error not one of its models
like.target.set(author);
// @ts-expect-error only a relation through a third model
author.posts.add(post);

// whereHas
export const active = Author.find().whereHas("posts", (posts) => posts.where({ title: "a" }).whereHasNo("tags"));
expectTypeOf(active.all()).resolves.toEqualTypeOf<Author[]>();
Author.lean().whereHasNo("posts.tags", (tags) => tags.where({ name: "a" }));
db.collection(Author).whereHas("profile");
// @ts-expect-error no such relation
Author.find().whereHas("psots");
// @ts-expect-error nor of a post
Author.find().whereHas("posts.tgas");
// @ts-expect-error no such field of a post
Author.find().whereHas("posts", (posts) => posts.where({ name: "a" }));

// Dependants, and dotted keys
Tagging.dependsOn(Post, { key: "post_id", onRemove: "cascade" });
Post.counterCache(Author, { key: "writer._id" });
Author.embeds(Post, { at: "titles", key: "writer._id", fields: ["title"] });
Post.find().fields("author.login");
// @ts-expect-error no such key
Tagging.dependsOn(Post, { key: "pots_id", onRemove: "cascade" });
// @ts-expect-error no such rule
Tagging.dependsOn(Post, { key: "post_id", onRemove: "delete" });

// A key below an array leads to several rows
export class Order extends Model.define("orders", {
  kind: String,
  ids: [ObjectId],
  box: { id: ObjectId, lines: [{ id: ObjectId }] },
  lines: [{ photo_id: ObjectId }],
  slots: { type: Map, of: ObjectId },
}) {
  get photos() {
    return belongsTo(this, Photo, "lines.photo_id");
  }
  get boxed() {
    return belongsTo(this, Photo, "box.id");
  }
  get deep() {
    return belongsTo(this, Photo, "box.lines.id");
  }
  get cover() {
    return belongsTo(this, Photo, "slots.cover");
  }
  get targets() {
    return belongsTo(this, { post: Post, photo: Photo }, "ids", { type: "kind" });
  }
}
declare const order: Order;
expectTypeOf(order.photos.loaded).toEqualTypeOf<Photo[] | undefined>();
expectTypeOf(order.deep.loaded).toEqualTypeOf<Photo[] | undefined>();
expectTypeOf(order.boxed.loaded).toEqualTypeOf<Photo | null | undefined>();
expectTypeOf(order.cover.loaded).toEqualTypeOf<Photo | null | undefined>();
expectTypeOf(order.targets.loaded).toEqualTypeOf<(Post | Photo)[] | undefined>();
order.boxed.set(1n);
