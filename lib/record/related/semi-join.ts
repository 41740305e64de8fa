import sumBy from "lodash/sumBy";
import { BSON, type Document } from "mongodb";
import { QueryError } from "../../errors";
import { writeInChunks } from "../../operation/chunks";
import { performInternal } from "../../operation/internal";
import { beyondComputed, type JoiningQuery } from "../../operation/joining";
import {
  asUpdate,
  type Filtered,
  type Find,
  type Handler,
  hasFilter,
  type Next,
  type Operation,
} from "../../operation/operation";
import type { RelatedTest } from "../../operation/related";
import { batchesIn, type Result, resultOf } from "../../operation/result";
import { keyPathsOf, rowsFilter } from "../../operation/row-identity";
import { allOf, isByDistance } from "../../query/filters";
import { unmergeable } from "../../query/keyset";
import { hasWindow } from "../../query/query";
import { bsonSize } from "../../values/batches";
import { keyOf } from "../../values/equality";
import { pickKeys } from "../../values/objects";
import { headOf } from "../../values/paths";
import { lookUpRelated } from "./far-end";
import { optionsFor, pathsOf } from "./join";
import { inRankedOrder, takesRanking } from "./reached";

// For more related rows than a filter can list: goes through the query's own rows a batch at a time, and asks which of
// them have any. Memory stays flat, and with an index on the other end's key, time is in proportion.

const ROWS_PER_BATCH = 1000;

/** Leaves room for the rest of a command. */
const MAX_ID_BYTES = 12 * 1024 * 1024;

/** `operation` has the conditions that could be listed in its filter already. */
async function semiJoin(operation: Filtered, tests: readonly RelatedTest[], next: Next): Promise<Result> {
  const chosen = (changes: Partial<JoiningQuery> = {}): AsyncGenerator<Document[]> =>
    passingRows({ ...operation, ...changes }, tests);
  const only = <O extends Filtered>(whole: O, rows: Document[]): O => ({
    ...whole,
    filter: allOf(whole.filter, rowsFilter(whole, rows)),
    skip: 0,
  });

  switch (operation.kind) {
    case "count": {
      let count = 0;
      for await (const rows of chosen()) count += rows.length;
      return resultOf({ count });
    }
    case "distinct": {
      const values = new Map<string, unknown>();
      for await (const rows of chosen())
        for (const value of (await next({ ...only(operation, rows), limit: undefined })).value as unknown[])
          values.set(keyOf(value), value);
      return resultOf({ value: [...values.values()] });
    }
    case "update":
    case "remove": {
      const batches = await setAside(chosen(operation.multi ? {} : { limit: Math.min(operation.limit ?? 1, 1) }));
      return writeInChunks(operation, batches, (rows) => next({ ...only(operation, rows), limit: undefined }));
    }
    case "find":
      if (operation.edge) return next(only(operation, await edgeRows(operation, chosen)));
      if (operation.keyset) return next(only(operation, await pageRows(operation, chosen)));
      if (!operation.per) return findInChunks(operation, chosen(), (rows) => only(operation, rows));
      return next({ ...only(operation, await allRows(chosen({ skip: 0, limit: undefined }))), skip: operation.skip });
    default:
      return next(only(operation, await allRows(chosen())));
  }
}

/** The rows that pass, with only their `_id` and shard key, in the query's order and within its window. */
async function* passingRows(operation: Filtered, tests: readonly RelatedTest[]): AsyncGenerator<Document[]> {
  const { filter, sort, skip, limit = Infinity, near } = operation;
  const computing = operation.computing && { ...operation.computing, showing: [] };
  const { collation, hint } = operation.options;
  const fields = tests.flatMap(({ ends }) => ends.flatMap(({ join }) => pathsOf(join)));
  const options = { ...optionsFor(operation), collation, hint, batchSize: ROWS_PER_BATCH };
  const identifying = ["_id", ...keyPathsOf(operation).map(headOf)];
  let seen = 0;

  const reading = await performInternal(
    operation,
    { filter, sort, fields, options, near, computing },
    { kind: "find", streamed: true },
  );
  for await (let rows of batchesIn(reading)) {
    for (const { isWanted, ends } of tests) {
      const having = new Set<Document>();
      for (const end of ends) for (const row of await end.among(rows)) having.add(row);
      rows = rows.filter((row) => having.has(row) === isWanted);
    }
    const inWindow = rows.slice(Math.max(0, skip - seen), skip + limit - seen);
    seen += rows.length;
    if (inWindow.length > 0) yield inWindow.map((row) => pickKeys(row, identifying));
    if (seen >= skip + limit) return;
    if (!("streamed" in operation)) operation.deadline?.check();
  }
}

