import { model, Schema } from "mongoose";

const timestamps = { createdAt: "created_at", updatedAt: "updated_at" } as const;
const key = (ref: string) => ({ type: Schema.Types.ObjectId, ref, required: true }) as const;

const user = new Schema({
  name: { type: String, required: true, unique: true },
  avatar: String,
  bio: String,
  email: String,
});

const session = new Schema({ token: { type: String, required: true, unique: true }, user_id: key("User") });
session.virtual("user", { ref: "User", localField: "user_id", foreignField: "_id", justOne: true });

const board = new Schema({ slug: { type: String, required: true, unique: true }, title: String });

const tag = new Schema({ label: { type: String, required: true, unique: true } });

const thread = new Schema(
  {
    board_id: key("Board"),
    author_id: key("User"),
    title: { type: String, required: true },
    text: String,
    state: { type: String, enum: ["open", "solved"], default: "open" },
    reply_count: { type: Number, default: 0 },
    active_at: Date,
  },
  { timestamps },
);
thread.index({ board_id: 1, active_at: -1, _id: -1 });
thread.index({ board_id: 1, reply_count: -1, _id: -1 });
thread.index({ board_id: 1, state: 1 });
thread.index({ author_id: 1, created_at: -1, _id: -1 });
thread.virtual("board", { ref: "Board", localField: "board_id", foreignField: "_id", justOne: true });
thread.virtual("author", { ref: "User", localField: "author_id", foreignField: "_id", justOne: true });
thread.virtual("taggings", { ref: "Tagging", localField: "_id", foreignField: "thread_id" });
thread.virtual("replies", { ref: "Reply", localField: "_id", foreignField: "thread_id" });
thread.virtual("bookmark", { ref: "Bookmark", localField: "_id", foreignField: "thread_id", justOne: true });

const tagging = new Schema({ thread_id: key("Thread"), tag_id: key("Tag") });
tagging.index({ thread_id: 1, tag_id: 1 }, { unique: true });
tagging.virtual("tag", { ref: "Tag", localField: "tag_id", foreignField: "_id", justOne: true });

const bookmark = new Schema({ user_id: key("User"), thread_id: key("Thread") });
bookmark.index({ user_id: 1, thread_id: 1 }, { unique: true });

const reply = new Schema(
  {
    thread_id: key("Thread"),
    author_id: { ...key("User"), index: true },
    text: { type: String, required: true },
    score: { type: Number, default: 0 },
  },
  { timestamps },
);
reply.index({ thread_id: 1, created_at: 1, _id: 1 });
reply.virtual("author", { ref: "User", localField: "author_id", foreignField: "_id", justOne: true });
reply.virtual("vote", { ref: "Vote", localField: "_id", foreignField: "reply_id", justOne: true });

const vote = new Schema({ user_id: key("User"), reply_id: key("Reply") });
vote.index({ user_id: 1, reply_id: 1 }, { unique: true });

export const User = model("User", user);
export const Session = model("Session", session);
export const Board = model("Board", board);
export const Tag = model("Tag", tag);
export const Thread = model("Thread", thread);
export const Tagging = model("Tagging", tagging);
export const Bookmark = model("Bookmark", bookmark);
export const Reply = model("Reply", reply);
export const Vote = model("Vote", vote);
