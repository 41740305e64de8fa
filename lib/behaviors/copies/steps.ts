// Which writes, at either end of an embedding, bring its copies up to date.
import type { Document } from "mongodb";
import { performInternal, sourceBeside } from "../../operation/internal";
import type { RowWrite, Update } from "../../operation/operation";
import { rowsFilter } from "../../operation/row-identity";
import { isReplacement, writtenPaths } from "../../query/change";
import { isSame } from "../../values/equality";
import { headOf } from "../../values/paths";
import { Declarations, ownerAt } from "../declarations";
import { derivedFields } from "../derived-fields";
import { succeeding } from "../holders";
import { withCommit } from "../internal-updates";
import { type Move, type RowObserver, writesTo } from "../row-loop/observer";
import { visibilityFields } from "../soft-delete/visible-rows";
import { acrossTenants, tenancyOf } from "../tenants/tenant";
import { type Embedding, followWithoutOriginal, refresh } from "./copies";
import { idsIn, visibleTo, withId } from "./named";

export const onOriginals = new Declarations<Embedding>();
/** Only the single copies. A list of copies is a derived field. */
export const onHolders = new Declarations<Embedding>();

export function declareEmbedding(embedding: Embedding): void {
  const { holder, original, at, key } = embedding;
  const name = `copy ${holder.home ?? ""} ${holder.collection} ${at}`;
  const owner = ownerAt(original, holder);
  onOriginals.add(owner, succeeding(embedding, onOriginals.keyed(owner, name)), name);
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
