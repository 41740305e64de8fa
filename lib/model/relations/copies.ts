// A copy is always made from its source as it is stored now, and the source is read once more after the copy was
// written. Whichever writer comes last then leaves the right copy, with no lock and no transaction.
import chunk from "lodash/chunk";
import type { Document } from "mongodb";
import { ownerOf } from "../../behaviors/declarations";
import { performDerived } from "../../behaviors/derived";
import type { Operation, Result } from "../../database/operation";
import type { Next, Step } from "../../database/steps";
import type { Source } from "../../database/target";
import { isReplacement, type Change } from "../../query/change";
import { copyLoaded } from "../../query/copy";
import { literal } from "../../query/selector";
import { getOwn, isPlainObject, keyOf } from "../../query/values";
import type { Definition } from "../definition";
import type { Field } from "../fields/field";
import { isSame } from "../fields/values";
import { keeping } from "./counters";
import { updateDerived, type DerivedUpdate } from "./derived-writes";
import { idsFor } from "./keys";
import { holders, watchers, writesTo, type Move } from "./upkeep";

const ROWS_PER_COMMAND = 1000;

export interface Embedding {
  readonly holder: Definition;
  readonly original: Definition;
  /** The stored name of the holder's field. */
  readonly at: string;
  /** The stored names of the fields that are copied, beside `_id`. */
  readonly fields: readonly string[];
  /** The original's key to its holder, which makes it a list. */
  readonly key: Field | undefined;
}

type Rows = Map<string, Document>;

export function declareEmbedding(embedding: Embedding): void {
  const { holder, original, at, fields, key } = embedding;
  const name = `copy ${holder.settings.database ?? ""} ${holder.settings.collection} ${at}`;
  const moved = (moves: readonly Move[], operation: Operation): Promise<void> => {
    const made = moves.every(({ before }) => before === undefined);
    // A single copy outlives its original, as a record of what it was.
    if (!key && operation.kind === "remove") return Promise.resolve();
    return refresh(
      embedding,
      operation,
      moves.flatMap(({ ids }) => ids),
      made,
    );
  };
  watchers.add(ownerOf(original.source), { fields: key ? [...fields, key.key] : fields, exact: false, moved }, name);
  holders.add(
    ownerOf(holder.source),
    (operation) => (key ? keeping(at, operation) : assigning(embedding, operation)),
    name,
  );
}

/** `made` says that the originals are new, so that no list can have them yet. */
async function refresh(embedding: Embedding, originals: Source, ids: readonly unknown[], made = false): Promise<void> {
  for (const some of chunk(ids, ROWS_PER_COMMAND))
    await converge(embedding, originals, some, await read(embedding, originals, some), made);
  // Others could not see the transaction's rows, nor it theirs.
  originals.handle.uncommitted?.afterCommit.push(() => refresh(embedding, originals, ids));
}

async function converge(
  embedding: Embedding,
  originals: Source,
  given: readonly unknown[],
  first: Rows,
  made: boolean,
): Promise<void> {
  const holding = embedding.holder.sourceBeside(originals, embedding.original);
  for (let [ids, rows] = [given, first]; ids.length > 0; made = false) {
    const written = rows;
    await updateDerived(
      holding,
      ids.flatMap((id) => updatesFor(embedding, id, written.get(keyOf(id)), made)),
    );
    const now = (rows = await read(embedding, originals, ids));
    ids = ids.filter((id) => !isSame(written.get(keyOf(id)), now.get(keyOf(id))));
  }
}

async function read({ fields, key }: Embedding, originals: Source, ids: readonly unknown[]): Promise<Rows> {
  const found: Rows = new Map();
  for (const some of chunk(ids, ROWS_PER_COMMAND)) {
    const query = { filter: { _id: { $in: some } }, fields: key ? [...fields, key.key] : fields };
    for (const row of (await performDerived(originals, query, { kind: "find" })).rows) found.set(keyOf(row._id), row);
  }
  return found;
}

function copyOf({ fields }: Embedding, row: Document): Document {
  return Object.fromEntries(
    ["_id", ...fields].filter((key) => Object.hasOwn(row, key)).map((key) => [key, copyLoaded(row[key])]),
  );
}

function updatesFor(embedding: Embedding, id: unknown, row: Document | undefined, made: boolean): DerivedUpdate[] {
  const { holder, at, key } = embedding;
  const copy = row && copyOf(embedding, row);
  const holds = { [`${at}._id`]: literal(id) };
  if (!key)
    return copy ? [{ filter: { ...holds, [at]: { $ne: copy } }, change: { $set: { [at]: copy } }, multi: true }] : [];
  const owners = row ? idsFor(holder.idField, getOwn(row, key.key)) : [];
  const pull = {
    filter: { ...holds, _id: { $nin: owners } },
    change: { $pull: { [at]: { _id: literal(id) } } },
    multi: true,
  };
  if (owners.length === 0) return made ? [] : [pull];
  const owned = { _id: { $in: owners } };
  return [
    ...(made ? [] : [pull]),
    { filter: { ...owned, [`${at}._id`]: { $ne: id } }, change: { $push: { [at]: copy } }, multi: true },
    {
      filter: { ...owned, ...holds, [at]: { $ne: copy } },
      change: { $set: { [`${at}.$[copy]`]: copy } },
      arrayFilters: [{ "copy._id": literal(id) }],
      multi: true,
    },
  ];
}

/** A holder's write that assigns a copy gets a fresh one: the instance that it was taken from may be old, or partly loaded. */
function assigning(embedding: Embedding, operation: Operation): Step | undefined {
  if (operation.kind === "remove" || operation.derived || !writesTo(operation, [embedding.at])) return undefined;
  return (passed, next) => assign(embedding, passed, next);
}

async function assign(embedding: Embedding, operation: Operation, next: Next): Promise<Result> {
  const { at, holder, original } = embedding;
  const { documents, change } = operation;
  const operators = change && !isReplacement(change as Change) ? (change as Document) : undefined;
  const parts: Document[] =
    documents ?? (operators ? [operators.$set ?? {}, operators.$setOnInsert ?? {}] : [change as Document]);
  const idIn = (part: Document): unknown[] =>
    idsFor(original.idField, isPlainObject(part[at]) ? part[at]._id : part[`${at}._id`]);
  const ids = [...new Map(parts.flatMap(idIn).map((id) => [keyOf(id), id])).values()];
  if (ids.length === 0) return next(operation);

  const originals = original.sourceBeside(operation, holder);
  const rows = await read(embedding, originals, ids);
  for (const part of parts) {
    const row = isPlainObject(part[at]) ? rows.get(keyOf(idIn(part)[0] ?? null)) : undefined;
    if (row) part[at] = copyOf(embedding, row);
  }
  const verify = async (): Promise<void> => {
    const now = await read(embedding, originals, ids);
    const byIdAlone = parts.some((part) => `${at}._id` in part);
    const stale = ids.filter((id) => byIdAlone || !isSame(rows.get(keyOf(id)), now.get(keyOf(id))));
    if (stale.length > 0) await refresh(embedding, originals, stale);
  };
  const result = await next(operation);
  await verify();
  originals.handle.uncommitted?.afterCommit.push(verify);
  return { ...result, written: { documents, change } };
}
