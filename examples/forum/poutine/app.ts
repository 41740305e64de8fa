// A forum's API on Poutine's models. ../mongoose/app.ts answers the same requests in the same way.
import express, { type Express, type Response } from "express";
import { DuplicateKeyError, type ModelScope, pinRequests } from "poutine";
import { answerError, HttpError } from "../../api/errors";
import { found, input, PER_PAGE, tokenOf } from "../input";
import { Board, Reply, Session, Thread, User, Vote } from "./models";

const viewerOf = (response: Response): User => response.locals.viewer;
const person = (user?: User | null) => user && { name: user.name, avatar: user.avatar };

/** What a list shows of each thread. */
function listed(viewer: User, threads: ModelScope<typeof Thread>) {
  return threads.omit("text").include({
    author: (author) => author.fields("name", "avatar"),
    tags: (tags) => tags.asc("label"),
    bookmark: (bookmark) => bookmark.where({ user_id: viewer._id }),
  });
}

function summary(thread: Thread) {
  return {
    id: thread.id,
    title: thread.title,
    state: thread.state,
    replies: thread.reply_count,
    activeAt: thread.active_at,
    author: person(thread.author.loaded),
    tags: thread.tags.loaded?.map(({ label }) => label),
    bookmarked: !!thread.bookmark.loaded,
  };
}

function shownReply(reply: Reply) {
  return {
    id: reply.id,
    text: reply.text,
    score: reply.score,
    createdAt: reply.created_at,
    author: person(reply.author.loaded),
    voted: !!reply.vote.loaded,
  };
}

export function forum(): Express {
  const app = express();
  app.use(pinRequests(), express.json());

  app.use(async (request, response, next) => {
    const session = await Session.where({ token: tokenOf(request) })
      .include("user")
      .one();
    response.locals.viewer = session?.user.loaded;
    if (!response.locals.viewer) throw new HttpError(401, "Sign in first.");
    next();
  });

  app.get("/boards/:slug/threads", async (request, response) => {
    const { state, sort, page } = input.listing(request);
    const board = found(await Board.where({ slug: request.params.slug }).one());
    const matching = Thread.where({ board_id: board._id, ...(state && { state }) }).desc(sort);
    const { items, total } = await listed(viewerOf(response), matching).paginate({ page, perPage: PER_PAGE });
    response.json({ board: board.title, total, threads: items.map(summary) });
  });

  app.get("/bookmarks", async (request, response) => {
    const viewer = viewerOf(response);
    const { page } = input.listing(request);
    const threads = listed(viewer, viewer.bookmarked.desc("active_at"));
    const { items, total } = await threads.paginate({ page, perPage: PER_PAGE });
    response.json({ total, threads: items.map(summary) });
  });

  app.get("/threads/:id", async (request, response) => {
    const mine = { user_id: viewerOf(response)._id };
    const whole = Thread.include("board", {
      author: (author) => author.fields("name", "avatar"),
      tags: (tags) => tags.asc("label"),
      bookmark: (bookmark) => bookmark.where(mine),
      replies: (replies) => replies.asc("created_at").limit(PER_PAGE),
      "replies.author": (author) => author.fields("name", "avatar"),
      "replies.vote": (vote) => vote.where(mine),
    });
    const thread = found(await whole.byId(input.id(request)));
    const firstReplies = thread.replies.loaded?.map(shownReply);
    response.json({ ...summary(thread), board: thread.board.loaded?.title, text: thread.text, firstReplies });
  });

  app.get("/users/:name", async (request, response) => {
    const user = found(await User.where({ name: request.params.name }).one());
    const [latest, replies, boardIds] = await Promise.all([
      user.threads.desc("created_at").limit(5).fields("title").all(),
      user.replies.count(),
      user.threads.distinct("board_id"),
    ]);
    const boards = await Board.where({ _id: { $in: boardIds } })
      .asc("slug")
      .all();
    response.json({
      ...person(user),
      bio: user.bio,
      replies,
      boards: boards.map(({ slug }) => slug),
      latest: latest.map(({ id, title }) => ({ id, title })),
    });
  });

  app.post("/threads/:id/replies", async (request, response) => {
    const { text } = input.reply(request);
    const thread = found(await Thread.byId(input.id(request)));
    const reply = await thread.replies.create({ text, author_id: viewerOf(response)._id });
    await thread.update({ active_at: reply.created_at });
    response.status(201).json({ text: reply.text, score: reply.score });
  });

  app.put("/replies/:id/vote", async (request, response) => {
    const reply = found(await Reply.find().fields("score").byId(input.id(request)));
    try {
      await Vote.create({ user_id: viewerOf(response)._id, reply_id: reply._id });
      response.json({ score: reply.score + 1 });
    } catch (error) {
      if (!((error as Error).cause instanceof DuplicateKeyError)) throw error;
      response.json({ score: reply.score });
    }
  });

  app.put("/threads/:id/bookmark", async (request, response) => {
    const thread = found(await Thread.find().fields("title").byId(input.id(request)));
    await viewerOf(response).bookmarked.add(thread);
    response.json({ bookmarked: thread.title });
  });

  app.use(answerError);
  return app;
}
