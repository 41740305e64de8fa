import sumBy from "lodash/sumBy";
import type { Document } from "mongodb";
import { performInternal } from "../../operation/internal";
import type { Filtered, Source } from "../../operation/operation";
import type { Join, RelatedQuery } from "../../operation/related";
import { allOf } from "../../query/filters";
import { EVERYTHING, narrowed } from "../../query/query";
import { batchesOf, bsonSize } from "../../values/batches";
import { distinctKeys, joinKey } from "../../values/join-key";
import { getPath, valuesAt } from "../../values/paths";
import { authorizeFollowing, readAsCaller } from "./join";

/** Up to this many related rows, their keys go into the query's own filter, where its indexes can use them. */
const MAX_LISTED = 10_000;
const MAX_LISTED_BYTES = 1024 * 1024;

/** Looks up the related rows, and puts them into the filter or the tests. It does so at every depth, once, however often the query is then run. */
export async function lookUpRelated(operation: Filtered): Promise<Pick<RelatedQuery, "filter" | "tests">> {
  const [filters, tests] = [[operation.filter], [...(operation.tests ?? [])]];
  for (const { isWanted, joins } of operation.related ?? []) {
    const ends: FarEnd[] = [];
    for (const join of joins) ends.push(await FarEnd.of(join, operation));
    if (ends.some((end) => !end.listed)) tests.push({ isWanted, ends });
    else filters.push(filterOfEnds(ends, isWanted));
  }
  return { filter: allOf(...filters), tests: tests.length > 0 ? tests : undefined };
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
    await end.#list();
    return end;
  }

  /** Matches the rows that have a related row. Only for an end that is `listed`. */
  get filter(): Document {
    const { key, type } = this.join;
    return allOf(type ? { [type[0]]: type[1] } : {}, { [key]: { $in: this.listed } });
  }

  /** Which of these rows have a related row. */
  async among(rows: readonly Document[]): Promise<Document[]> {
    const { key, type, farKey, toFar } = this.join;
    const typed = type ? rows.filter((row) => getPath(row, type[0]) === type[1]) : rows;
    const keys = typed.map((row) => toFar(valuesAt(row, key)));
    const found = new Set<string>();
    for (const some of batchesOf(distinctKeys(keys.flat()), bsonSize)) {
      const query = narrowed(this.query, { [farKey]: { $in: some } });
      const { value } = await performInternal(this.source, query, { kind: "distinct", field: farKey });
      for (const one of value as unknown[]) found.add(joinKey(one));
    }
    return typed.filter((_, place) => keys[place].some((one) => found.has(joinKey(one))));
  }

  async #list(): Promise<void> {
    const { farKey, toNear } = this.join;
    const query = { ...this.query, fields: [farKey], limit: MAX_LISTED + 1, sort: [] };
    const { rows } = await performInternal(this.source, query, { kind: "find" });
    if (rows.length > MAX_LISTED) return;
    const keys = toNear(distinctKeys(rows.flatMap((row) => valuesAt(row, farKey))));
    if (keys && sumBy(keys, bsonSize) <= MAX_LISTED_BYTES) this.listed = keys;
  }
}
