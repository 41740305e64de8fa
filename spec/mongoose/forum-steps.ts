// The edits that move examples/forum/mongoose/app.ts to its imported models, by docs/from-mongoose.md.

import assert from "node:assert/strict";

/** For each model, pairs of old and new text. "…" stands for the text between two ends. */
const STEPS: Record<string, [string, string][]> = {
  Board: [
    ["Board.findOne({ slug: request.params.slug }).lean()", "Board.where({ slug: request.params.slug }).lean().one()"],
    [
      "Board.find({ _id…lean();",
      "Board.where({ _id: { $in: boardIds } })\n      .sort({ slug: 1 })\n      .lean()\n      .all();",
    ],
  ],
  User: [
    ["User.findOne({ name: request.params.name }).lean()", "User.where({ name: request.params.name }).lean().one()"],
  ],
  Session: [
    [
      "Session.findOne(…lean();",
      'Session.where({ token: tokenOf(request) })\n      .include("user")\n      .lean()\n      .one();',
    ],
  ],
  Bookmark: [
    [
      'Bookmark.distinct("thread_id", { user_id: viewer._id })',
      'Bookmark.where({ user_id: viewer._id }).distinct("thread_id")',
    ],
    ["Bookmark.updateOne(", "Bookmark.update("],
  ],
  Vote: [
    ["const DUPLICATE_KEY = 11000;\n", ""],
    ["(error as { code?: number }).code !== DUPLICATE_KEY", "!((error as Error).cause instanceof DuplicateKeyError)"],
    ["import { answerError", 'import { DuplicateKeyError } from "poutine";\nimport { answerError'],
  ],
  Reply: [
    ["Reply.countDocuments(", "Reply.count("],
    [
      'Reply.findById(input.id(request)).select("score").lean()',
      'Reply.find().fields("score").lean().byId(input.id(request))',
    ],
    ["Reply.updateOne(", "Reply.update("],
  ],
  Thread: [
    ['import type { PopulateOptions…"mongoose";\n', ""],
    ["{ DuplicateKeyError }", "{ DuplicateKeyError, type ModelScope, type ObjectId }"],
    ...Array<[string, string]>(3).fill(["Types.ObjectId", "ObjectId"]),
    ["{ tag: { label: string } }[]", "{ tag: { label: string } | null }[]"],
    ["=> tag.label", "=> tag?.label"],
    ["author: Person | null;\n  vote:", "author?: Person | null;\n  vote?:"],
    ["(user: Person | null)", "(user?: Person | null)"],
    ["const AUTHOR…;\n", ""],
    [
      "function ofSummary…];\n",
      `function withSummary(viewer: Person, threads: ModelScope<typeof Thread>) {
  return threads.include("taggings.tag", {
    author: (author) => author.fields("name", "avatar"),
    bookmark: (bookmark) => bookmark.where({ user_id: viewer._id }),
  });
`,
    ],
    [
      "filter: QueryFilter<unknown>, sort: string",
      'matching: ModelScope<typeof Thread>, sort: "active_at" | "reply_count"',
    ],
    ["Thread.find(filter)", "withSummary(viewer, matching)"],
    ['.select("-text")…(filter),', '.omit("text")\n      .lean()\n      .all(),\n    matching.count(),'],
    ["(response), filter, sort", "(response), Thread.where(filter), sort"],
    ["viewer, { _id: { $in: ids } },", "viewer, Thread.where({ _id: { $in: ids } }),"],
    [
      "const replies: PopulateOptions…<FullThread>(),\n    );",
      `const whole = withSummary(viewer, Thread.find()).include("board", {
      replies: (replies) => replies.sort({ created_at: 1, _id: 1 }).limit(PER_PAGE),
      "replies.author": (author) => author.fields("name", "avatar"),
      "replies.vote": (vote) => vote.where({ user_id: viewer._id }),
    });
    const thread = found(await whole.lean().byId(input.id(request)));`,
    ],
    ["Thread.find(own)…lean(),", 'Thread.where(own).sort({ created_at: -1 }).limit(5).fields("title").lean().all(),'],
    ['Thread.distinct("board_id", own)', 'Thread.where(own).distinct("board_id")'],
    ["Thread.exists({ _id: input.id(request) })", 'Thread.where({ _id: input.id(request) }).fields("_id").one()'],
    ["Thread.updateOne(", "Thread.update("],
    [
      'Thread.findById(input.id(request)).select("title").lean()',
      'Thread.find().fields("title").lean().byId(input.id(request))',
    ],
  ],
};

/** The application's text after each model has moved. The imported models are in `./db`. */
export function movedApps(original: string): [model: string, app: string][] {
  const models = Object.keys(STEPS);
  const importOf = (names: string[], from: string) =>
    names.length > 0 ? `import { ${names.toSorted().join(", ")} } from "${from}";\n` : "";
  let app = original;
  return models.map((model, step) => {
    const imports = importOf(models.slice(0, step + 1), "./db") + importOf(models.slice(step + 1), "./models");
    app = STEPS[model].reduce(replaced, app).replace(/(import .* from "\.\/(db|models)";\n)+/, imports);
    return [model, app];
  });
}

function replaced(app: string, [old, text]: [string, string]) {
  const [start, end = ""] = old.split("…");
  const from = app.indexOf(start);
  const to = app.indexOf(end, from + start.length);
  assert.ok(from >= 0 && to >= 0, `The application no longer has ${old}`);
  return app.slice(0, from) + text + app.slice(to + end.length);
}
