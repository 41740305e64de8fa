// The requests that the forum's users make. One in seven writes, and popular rows get most of them.
import { Dice, idOf, SIZES, tokenOfUser } from "./rows";

export interface Visit {
  readonly method: "GET" | "POST" | "PUT";
  readonly path: string;
  readonly token: string;
  readonly body?: string;
}

type Route = (dice: Dice) => Omit<Visit, "token">;

const thread = (dice: Dice): string => `/threads/${idOf("threads", dice.popular(SIZES.threads))}`;

function listing(dice: Dice): string {
  const sort = dice.any(4) === 0 ? "reply_count" : "active_at";
  const state = ["&state=open", "&state=solved"][dice.any(8)] ?? "";
  return `/boards/board${dice.popular(SIZES.boards)}/threads?sort=${sort}&page=${1 + dice.popular(5)}${state}`;
}

/** Each route with its share, in 100 requests. */
const ROUTES: [share: number, Route][] = [
  [35, (dice) => ({ method: "GET", path: listing(dice) })],
  [36, (dice) => ({ method: "GET", path: thread(dice) })],
  [9, (dice) => ({ method: "GET", path: `/users/user${dice.popular(SIZES.users)}` })],
  [6, () => ({ method: "GET", path: "/bookmarks" })],
  [5, (dice) => ({ method: "POST", path: `${thread(dice)}/replies`, body: JSON.stringify({ text: dice.words(30) }) })],
  [7, (dice) => ({ method: "PUT", path: `/replies/${idOf("replies", dice.popular(SIZES.replies))}/vote` })],
  [2, (dice) => ({ method: "PUT", path: `${thread(dice)}/bookmark` })],
];
const WEIGHTED = ROUTES.flatMap(([share, route]) => Array<Route>(share).fill(route));

/** Returns a function that makes up the next request. The same seed makes the same requests. */
export function visits(seed: number): () => Visit {
  const dice = new Dice(seed);
  return () => ({ ...WEIGHTED[dice.any(WEIGHTED.length)](dice), token: tokenOfUser(dice.any(SIZES.users)) });
}
