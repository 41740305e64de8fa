import { belongsTo, hasMany, hasOne, Model, ObjectId } from "poutine";

export class User extends Model.define("users", {
  name: { type: String, required: true, unique: true },
  avatar: String,
  bio: String,
  email: { type: String, hidden: true },
}) {
  get threads() {
    return hasMany(this, Thread, "author_id");
  }
  get replies() {
    return hasMany(this, Reply, "author_id");
  }
  get bookmarked() {
    return hasMany(this, Thread, { through: Bookmark, from: "user_id", to: "thread_id" });
  }
}

export class Session extends Model.define("sessions", {
  token: { type: String, required: true, unique: true },
  user_id: { type: ObjectId, required: true },
}) {
  get user() {
    return belongsTo(this, User, "user_id");
  }
}

export class Board extends Model.define("boards", {
  slug: { type: String, required: true, unique: true },
  title: String,
}) {
  get threads() {
    return hasMany(this, Thread, "board_id");
  }
}

export class Tag extends Model.define("tags", { label: { type: String, required: true, unique: true } }) {}

export class Thread extends Model.define(
  "threads",
  {
    board_id: { type: ObjectId, required: true },
    author_id: { type: ObjectId, required: true },
    title: { type: String, required: true },
    text: String,
    state: { type: String, enum: ["open", "solved"], default: "open" },
    reply_count: { type: Number, default: 0 },
    active_at: Date,
  },
  {
    timestamps: true,
    indexes: [
      { keys: { board_id: 1, active_at: -1, _id: -1 } },
      { keys: { board_id: 1, reply_count: -1, _id: -1 } },
      { keys: { board_id: 1, state: 1 } },
      { keys: { author_id: 1, created_at: -1, _id: -1 } },
    ],
  },
) {
  get board() {
    return belongsTo(this, Board, "board_id");
  }
  get author() {
    return belongsTo(this, User, "author_id");
  }
  get tags() {
    return hasMany(this, Tag, { through: Tagging, from: "thread_id", to: "tag_id" });
  }
  get replies() {
    return hasMany(this, Reply, "thread_id");
  }
  get bookmark() {
    return hasOne(this, Bookmark, "thread_id");
  }
}

export class Tagging extends Model.define(
  "taggings",
  { thread_id: { type: ObjectId, required: true }, tag_id: { type: ObjectId, required: true } },
  { indexes: [{ keys: { thread_id: 1, tag_id: 1 }, unique: true }] },
) {}

export class Bookmark extends Model.define(
  "bookmarks",
  { user_id: { type: ObjectId, required: true }, thread_id: { type: ObjectId, required: true } },
  { indexes: [{ keys: { user_id: 1, thread_id: 1 }, unique: true }] },
) {}

export class Reply extends Model.define(
  "replies",
  {
    thread_id: { type: ObjectId, required: true },
    author_id: { type: ObjectId, required: true, index: true },
    text: { type: String, required: true },
    score: { type: Number, default: 0 },
  },
  { timestamps: true, indexes: [{ keys: { thread_id: 1, created_at: 1, _id: 1 } }] },
) {
  get author() {
    return belongsTo(this, User, "author_id");
  }
  get vote() {
    return hasOne(this, Vote, "reply_id");
  }
}

export class Vote extends Model.define(
  "votes",
  { user_id: { type: ObjectId, required: true }, reply_id: { type: ObjectId, required: true } },
  { indexes: [{ keys: { user_id: 1, reply_id: 1 }, unique: true }] },
) {}

Reply.counterCache(Thread, { key: "thread_id", field: "reply_count" });
Vote.counterCache(Reply, { key: "reply_id", field: "score" });

export const MODELS = [User, Session, Board, Tag, Thread, Tagging, Bookmark, Reply, Vote];
