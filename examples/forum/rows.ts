// The forum's made-up rows. They are the same on every run.
import { type Db, type Document, ObjectId } from "mongodb";

export const SIZES = { users: 2000, boards: 12, tags: 60, threads: 4000, replies: 40_000, votes: 60_000 };
export const COLLECTIONS = [...Object.keys(SIZES), "sessions", "taggings", "bookmarks"];

const BOOKMARKS = 12_000;
const START = Date.UTC(2024, 0, 1);
const WORDS = "curds gravy fries squeak cheese potato fryer crisp salt pepper stock butter flour diner truck".split(
  " ",
);

type Kind = keyof typeof SIZES;

export const idOf = (kind: Kind, n: number): ObjectId =>
  new ObjectId(`${COLLECTIONS.indexOf(kind) + 1}`.padEnd(8, "0") + n.toString(16).padStart(16, "0"));
export const tokenOfUser = (n: number): string => `token-${n}`;

/** Seeded random choices. */
export class Dice {
  constructor(private state: number) {}

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    this.state = (this.state * 48_271) % 2_147_483_647;
    return this.state / 2_147_483_647;
  }

  any(count: number): number {
    return Math.floor(this.fraction() * count);
  }

  /** Favours low numbers: the first tenth gets almost half of the choices. */
  popular(count: number): number {
    return Math.floor(this.fraction() ** 3 * count);
  }

  words(count: number): string {
    return Array.from({ length: count }, () => WORDS[this.any(WORDS.length)]).join(" ");
  }
}

export async function fillForum(db: Db): Promise<void> {
  for (const [name, rows] of Object.entries(forumRows())) await db.collection(name).insertMany(rows);
}

function forumRows(): Record<string, Document[]> {
  const dice = new Dice(2024);
  const rowsOf = (kind: Kind, row: (n: number) => Document): Document[] =>
    Array.from({ length: SIZES[kind] }, (_, n) => ({ _id: idOf(kind, n), ...row(n) }));
  const popular = (kind: Kind): ObjectId => idOf(kind, dice.popular(SIZES[kind]));
  const anyUser = (): ObjectId => idOf("users", dice.any(SIZES.users));
  const stamps = (minute: number): Document => {
    const at = new Date(START + minute * 60_000);
    return { created_at: at, updated_at: at };
  };

  const users = rowsOf("users", (n) => ({
    name: `user${n}`,
    avatar: `/avatars/${n}.png`,
    bio: dice.words(20),
    email: `user${n}@example.com`,
  }));
  const threads = rowsOf("threads", (n) => ({
    board_id: popular("boards"),
    author_id: popular("users"),
    title: dice.words(6),
    text: dice.words(80),
    state: dice.any(4) === 0 ? "solved" : "open",
    reply_count: 0,
    active_at: stamps(n).created_at,
    ...stamps(n),
  }));
  const replies = rowsOf("replies", (n) => {
    const [thread, times] = [threads[dice.popular(SIZES.threads)], stamps(SIZES.threads + n)];
    Object.assign(thread, { reply_count: thread.reply_count + 1, active_at: times.created_at });
    return { thread_id: thread._id, author_id: popular("users"), text: dice.words(30), score: 0, ...times };
  });
  const votes = ties(SIZES.votes, () => ({ user_id: anyUser(), reply_id: popular("replies") }));
  const repliesById = new Map(replies.map((reply) => [String(reply._id), reply]));
  for (const { reply_id } of votes) (repliesById.get(String(reply_id)) as Document).score++;

  return {
    users,
    threads,
    replies,
    votes,
    sessions: users.map(({ _id }, n) => ({ token: tokenOfUser(n), user_id: _id })),
    boards: rowsOf("boards", (n) => ({ slug: `board${n}`, title: dice.words(2) })),
    tags: rowsOf("tags", (n) => ({ label: `tag${n}` })),
    taggings: threads.flatMap(({ _id }) => ties(1 + dice.any(3), () => ({ thread_id: _id, tag_id: popular("tags") }))),
    bookmarks: ties(BOOKMARKS, () => ({ user_id: anyUser(), thread_id: popular("threads") })),
  };
}

/** At most `count` pairs of ids, none of them twice. */
function ties(count: number, tie: () => Record<string, ObjectId>): Document[] {
  return [...new Map(Array.from({ length: count }, tie).map((one) => [Object.values(one).join(), one])).values()];
}