type Chosen = (changes?: Partial<JoiningQuery>) => AsyncGenerator<Document[]>;

/** The driver's step picks the row itself, from the few that may be at that end. */
async function edgeRows(operation: Find, chosen: Chosen): Promise<Document[]> {
  const { edge, sort, filter } = operation;
  const isOrdered = sort.length > 0 || isByDistance(filter);
  if (!isOrdered && hasWindow(operation)) return allRows(chosen());
  if (!isOrdered) return allRows(chosen({ sort: [["_id", edge === "first" ? 1 : -1]], limit: 1 }));
  let last: Document[] = [];
  for await (const rows of chosen()) {
    if (edge === "first") return rows.slice(0, 1);
    last = rows.slice(-1);
  }
  return last;
}

/** One more than the page, which tells whether another follows. */
async function pageRows(operation: Find, chosen: Chosen): Promise<Document[]> {
  const { keyset = [], filter, limit = 0 } = operation;
  const rows: Document[] = [];
  for (const stretch of keyset) {
    if (rows.length > limit) break;
    const within = beyondComputed(operation, stretch) ?? { filter: allOf(unmergeable(filter) ?? filter, stretch) };
    rows.push(...(await allRows(chosen({ ...within, limit: limit + 1 - rows.length }))));
  }
  return rows;
}

async function findInChunks(
  operation: Find,
  batches: AsyncGenerator<Document[]>,
  chunkFor: (rows: Document[]) => Find,
): Promise<Result> {
  // A stream is read after its turn has ended, so each chunk finds its own lender.
  const next = async (): Promise<Document[] | null> => {
    const { done, value: some } = await batches.next();
    if (done) return null;
    const { filter, sort, fields, omit, slices, search, near, computing, options, exact } = chunkFor(some);
    // With the caller's hint, each chunk's read would go through that whole index.
    const unhinted = { ...optionsFor(operation), ...options, hint: undefined };
    const query = { filter, sort, fields, omit, slices, search, near, computing, options: unhinted };
    const { rows } = await performInternal(operation, query, { kind: "find", exact });
    return rows.length > 0 ? rows : next();
  };
  const result = resultOf({ stream: { next, close: async () => void (await batches.return(undefined)) } });
  if (operation.streamed) return result;
  const rows: Document[] = [];
  for await (const some of batchesIn(result)) rows.push(...some);
  return resultOf({ rows });
}

/** A write may change which rows are related, so all are chosen first. As BSON, a million ids take 28 MB. */
async function setAside(batches: AsyncGenerator<Document[]>): Promise<Iterable<Document[]>> {
  const encoded: Uint8Array[] = [];
  for await (const rows of batches) encoded.push(BSON.serialize({ rows }));
  return (function* () {
    for (const bytes of encoded) yield BSON.deserialize(bytes).rows;
  })();
}

async function allRows(batches: AsyncGenerator<Document[]>): Promise<Document[]> {
  const all: Document[] = [];
  let bytes = 0;
  for await (const rows of batches) {
    all.push(...rows);
    if ((bytes += sumBy(rows, (row) => sumBy(Object.values(row), bsonSize))) > MAX_ID_BYTES) {
      throw new QueryError(
        "whereHas leaves more rows than one pipeline can be told of. Narrow the scope first, or join with $lookup.",
      );
    }
  }
  return all;
}

/** Narrows an operation to the rows that have related rows, or none. */
export function relatedStep(operation: Operation): Handler | undefined {
  if (!hasFilter(operation) || (operation.related === undefined && operation.tests === undefined)) return undefined;
  return async (next) => {
    refuseUnfit(operation);
    const { filter, tests, ranking } = await lookUpRelated(operation);
    const narrowed = { ...operation, related: undefined, tests: undefined, filter };
    if (ranking && takesRanking(narrowed)) return inRankedOrder({ ...narrowed, tests }, ranking, next);
    return tests === undefined || operation.limit === 0 ? next(narrowed) : semiJoin(narrowed, tests, next);
  };
}

function refuseUnfit(operation: Filtered): void {
  const refuse = (what: string, fix: string): never => {
    throw new QueryError(
      `${what} cannot go by other rows, as whereHas, a deep relation and a relation through a third model do. ${fix}.`,
    );
  };
  if (operation.kind === "watch") refuse("A feed", "Filter it by the rows' own fields");
  if (operation.kind === "find" && operation.archived) refuse("History", "Call it on the class");
  if (asUpdate(operation).upsert) refuse("An upsert, whose new row would not match,", "Use update, or create");
}
