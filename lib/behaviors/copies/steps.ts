// Which writes, at either end of an embedding, bring its copies up to date.
import union from "lodash/union";
import type { Document } from "mongodb";
import { failedAfterStoring, partlyApplied, withoutStored } from "../../operation/failure";
import { performInternal, sourceBeside } from "../../operation/internal";
import type {
  Handler,
  Insert,
  Issued,
  Next,
  Operation,
  RowWrite,
  Source,
  Step,
  Update,
} from "../../operation/operation";
import { runSteps } from "../../operation/perform";
import type { Result } from "../../operation/result";
import { rowsFilter } from "../../operation/row-identity";
import { ignore } from "../../pool/lender";
import { isReplacement, writtenPaths } from "../../query/change";
import { filtersFor } from "../../query/id-filters";
import { EVERYTHING } from "../../query/query";
import { distinctValues, isSame, keyOf } from "../../values/equality";
import { childOf } from "../../values/objects";
import { headOf } from "../../values/paths";
import { hasUnwritable } from "../../values/unwritable";
import { Declarations, ownerAt } from "../declarations";
import { derivedFields } from "../derived-fields";
import { hooks } from "../hooks/list";
import { findAsCaller } from "../hooks/step";
import { withCommit } from "../internal-updates";
import { noteStored } from "../receipt";
import { type Move, type RowObserver, writesTo } from "../row-loop/observer";
import { visibilityFields } from "../soft-delete/visible-rows";
import { acrossTenants, tenancyOf } from "../tenants/tenant";
import { changedAmong, copyOf, type Embedding, followWithoutOriginal, readOriginals, refresh } from "./copies";

export const onOriginals = new Declarations<Embedding>();
/** Only the single copies. A list of copies is a derived field. */
const onHolders = new Declarations<Embedding>();

export function declareEmbedding(embedding: Embedding): void {
  const { holder, original, at, key } = embedding;
  const name = `copy ${holder.home ?? ""} ${holder.collection} ${at}`;
  onOriginals.add(ownerAt(original, holder), embedding, name);
  if (key) derivedFields.add(ownerAt(holder, holder), { key: at, isCounter: false }, name);
  else onHolders.add(ownerAt(holder, holder), embedding, name);
}

export function originalObservers(write: RowWrite): RowObserver[] {
  return onOriginals.on(write).flatMap((embedding): RowObserver[] => {
    const { fields, key } = embedding;
    // A single copy outlives its original, as a record of what it was. And a row with a new id has no copy yet.
    if (!key && (write.kind === "remove" || hasNewIds(write))) return [];
    const visibility = visibilityFields({ target: embedding.original, pool: write.pool });
    if (!writesTo(write, [...fields, ...(key ? [key.key] : []), ...visibility])) return [];
    return [{ fields: [], moved: (moves) => followOriginals(embedding, write, moves) }];
  });
}

async function followOriginals(embedding: Embedding, given: RowWrite, moves: readonly Move[]): Promise<void> {
  // An original that belongs to no tenant has copies in the rows of all tenants.
  const write = tenancyOf(given) ? given : { ...given, context: acrossTenants(given.context) };
  const named = moves.flatMap(({ rows }) => rows);
  const gone = await refresh(
    embedding,
    write,
    named,
    moves.every(({ before }) => before === undefined),
  );
  // A soft-deleted row counts as removed, so its later edits reach no copy.
  if (gone.length === 0 || embedding.key || write.kind !== "update" || write.deleted) return;
  const written = new Set(moves.filter(({ rows, count }) => count === rows.length).flatMap(({ rows }) => rows));
  await followWithoutOriginal(
    embedding,
    write,
    gone.filter((row) => written.has(row)),
  );
}

function hasNewIds(write: RowWrite): boolean {
  return write.kind === "insert" && write.documents.every(({ _id }, place) => isSame(_id, write.generatedIds[place]));
}

/** For updates whose change does not show whose copy they leave: a pipeline, or one that sets a part of the copy. */
export function editedCopyObservers(write: RowWrite): RowObserver[] {
  if (write.kind !== "update" || isReplacement(write.change)) return [];
  const { $set, $setOnInsert, $unset } = write.change as Document;
  const isEdited = ({ at }: Embedding): boolean =>
    !Object.hasOwn({ ...$set, ...$setOnInsert, ...$unset }, at) &&
    (writtenPaths(write.change)?.some((path) => headOf(path) === at) ?? true);
  return onHolders
    .on(write)
    .filter(isEdited)
    .map((embedding) => ({ fields: [], moved: (moves) => refreshEdited(embedding, moves, write) }));
}

