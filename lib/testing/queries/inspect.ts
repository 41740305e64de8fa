import groupBy from "lodash/groupBy";
import uniqBy from "lodash/uniqBy";
import { connect } from "../../index";
import { functionOf } from "../../query/options";
import { Adviser } from "./advice";
import { shapeOf } from "./filters";
import { readsOf } from "./reads";
import { type Call, callsDuring } from "./recording";
import { loopsIn } from "./repeats";

/** What a scan and a repeat both say. */
interface QueryFinding {
  /** The collection that is read or written. */
  readonly collection: string;
  /** The kind of operation, such as `"find"` or `"update"`. */
  readonly kind: string;
  /** The path of the caller's file. It is empty if no code of the application was on the stack. */
  readonly file: string;
  /** The line in `file`, or 0. */
  readonly line: number;
}

/** A filtered or sorted query that no index serves. */
interface Scan extends QueryFinding {
  /** The keys of the index to add, in stored names: equalities, then the sort, then ranges. */
  readonly index: Readonly<Record<string, 1 | -1>>;
  /** The query's own collation, which the index needs too. */
  readonly collation?: object;
}

/** Queries of one shape that a loop sent one after another. */
interface Repeat extends QueryFinding {
  /** How many it sent. */
  readonly count: number;
}

/** What `inspectQueries` found. */
export interface QueryReport {
  /** The filtered or sorted queries that no index serves, each with the index to add. */
  readonly scans: Scan[];
  /** The queries of one shape that a loop sent one after another, each with its count. */
  readonly repeats: Repeat[];
}

/**
 * Runs a function, and lists the queries that no index serves, and those that a loop sent one after another. It hears
 * the whole process meanwhile, and so also the handlers of an HTTP server that the function calls.
 *
 * @example
 * ```ts
 * const { scans, repeats } = await inspectQueries(() => Post.where({ title: "Curds" }).all());
 * console.log(scans[0]?.index, repeats.length); // { title: 1 } 0
 * ```
 */
export async function inspectQueries(work: () => unknown): Promise<QueryReport> {
  const calls = await callsDuring(functionOf<typeof work>(work, "inspectQueries"));
  const repeats = loopsIn(calls).map(({ call, query: { collection, kind }, count }) => ({
    collection,
    kind,
    count,
    ...placeOf(call),
  }));
  return { scans: await scansIn(calls), repeats };
}

async function scansIn(calls: readonly Call[]): Promise<Scan[]> {
  const all = calls.flatMap((call) =>
    call.sent.flatMap((query) => readsOf(query, call.query).map((read) => ({ call, query, read }))),
  );
  const scans: Scan[] = [];
  for (const some of Object.values(groupBy(all, ({ query }) => `${query.configuration}\0${query.database}`))) {
    const reads = uniqBy(some, ({ call, query, read }) =>
      JSON.stringify([placeOf(call), query.kind, query.options.collation, { ...read, filter: shapeOf(read.filter) }]),
    );
    const { configuration, database } = reads[0].query;
    await connect(configuration).driver(async ({ client }) => {
      const adviser = new Adviser(client.db(database));
      for (const { call, query, read } of reads) {
        const { kind, options } = query;
        const advice = await adviser.adviceFor(read, options).catch((error: unknown) => {
          // The server cannot plan a query that it refused.
          if (call.hasFailed) return [];
          throw error;
        });
        const collation = options.collation && { collation: options.collation };
        scans.push(...advice.map((one) => ({ ...one, ...collation, kind, ...placeOf(call) })));
      }
    });
  }
  const distinct = uniqBy(scans, (scan) => JSON.stringify({ ...scan, kind: undefined }));
  return distinct.filter((scan) => !distinct.some((other) => other !== scan && alsoServes(other, scan)));
}

/** One call may send several queries, as a page does with its count. The longer index serves both. */
function alsoServes(longer: Scan, scan: Scan): boolean {
  const keys = Object.entries(longer.index).slice(0, Object.keys(scan.index).length);
  return JSON.stringify({ ...longer, kind: scan.kind, index: Object.fromEntries(keys) }) === JSON.stringify(scan);
}

function placeOf({ caller }: Call): Pick<QueryFinding, "file" | "line"> {
  return { file: caller?.file ?? "", line: caller?.line ?? 0 };
}
