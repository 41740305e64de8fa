import { belongsTo, hasMany, Model, ObjectId } from "../../../lib";

/** New classes at each call, since a test's declarations go when it ends. `options` are by class: `{ Post: { lock: true } }`. */
export function blog(options = {}) {
  class User extends Model.define("users", { name: String, age: Number, pinned_id: ObjectId }, options.User) {
    get posts() {
      return hasMany(this, Post, "author_id");
    }
    get pinned() {
      return belongsTo(this, Post, "pinned_id");
    }
  }
  class Tag extends Model.define("tags", { _id: String, label: String }, options.Tag) {
    get posts() {
      return hasMany(this, Post, "tag_ids");
    }
  }
  class Post extends Model.define(
    "posts",
    { title: String, rank: Number, live: Boolean, author_id: ObjectId, tag_ids: [String] },
    { scopes: { published: (posts) => posts.where({ live: true }) }, ...options.Post },
  ) {
    get author() {
      return belongsTo(this, User, "author_id");
    }
    get tags() {
      return belongsTo(this, Tag, "tag_ids");
    }
    get comments() {
      return hasMany(this, Comment, "post_id");
    }
  }
  class Comment extends Model.define(
    "comments",
    { text: String, stars: Number, post_id: ObjectId, author_id: ObjectId },
    { scopes: { good: (comments) => comments.where({ stars: { $gte: 4 } }) }, ...options.Comment },
  ) {
    get post() {
      return belongsTo(this, Post, "post_id");
    }
    get author() {
      return belongsTo(this, User, "author_id");
    }
  }
  return { User, Tag, Post, Comment };
}

export const range = (length) => Array.from({ length }, (_, place) => place);
export const titles = (posts) => posts.map((post) => post.title);
export const json = (value) => JSON.parse(JSON.stringify(value));

/** The collections that were queried while `work` ran. Fetching more of a cursor is not a query. */
export async function queried(test, work) {
  const commands = await test.commands(work);
  return commands.filter(({ name }) => name === "find" || name === "aggregate").map(({ collection }) => collection);
}