async function refreshEdited(embedding: Embedding, moves: readonly Move[], write: Update): Promise<void> {
  const query = {
    filter: rowsFilter(
      write,
      moves.flatMap(({ rows }) => rows),
    ),
    fields: [`${embedding.at}._id`],
  };
  const { rows } = await performInternal(write, query, { kind: "find" });
  const originals = sourceBeside(write, embedding.original, embedding.holder);
  const ids = await visibleTo(write, originals, idsIn(embedding, rows));
  await withCommit(write, originals, () => refresh(embedding, originals, ids.map(withId)));
}

/** A holder's write that assigns a copy gets a fresh copy: the assigned instance may be stale, or partly loaded. */
export function assignedCopiesStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "insert" && operation.kind !== "update") return undefined;
  const assigned = onHolders.on(operation).filter((embedding) => idsIn(embedding, valuesIn(operation)).length > 0);
  const steps = assigned.map(
    (embedding): Step =>
      () =>
      (next) =>
        assign(embedding, operation, next),
  );
  return steps.length > 0 ? (next) => runSteps(steps, operation, next) : undefined;
}

function valuesIn(write: Insert | Update): Document[] {
  if (write.kind === "insert") return write.documents;
  const { $set = {}, $setOnInsert = {} } = write.change as Document;
  return isReplacement(write.change) ? [write.change] : [$set, $setOnInsert];
}

async function assign(embedding: Embedding, operation: Insert | Update, next: Next): Promise<Result> {
  const { at, holder, original } = embedding;
  const originals = sourceBeside(operation, original, holder);
  const ids = await visibleTo(operation, originals, idsIn(embedding, valuesIn(operation)));
  const named = ids.map(withId);
  const rows = await readOriginals(embedding, originals, named);
  for (const values of valuesIn(operation)) {
    const row = rows.get(keyOf(idsIn(embedding, [values])[0] ?? null));
    if (row) values[at] = copyOf(embedding, row);
  }
  // An original that changed meanwhile may have looked for its copies before this copy was stored.
  const verify = async (): Promise<void> => {
    const changed = changedAmong(named, rows, await readOriginals(embedding, originals, named));
    // An insert stores only the nearest writable value in place of a value that the driver cannot write.
    const stale = union(
      changed,
      named.filter(({ _id }) => hasUnwritable(rows.get(keyOf(_id)))),
    );
    if (stale.length > 0) await refresh(embedding, originals, stale);
  };
  const transaction = operation.handle.uncommitted;
  transaction?.afterCommit.push(verify);
  if (transaction) return noteStored(operation, await next(operation));
  const result = await next(operation).catch(async (error: unknown) => {
    // A write that fails may have stored some of its rows, and only its own error says which.
    await verify().catch(ignore);
    throw error;
  });
  noteStored(operation, result);
  await verify().catch((error: unknown) => {
    if (operation.kind === "insert") throw failedAfterStoring(error, operation, [...operation.given.keys()]);
    throw withoutStored(partlyApplied(error, operation));
  });
  return result;
}

/** A write with a context may be a tenant's, which must not get a copy of a row that the original's filter hooks hide from it. */
async function visibleTo({ context = {} }: Issued, originals: Source, ids: unknown[]): Promise<unknown[]> {
  const isFenced = hooks.on({ ...originals, pool: originals.handle.pool }).some(({ event }) => event === "filter");
  if (!isFenced || Object.keys(context).length === 0) return ids;
  const visible: unknown[] = [];
  for (const filter of filtersFor(ids)) {
    const rows = await findAsCaller(originals, { ...EVERYTHING, filter, context, fields: [] }, { kind: "find" });
    for (const { _id } of rows) visible.push(_id);
  }
  return visible;
}

function idsIn({ at, originalIds }: Embedding, rows: readonly Document[]): unknown[] {
  return distinctValues(rows.flatMap((row) => originalIds(childOf(row[at], "_id"))));
}

/** A copy names its original by `_id` alone. */
function withId(_id: unknown): Document {
  return { _id };
}
