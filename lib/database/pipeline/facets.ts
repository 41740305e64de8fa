// Runs several chains over a pipeline's rows in one command.

import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { perform } from "../../operation/perform";
import { inStableOrder } from "../../query/pipeline";
import type { Query } from "../../query/query";
import { withJson } from "../../schema/hidden";
import { GATHERED, isGathering } from "../../schema/stages/buckets";
import type { Staged } from "../../schema/stages/links";
import { entriesOf } from "../../schema/stages/outputs";
import { Shape } from "../../schema/stages/shape";
import { describe, isThenable } from "../../values/objects";
import { QUERY, SOURCE } from "../chain";
import { followedBy, requestFor, stable, STAGED, type Staging, toRun } from "./staging";

const USAGE = `facets takes a function for each name, as in { top: (rows) => rows.desc("votes").limit(3) }`;

/** `open` makes the pipeline that a facet's function is given. */
export async function facetsOf(
  pipeline: Staging,
  given: unknown,
  open: (query: Query, staged: Staged) => Staging,
): Promise<Document> {
  // A facet's links see the earlier stages, and the `$skip` keeps a sort from merging into those. The query is a copy,
  // by which a chain that starts here is known.
  const start = followedBy(pipeline, { $skip: 0 });
  const rows = open({ ...pipeline[QUERY] }, start);
  const facets = entriesOf(given, USAGE).map(([name, build]) => ({ name, chain: chainOf(name, build, rows) }));
  if (facets.length === 0) throw new QueryError(`${USAGE}, but got none.`);

  const chains = facets.map(({ chain }) => chain[STAGED].stages.slice(start.stages.length));
  const [query, { stages }] = chains.some(skips) ? stable(pipeline) : toRun(pipeline);
  const all = [...stages, ...facetStages(chains.map((chain) => (skips(chain) ? inStableOrder(chain) : chain)))];
  const result = await perform(pipeline[SOURCE], query, requestFor(pipeline, { stages: all, shape: new Shape() }));
  return Object.fromEntries(
    facets.map(({ name, chain }, place) => [name, loaded(chain, result.rows[0]?.[keyOf(place)] ?? [])]),
  );
}

function skips(stages: readonly Document[]): boolean {
  return stages.some((stage) => "$skip" in stage);
}

/** The server never sees a facet's name, so any text will do as one. */
function keyOf(place: number): string {
  return `facet${place}`;
}

function chainOf(name: string, build: unknown, rows: Staging): Staging {
  const facet = `The facet ${JSON.stringify(name.slice(0, 80))}`;
  if (typeof build !== "function") throw new QueryError(`${USAGE}. ${facet} is ${describe(build)}.`);
  const chain: unknown = build(rows);
  if (chain instanceof rows.constructor && (chain as Staging)[QUERY] === rows[QUERY]) return chain as Staging;
  if (isThenable(chain)) {
    // The error below is the one to report.
    chain.then(undefined, () => {});
    throw new QueryError(
      `${facet} gives a promise, but must give a chain that has not run. Leave out all(), and count with group(null, { count: { $count: {} } }).`,
    );
  }
  throw new QueryError(
    `${facet} must return a chain that starts from its argument. Put options, hooks and context before facets, since they hold for the whole command.`,
  );
}

/**
 * No `$facet` may lie inside another, and `bucket` has one. So a chain is cut there, and goes on in a further `$facet`,
 * which gets the one row of the `$facet` before it.
 */
function facetStages(chains: readonly (readonly Document[])[]): Document[] {
  const cuts = chains.map((stages) => stages.findIndex(isGathering));
  const heads = chains.map((stages, place) => {
    const head = cuts[place] < 0 ? stages : stages.slice(0, cuts[place]);
    // The server wants a stage in each facet.
    return [keyOf(place), head.length > 0 ? head : [{ $match: {} }]];
  });
  const stage = { $facet: Object.fromEntries(heads) };
  if (cuts.every((cut) => cut < 0)) return [stage];
  const rests = chains.map((stages, place) => {
    const earlier = `$${keyOf(place)}`;
    return cuts[place] < 0
      ? [{ $unwind: earlier }, { $replaceWith: earlier }]
      : [{ $replaceWith: { [GATHERED]: earlier } }, ...stages.slice(cuts[place] + 1)];
  });
  return [stage, ...facetStages(rests)];
}

function loaded(chain: Staging, rows: Document[]): Document[] {
  const { load } = requestFor(chain, chain[STAGED]);
  if (load) return rows.map(load);
  return chain[QUERY].lean?.hidden === false ? rows.map((row) => withJson(row)) : rows;
}
