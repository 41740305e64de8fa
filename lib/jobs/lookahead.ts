// Under a backlog, one look at the queue serves several claims. The jobs that wait here are not claimed, so other workers
// may take them, and a claim checks again that each job is due.
import type { Candidate, Claims, Outlook } from "./claims";
import { now } from "./timers";

/** In ms. A job that is added with an earlier time than the spare ones is passed over for no longer than this. */
const FRESH_FOR = 100;
const MOST_SPARE = 200;

export class Lookahead {
  #spare: Candidate[] = [];
  #seenAt = 0;
  /** How many more jobs than it needs the next look asks for. It doubles for as long as all are due, and get used. */
  #reach = 0;

  constructor(private readonly claims: Claims) {}

  /** Returns the first `count` jobs that are due, or as many as there are. */
  async next(count: number): Promise<Outlook> {
    if (now() - this.#seenAt > FRESH_FOR) this.forget();
    if (this.#spare.length >= count) return { due: this.#spare.splice(0, count), next: undefined };
    const limit = count + this.#reach;
    this.#seenAt = now();
    const { due, next } = await this.claims.look(limit);
    this.#reach = due.length === limit ? Math.min(2 * this.#reach + 1, MOST_SPARE) : 0;
    this.#spare = due.splice(count);
    return { due, next };
  }

  /** For when another worker is taking the same jobs. */
  forget(): void {
    this.#spare = [];
    this.#reach = 0;
  }
}
