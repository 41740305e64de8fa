import sumBy from "lodash/sumBy";
import type { Document } from "mongodb";
import { performInternal } from "../../operation/internal";
import type { Filtered, Source } from "../../operation/operation";
import type { Join, RelatedQuery, Walk } from "../../operation/related";
import { batchesIn } from "../../operation/result";
import { allOf } from "../../query/filters";
import { EVERYTHING, narrowed } from "../../query/query";
import { batchesOf, bsonSize } from "../../values/batches";
import { distinctKeys, joinKey } from "../../values/join-key";
import { getPath, valuesAt } from "../../values/paths";
import { Graph, listOf, passableFor } from "./graph";
import { authorizeFollowing, readAsCaller } from "./join";
import { filterAt, isInMap, ownersAt } from "./place";
import { lookUpReached, type Ranking } from "./reached";

/** Up to this many related rows, their keys go into the query's own filter, where its indexes can use them. */
const MAX_LISTED = 10_000;
const MAX_LISTED_BYTES = 1024 * 1024;

interface LookedUp extends Pick<RelatedQuery, "filter" | "tests"> {
  /** The order of a row's ancestors. */
  readonly ranking?: Ranking;
}

/** Looks up the related rows, and puts them into the filter or the tests. It does so at every depth, once, however often the query is then run. */
export async function lookUpRelated(operation: Filtered): Promise<LookedUp> {
  const [filters, tests] = [[operation.filter], [...(operation.tests ?? [])]];
  let ranking: Ranking | undefined;
  for (const { isWanted, joins, reached } of operation.related ?? []) {
    if (reached) {
      const found = await lookUpReached(operation, reached);
      filters.push(found.filter);
      ranking = found.ranking;
      continue;
    }
    const ends: FarEnd[] = [];
    for (const join of joins) ends.push(await FarEnd.of(join, operation));
    if (ends.some((end) => !end.listed)) tests.push({ isWanted, ends });
    else filters.push(filterOfEnds(ends, isWanted));
  }
  return { filter: allOf(...filters), tests: tests.length > 0 ? tests : undefined, ...(ranking && { ranking }) };
}

function filterOfEnds(ends: readonly FarEnd[], isWanted: boolean): Document {
  const filters = ends.map(({ filter }) => filter);
  if (!isWanted) return { $nor: filters };
  return filters.length === 1 ? filters[0] : { $or: filters };
}

/** The related rows of one join, as the caller may see them. */
export class FarEnd {
  /** The keys by which a query's row has a related row. Missing if there are too many to list. */
  listed: unknown[] | undefined;
  /** For a deep relation: the `joinKey`s of all the keys that lead to a related row in the end. */
  #leading: ReadonlyMap<string, unknown> | undefined;

  private constructor(
    readonly join: Join,
    private readonly source: Source,
    private readonly query: RelatedQuery,
  ) {}

  /** Runs the other class's hooks, once, and checks the access levels at both ends. */
  static async of(join: Join, operation: Filtered): Promise<FarEnd> {
    authorizeFollowing(join, operation);
    const read = await readAsCaller({ ...join, query: { ...join.query, sort: [] } }, operation);
    const end = new FarEnd(join, read, { ...EVERYTHING, options: read.options, ...(await lookUpRelated(read)) });
    await (join.walk ? end.#walkBack(read, join.walk) : end.#list());
    return end;
  }

  /** Matches the rows that have a related row. Only for an end that is `listed`. */
  get filter(): Document {
    const { key, type, place } = this.join;
    const condition = (prefix: string): Document =>
      allOf(type ? { [prefix + type[0]]: type[1] } : {}, { [prefix + key]: { $in: this.listed } });
    return place ? filterAt(place, condition) : condition("");
  }

  /** Which of these rows have a related row. */
  async among(rows: readonly Document[]): Promise<Document[]> {
    const { key, type, place, toFar } = this.join;
    const keysOf = (owner: Document): unknown[] =>
      !type || getPath(owner, type[0]) === type[1] ? toFar(valuesAt(owner, key)) : [];
    const keys = rows.map((row) => (place ? ownersAt([row], place).flatMap(keysOf) : keysOf(row)));
    const found = this.#leading ?? (await this.#heldAmong(distinctKeys(keys.flat())));
    return rows.filter((_, at) => keys[at].some((one) => found.has(joinKey(one))));
  }

  async #heldAmong(keys: readonly unknown[]): Promise<Set<string>> {
    const { farKey } = this.join;
    const found = new Set<string>();
    for (const some of batchesOf(keys, bsonSize)) {
      const query = narrowed(this.query, { [farKey]: { $in: some } });
      const { value } = await performInternal(this.source, query, { kind: "distinct", field: farKey });
      for (const one of value as unknown[]) found.add(joinKey(one));
    }
    return found;
  }

  /** Starts from the rows that are asked for, so that one walk answers for all of the query's rows. */
  async #walkBack(read: Filtered, walk: Walk): Promise<void> {
    const leading = new Map<string, unknown>();
    const query = { ...this.query, fields: [walk.to] };
    for await (const rows of batchesIn(await performInternal(this.source, query, { kind: "find", streamed: true })))
      for (const row of rows) for (const key of listOf(valuesAt(row, walk.to))) leading.set(joinKey(key), key);
    const back = { from: walk.to, to: walk.from, holdsMany: true };
    const { ends } = await Graph.from(read, back, [...leading.values()], await passableFor(read, walk));
    for (const [name, key] of ends) leading.set(name, key);
    this.#leading = leading;
    if (leading.size <= MAX_LISTED) this.#keep([...leading.values()]);
  }

  async #list(): Promise<void> {
    const { farKey, place } = this.join;
    if (place && isInMap(place)) return;
    const query = { ...this.query, fields: [farKey], limit: MAX_LISTED + 1, sort: [] };
    const { rows } = await performInternal(this.source, query, { kind: "find" });
    if (rows.length <= MAX_LISTED) this.#keep(distinctKeys(rows.flatMap((row) => valuesAt(row, farKey))));
  }

  #keep(farKeys: readonly unknown[]): void {
    const keys = this.join.toNear(farKeys);
    if (keys && sumBy(keys, bsonSize) <= MAX_LISTED_BYTES) this.listed = keys;
  }
}
