import { belongsTo, connect, hasMany, Model, ObjectId, persist } from "poutine";

export const db = connect();

// A plain collection, and a pipeline on it.
export const posts = db.collection<{ title: string; live?: boolean; votes?: number; tags?: string[] }>("posts");
export const tagCounts = posts.unwind("tags").group("tags", { posts: { $count: {} } });

// Models.
export class Address extends Model.embedded({ street: String, city: String }) {}

export class User extends Model.define("users", {
  name: { type: String, required: true },
  email: { type: String, unique: true },
  password: { type: String, hidden: true },
  address: Address,
}) {
  get posts() {
    return hasMany(this, Post, "author_id");
  }
  get likes() {
    return hasMany(this, Post, { through: Like, from: "user_id", to: "post_id" });
  }
}

export class Post extends Model.define(
  "posts",
  { title: { type: String, required: true }, live: Boolean, votes: Number, tags: [String], author_id: ObjectId },
  { softDelete: true, versioned: true },
) {
  get author() {
    return belongsTo(this, User, "author_id");
  }
  get comments() {
    return hasMany(this, Comment, "post_id");
  }
}

export class Comment extends Model.define("comments", { text: String, stars: Number, post_id: ObjectId }) {}
export class Like extends Model.define("likes", { user_id: ObjectId, post_id: ObjectId }) {}

// A class that knows nothing of Poutine.
export class Invoice {
  constructor(
    public customer: string,
    public cents: number,
  ) {}
}
persist(Invoice, { collection: "invoices" });

// Stored instances, the post's id, and the parsed body of a request.
export declare const user: User;
export declare const post: Post;
export declare const id: ObjectId;
export declare const body: Record<string, string>;
