// Whether counters and copies agree with the rows that they are made from.
import uniq from "lodash/uniq";
import type { Document } from "mongodb";
import { copyOf, type Embedding, readOriginals } from "../../behaviors/copies/copies";
import type { Counter, Key } from "../../behaviors/counters/counters";
import { type Held, ofHolders } from "../../behaviors/holders";
import { hooks } from "../../behaviors/hooks/list";
import { sendInternalUpdates } from "../../behaviors/internal-updates";
import { amongVisibleRows, viewpointOf } from "../../behaviors/soft-delete/visible-rows";
import { performInternal, sourceBeside } from "../../operation/internal";
import type { Source } from "../../operation/operation";
import { batchesIn } from "../../operation/result";
import { idsOf, rowFilter } from "../../operation/row-identity";
import { allOf } from "../../query/filters";
import { sameAt } from "../../query/precondition";
import { distinctValues, isSame, keyOf } from "../../values/equality";
import { restoreExact } from "../../values/exact";
import { joinKey } from "../../values/join-key";
import { childOf } from "../../values/objects";
import { valuesAt } from "../../values/paths";
import type { Invariant } from "./invariant";
import { type Batch, batchesOfRows } from "./scan";

/** Each row of a batch may have a long list. */
const LISTS_PER_BATCH = 100;

interface Correction {
  readonly row: Document;
  readonly right: unknown;
  readonly problem: string;
}

interface Derived {
  readonly kind: "counter" | "copy";
  readonly alike: readonly Held[];
  readonly field: string;
  readonly batchSize?: number;
  correctionsFor(batch: Batch): Promise<Correction[]>;
}

/** `alike` all add to one field of one collection. */
export function counterInvariant(alike: readonly Counter[]): Invariant {
  const [{ holder, field }] = alike;
  return invariantFor({
    kind: "counter",
    alike,
    field,
    async correctionsFor({ rows, source }) {
      const counts = new Map<string, number>();
      for (const counter of alike) {
        const counted = sourceBeside(source, counter.counted, holder);
        for await (const [id] of pointingAt(rows, counted, counter, { filter: counter.where, fields: [] }))
          counts.set(id, (counts.get(id) ?? 0) + 1);
      }
      return rows.flatMap((row) => {
        // A counter with no default is missing until its first row comes.
        const [stored = 0, right = 0] = [row[field], counts.get(joinKey(row._id))];
        const shown = stored === null || typeof stored === "string" ? JSON.stringify(stored) : String(stored);
        return joinKey(stored) === joinKey(right)
          ? []
          : [{ row, right, problem: `is ${shown}, and should be ${right}` }];
      });
    },
  });
}

export function copyInvariant(embedding: Embedding): Invariant {
  const { at: field } = embedding;
  return invariantFor({
    kind: "copy",
    alike: [embedding],
    field,
    correctionsFor: (batch) => staleCopies(embedding, batch),
  });
}

/** `alike` all add to one list of one collection. */
export function listInvariant(alike: readonly Embedding[]): Invariant {
  return invariantFor({
    kind: "copy",
    alike,
    field: alike[0].at,
    batchSize: LISTS_PER_BATCH,
    correctionsFor: (batch) => staleLists(alike, batch),
  });
}

function invariantFor({ kind, alike, field, batchSize, correctionsFor }: Derived): Invariant {
  const [[{ holder }], filter] = [alike, ofHolders(alike)];
  async function* batches(): AsyncGenerator<[Source, Correction[]]> {
    for await (const { rows, source } of batchesOfRows(holder, { filter, fields: [field], batchSize }))
      yield [source, await correctionsFor({ rows: rows.map(restoreExact), source })];
  }
  return {
    kind,
    collection: holder.collection,
    path: field,
    lookups: [],
    async *breaches() {
      for await (const [, corrections] of batches())
        for (const { row, problem } of corrections) yield { id: row._id, problem };
    },
    async mend() {
      let mended = 0;
      for await (const [source, corrections] of batches()) {
        // On the condition that no write has changed the value since it was read.
        const updates = corrections.map(({ row, right }) => ({
          filter: allOf(rowFilter(source, row), sameAt(row, [field])),
          change: { $set: { [field]: right } },
        }));
        mended += await sendInternalUpdates(source, updates);
      }
      return mended;
    },
  };
}

/** Streams the visible rows of `source` that point at these holders, each with the `joinKey` of one holder's id. */
async function* pointingAt(
  holders: readonly Document[],
  source: Source,
  { key, keysFor, holderIds }: Key,
  { filter, fields }: { filter: Document; fields: readonly string[] },
): AsyncGenerator<[holder: string, row: Document]> {
  const ids = new Set(idsOf(holders).map(joinKey));
  const pointing = allOf({ [key]: { $in: keysFor(idsOf(holders)) } }, filter);
  const query = { filter: amongVisibleRows(viewpointOf(source), pointing), fields: [...fields, key] };
  for await (const rows of batchesIn(await performInternal(source, query, { kind: "find", streamed: true })))
    for (const row of rows)
      for (const id of holderIds(valuesAt(row, key)).map(joinKey)) if (ids.has(id)) yield [id, row];
}

async function staleCopies(embedding: Embedding, { rows, source }: Batch): Promise<Correction[]> {
  const { at, original, holder, originalIds } = embedding;
  const originals = sourceBeside(source, original, holder);
  const isFenced = hooks.on(viewpointOf(originals)).some(({ event }) => event === "filter");
  const named = rows.flatMap((row) => {
    const [id] = originalIds(childOf(row[at], "_id"));
    // A filter hook kept this original from the row's writer, and a repair must not hand it over.
    return id === undefined || (isFenced && Object.keys(row[at]).length === 1) ? [] : [{ row, id }];
  });
  const ids = distinctValues(named.map(({ id }) => id));
  const found = await readOriginals(
    embedding,
    originals,
    ids.map((_id) => ({ _id })),
  );
  return named.flatMap(({ row, id }) => {
    const stored = found.get(keyOf(id));
    // A single copy outlives its original.
    const right = stored && copyOf(embedding, stored);
    return !right || isSame(row[at], right)
      ? []
      : [{ row, right, problem: `differs from its original in ${original.collection}` }];
  });
}

async function staleLists(alike: readonly Embedding[], { rows, source }: Batch): Promise<Correction[]> {
  const [{ at }] = alike;
  const collections = uniq(alike.map(({ original }) => original.collection)).join(" and ");
  const copies = new Map(rows.map(({ _id }) => [joinKey(_id), new Map<string, Document>()]));
  for (const embedding of alike) {
    const { original, holder, key, fields } = embedding;
    const originals = sourceBeside(source, original, holder);
    for await (const [id, row] of key ? pointingAt(rows, originals, key, { filter: {}, fields }) : [])
      copies.get(id)?.set(joinKey(row._id), copyOf(embedding, restoreExact(row)));
  }
  return rows.flatMap((row) => {
    const wanted = copies.get(joinKey(row._id)) ?? new Map<string, Document>();
    const { [at]: stored = [] } = row;
    // The items keep their order of arrival, and the missing ones go last.
    const listed = [stored].flat().map((item) => joinKey(childOf(item, "_id") ?? null));
    const right = [...new Set([...listed, ...wanted.keys()])].flatMap((id) => wanted.get(id) ?? []);
    return isSame(stored, right) ? [] : [{ row, right, problem: `differs from its originals in ${collections}` }];
  });
}
