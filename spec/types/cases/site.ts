// The models that the other cases share. They are exported, so their declarations must be nameable too.
import { belongsTo, connect, Decimal128, hasMany, Model, ObjectId } from "poutine";

export class User extends Model.define(
  "users",
  {
    name: { type: String, required: true },
    email: { type: String, unique: true, validate: (email) => email.includes("@") },
    role: { type: String, enum: ["member", "staff"], default: "member", write: "admin" },
    tags: [String],
    address: { city: String },
  },
  {
    timestamps: true,
    scopes: {
      named: (users, name: string) => users.where({ name }),
      staff: (users) => users.where({ role: "staff" }).asc("name"),
    },
  },
) {
  get posts() {
    return hasMany(this, Post, "author_id");
  }

  greet() {
    return `Hello, ${this.name}`;
  }
}

export class Post extends Model.define(
  "posts",
  {
    title: { type: String, required: true },
    author_id: ObjectId,
    reader_ids: [ObjectId],
    live: { type: Boolean, default: false },
    price: Decimal128,
    comments_count: Number,
  },
  { scopes: { published: (posts) => posts.where({ live: true }) } },
) {
  get author() {
    return belongsTo(this, User, "author_id");
  }

  get readers() {
    return belongsTo(this, User, "reader_ids");
  }

  get comments() {
    return hasMany(this, Comment, "post_id");
  }
}

export class Comment extends Model.define("comments", { text: String, at: Date, post_id: ObjectId, by: ObjectId }) {
  get post() {
    return belongsTo(this, Post, "post_id");
  }

  get author() {
    return belongsTo(this, User, "by");
  }
}

export const db = connect();

export declare const id: ObjectId;
export declare const user: User;
export declare const post: Post;
