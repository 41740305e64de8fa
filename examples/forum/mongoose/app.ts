// The twin of ../poutine/app.ts on Mongoose: every read is lean, and independent reads run side by side.
import express, { type Express, type Response } from "express";
import type { PopulateOptions, QueryFilter, Types } from "mongoose";
import { answerError, HttpError } from "../../api/errors";
import { found, input, PER_PAGE, tokenOf } from "../input";
import { Board, Bookmark, Reply, Session, Thread, User, Vote } from "./models";

interface Person {
  _id: Types.ObjectId;
  name: string;
  avatar?: string | null;
}

interface FullReply {
  _id: Types.ObjectId;
  text: string;
  score: number;
  created_at: Date;
  author: Person | null;
  vote: object | null;
}

interface FullThread {
  _id: Types.ObjectId;
  title: string;
  text?: string;
  state: string;
  reply_count: number;
  active_at?: Date;
  author: Person | null;
  taggings: { tag: { label: string } }[];
  bookmark: object | null;
  board?: { title?: string } | null;
  replies?: FullReply[];
}

const DUPLICATE_KEY = 11000;
const AUTHOR: PopulateOptions = { path: "author", select: "name avatar" };

const viewerOf = (response: Response): Person => response.locals.viewer;
const person = (user: Person | null) => user && { name: user.name, avatar: user.avatar };

function ofSummary(viewer: Person): PopulateOptions[] {
  return [AUTHOR, { path: "taggings", populate: "tag" }, { path: "bookmark", match: { user_id: viewer._id } }];
}

async function pageOf(viewer: Person, filter: QueryFilter<unknown>, sort: string, page: number) {
  const [threads, total] = await Promise.all([
    Thread.find(filter)
      .sort({ [sort]: -1, _id: -1 })
      .skip((page - 1) * PER_PAGE)
      .limit(PER_PAGE)
      .select("-text")
      .populate(ofSummary(viewer))
      .lean<FullThread[]>(),
    Thread.countDocuments(filter),
  ]);
  return { total, threads: threads.map(summary) };
}

function summary(thread: FullThread) {
  return {
    id: thread._id,
    title: thread.title,
    state: thread.state,
    replies: thread.reply_count,
    activeAt: thread.active_at,
    author: person(thread.author),
    tags: thread.taggings.map(({ tag }) => tag.label).sort(),
    bookmarked: !!thread.bookmark,
  };
}

function shownReply(reply: FullReply) {
  return {
    id: reply._id,
    text: reply.text,
    score: reply.score,
    createdAt: reply.created_at,
    author: person(reply.author),
    voted: !!reply.vote,
  };
}

export function forum(): Express {
  const app = express();
  app.use(express.json());

  app.use(async (request, response, next) => {
    const session = await Session.findOne({ token: tokenOf(request) })
      .populate<{ user: Person | null }>("user")
      .lean();
    response.locals.viewer = session?.user;
    if (!response.locals.viewer) throw new HttpError(401, "Sign in first.");
    next();
  });

  app.get("/boards/:slug/threads", async (request, response) => {
    const { state, sort, page } = input.listing(request);
    const board = found(await Board.findOne({ slug: request.params.slug }).lean());
    const filter = { board_id: board._id, ...(state && { state }) };
    response.json({ board: board.title, ...(await pageOf(viewerOf(response), filter, sort, page)) });
  });

  app.get("/bookmarks", async (request, response) => {
    const viewer = viewerOf(response);
    const { page } = input.listing(request);
    const ids = await Bookmark.distinct("thread_id", { user_id: viewer._id });
    response.json(await pageOf(viewer, { _id: { $in: ids } }, "active_at", page));
  });

  app.get("/threads/:id", async (request, response) => {
    const viewer = viewerOf(response);
    const replies: PopulateOptions = {
      path: "replies",
      options: { sort: { created_at: 1, _id: 1 }, limit: PER_PAGE },
      populate: [AUTHOR, { path: "vote", match: { user_id: viewer._id } }],
    };
    const thread = found(
      await Thread.findById(input.id(request))
        .populate([{ path: "board" }, ...ofSummary(viewer), replies])
        .lean<FullThread>(),
    );
    const firstReplies = thread.replies?.map(shownReply);
    response.json({ ...summary(thread), board: thread.board?.title, text: thread.text, firstReplies });
  });

  app.get("/users/:name", async (request, response) => {
    const user = found(await User.findOne({ name: request.params.name }).lean());
    const own = { author_id: user._id };
    const [latest, replies, boardIds] = await Promise.all([
      Thread.find(own).sort({ created_at: -1 }).limit(5).select("title").lean(),
      Reply.countDocuments(own),
      Thread.distinct("board_id", own),
    ]);
    const boards = await Board.find({ _id: { $in: boardIds } })
      .sort({ slug: 1 })
      .lean();
    response.json({
      ...person(user),
      bio: user.bio,
      replies,
      boards: boards.map(({ slug }) => slug),
      latest: latest.map(({ _id, title }) => ({ id: _id, title })),
    });
  });

  app.post("/threads/:id/replies", async (request, response) => {
    const { text } = input.reply(request);
    const { _id } = found(await Thread.exists({ _id: input.id(request) }));
    const reply = await Reply.create({ text, thread_id: _id, author_id: viewerOf(response)._id });
    await Thread.updateOne({ _id }, { $inc: { reply_count: 1 }, $set: { active_at: reply.created_at } });
    response.status(201).json({ text: reply.text, score: reply.score });
  });

  app.put("/replies/:id/vote", async (request, response) => {
    const { _id, score } = found(await Reply.findById(input.id(request)).select("score").lean());
    try {
      await Vote.create({ user_id: viewerOf(response)._id, reply_id: _id });
    } catch (error) {
      if ((error as { code?: number }).code !== DUPLICATE_KEY) throw error;
      return void response.json({ score });
    }
    await Reply.updateOne({ _id }, { $inc: { score: 1 } }, { timestamps: false });
    response.json({ score: score + 1 });
  });

  app.put("/threads/:id/bookmark", async (request, response) => {
    const thread = found(await Thread.findById(input.id(request)).select("title").lean());
    const tie = { user_id: viewerOf(response)._id, thread_id: thread._id };
    await Bookmark.updateOne(tie, { $setOnInsert: tie }, { upsert: true });
    response.json({ bookmarked: thread.title });
  });

  app.use(answerError);
  return app;
}
