// Finds out which of an array's old items each of its new ones is, so that it keeps what the live form does not show.
import countBy from "lodash/countBy";
import groupBy from "lodash/groupBy";
import { contentKey } from "../values/equality";
import type { Identities } from "../values/identities";
import { isPlainObject, childOf } from "../values/objects";

const UNMATCHED = -1;

/**
 * The item of `before` that each item of `after` came from, if any. It is known by its identity. One that was made
 * anew, as by a spread, is matched by `_id`, then by equal content, and only then by its place. `asLive` brings an item
 * of `before` into the form that `after` has.
 */
export function earlierItems(
  after: readonly unknown[],
  before: readonly unknown[],
  identities: Identities | undefined,
  asLive: (item: unknown) => unknown = (item) => item,
): readonly unknown[] {
  if (before.length === 0) return before;
  const byToken = new Map(before.map((item, place) => [identities?.tokenOf(item), place]));
  byToken.delete(undefined);
  const places = Array.from(after, (item) => byToken.get(identities?.tokenOf(item)) ?? UNMATCHED);
  const taken = new Set(places);
  if (taken.has(UNMATCHED)) {
    const old = before.map((item, place) => (taken.has(place) ? undefined : asLive(item)));
    const matching = new Matching(after, old, places, taken);
    matching.byKey(idKey);
    matching.byKey((item) => contentKey(item));
    // In an array that is edited in place, a new item is as likely to be another one as a copy of the one that it follows.
    const fits = identities?.same(after, before) ? resemblance(before.map((item) => asLive(item))) : mayBeSame;
    matching.byNeighbours(fits);
    if (after.length === before.length) matching.byPlace(fits);
  }
  return places.map((place) => before[place]);
}

export function idKey(item: unknown): string | undefined {
  const id = childOf(item, "_id");
  return id === undefined || id === null ? undefined : contentKey(id);
}

type Fits = (item: unknown, earlier: unknown) => boolean;

/** Takes an object for a copy of an old one if the two share a value that no other old item has. */
function resemblance(before: readonly unknown[]): Fits {
  const valuesIn = (item: unknown): string[] =>
    Object.entries(isPlainObject(item) ? item : {}).map((entry) => contentKey(entry));
  const counts = countBy(before.flatMap(valuesIn));
  return (item, earlier) => {
    const old = valuesIn(earlier);
    return (
      mayBeSame(item, earlier) &&
      (old.length === 0 || valuesIn(item).some((value) => counts[value] === 1 && old.includes(value)))
    );
  };
}

function mayBeSame(item: unknown, earlier: unknown): boolean {
  return idKey(item) === undefined || idKey(earlier) === undefined;
}

/** Each pass pairs items that are still free on both sides, and notes the old one's place in `places`. */
class Matching {
  constructor(
    private readonly after: readonly unknown[],
    private readonly before: readonly unknown[],
    private readonly places: number[],
    private readonly taken: Set<number>,
  ) {}

  /** Items that share a key keep their order. Where there are more or fewer of them now, those that stayed put come first. */
  byKey(keyOfItem: (item: unknown) => string | undefined): void {
    const free = [...this.before.keys()].filter((place) => this.#isFree(place));
    const olds = groupBy(free, (place) => keyOfItem(this.before[place]) ?? "");
    for (const [key, places] of Object.entries(
      groupBy(this.#unmatched(), (place) => keyOfItem(this.after[place]) ?? ""),
    )) {
      const old = new Set(key === "" ? [] : olds[key]);
      for (const place of old.size === places.length ? [] : places) if (old.delete(place)) this.#pair(place, place);
      const left = old.values();
      for (const place of places)
        if (this.places[place] === UNMATCHED) this.#pair(place, left.next().value ?? UNMATCHED);
    }
  }

  byPlace(fits: Fits): void {
    for (const place of this.#unmatched())
      if (this.#isFree(place) && fits(this.after[place], this.before[place])) this.#pair(place, place);
  }

  /** A run of new items takes the place of an equally long run of old ones between the same neighbours. */
  byNeighbours(fits: Fits): void {
    const { places, after, before } = this;
    for (let start = 0, end = 0; start < places.length; start = ++end) {
      while (places[end] === UNMATCHED) end++;
      const from = start === 0 ? 0 : places[start - 1] + 1;
      if ((places[end] ?? before.length) - from !== end - start) continue;
      for (let place = start, old = from; place < end; place++, old++)
        if (this.#isFree(old) && fits(after[place], before[old])) this.#pair(place, old);
    }
  }

  #unmatched(): number[] {
    return [...this.places.keys()].filter((place) => this.places[place] === UNMATCHED);
  }

  #isFree(old: number): boolean {
    return old < this.before.length && !this.taken.has(old);
  }

  #pair(place: number, old: number): void {
    this.places[place] = old;
    this.taken.add(old);
  }
}
