// Which writes, at either end of an embedding, bring its copies up to date.
import type { Document } from "mongodb";
import { performDerived } from "../../behaviors/derived";
import type { Operation, Result } from "../../database/operation";
import type { Next, Step } from "../../database/steps";
import { isReplacement, writtenPaths } from "../../query/change";
import { isSame, keyOf } from "../../values/equality";
import { isPlainObject } from "../../values/objects";
import { changedAmong, copyOf, readOriginals, refresh, type Embedding } from "./copies";
import { withCommit } from "./derived-writes";
import { distinctIds, idsFor } from "./keys";
import { holders, keeping, ownerAt, watchers, writesTo, type Watcher } from "./upkeep";

export function declareEmbedding(embedding: Embedding): void {
  const { holder, original, at, key } = embedding;
  const name = `copy ${holder.settings.database ?? ""} ${holder.settings.collection} ${at}`;
  const home = ownerAt(holder, holder);
  watchers.add(ownerAt(original, holder), originalWatcher(embedding), name);
  holders.add(home, (operation) => (key ? keeping(at, operation) : assigning(embedding, operation)), name);
  if (!key) watchers.add(home, editWatcher(embedding), `edit of ${name}`);
}

function originalWatcher(embedding: Embedding): Watcher {
  const { fields, key } = embedding;
  const read = key ? [...fields, key.key] : fields;
  return {
    fields: [],
    // A single copy outlives its original, as a record of what it was. And a row with a new id has none yet.
    concerns: (write) => writesTo(write, read) && (key !== undefined || (write.kind !== "remove" && !hasNewIds(write))),
    moved: (moves, write) =>
      refresh(
        embedding,
        write,
        moves.flatMap(({ ids }) => ids),
        moves.every(({ before }) => before === undefined),
      ),
  };
}

function hasNewIds({ documents, ownIds }: Operation): boolean {
  return !!documents?.every(({ _id }, place) => isSame(_id, ownIds?.[place]));
}

/** For updates whose change does not show whose copy they leave: a pipeline, or one that sets a part of the copy. */
function editWatcher(embedding: Embedding): Watcher {
  const { holder, original, at } = embedding;
  return {
    fields: [],
    concerns({ change, derived }) {
      if (derived || change === undefined || isReplacement(change)) return false;
      const { $set, $setOnInsert, $unset } = change as Document;
      const isWhole = Object.hasOwn({ ...$set, ...$setOnInsert, ...$unset }, at);
      return !isWhole && (writtenPaths(change)?.some((path) => path.split(".")[0] === at) ?? true);
    },
    async moved(moves, write) {
      const query = { filter: { _id: { $in: moves.flatMap(({ ids }) => ids) } }, fields: [`${at}._id`] };
      const { rows } = await performDerived(write, query, { kind: "find" });
      const originals = original.sourceBeside(write, holder);
      const ids = distinctIds(rows.flatMap((row) => idIn(embedding, row)));
      await withCommit(write, originals, () => refresh(embedding, originals, ids));
    },
  };
}

/** A holder's write that assigns a copy gets a fresh one: the instance that it was taken from may be old, or partly loaded. */
function assigning(embedding: Embedding, { derived, documents, change }: Operation): Step | undefined {
  if (derived) return undefined;
  const { $set = {}, $setOnInsert = {} } = (change ?? {}) as Document;
  const all: Document[] = documents ?? (change && isReplacement(change) ? [change] : [$set, $setOnInsert]);
  const parts = all.filter((part) => idIn(embedding, part).length > 0);
  return parts.length > 0 ? (operation, next) => assign(embedding, parts, operation, next) : undefined;
}

async function assign(embedding: Embedding, parts: Document[], operation: Operation, next: Next): Promise<Result> {
  const { at, holder, original } = embedding;
  const ids = distinctIds(parts.flatMap((part) => idIn(embedding, part)));
  const originals = original.sourceBeside(operation, holder);
  const rows = await readOriginals(embedding, originals, ids);
  for (const part of parts) {
    const row = rows.get(keyOf(idIn(embedding, part)[0]));
    if (row) part[at] = copyOf(embedding, row);
  }
  // An original that changed meanwhile may have looked for its copies before this one was there to be seen.
  const verify = async (): Promise<void> => {
    const stale = changedAmong(ids, rows, await readOriginals(embedding, originals, ids));
    if (stale.length > 0) await refresh(embedding, originals, stale);
  };
  const transaction = operation.handle.uncommitted;
  transaction?.afterCommit.push(verify);
  try {
    return { ...(await next(operation)), written: { documents: operation.documents, change: operation.change } };
  } finally {
    // A write that fails may have stored some of its rows.
    if (!transaction) await verify();
  }
}

function idIn({ original, at }: Embedding, part: Document): unknown[] {
  return isPlainObject(part[at]) ? idsFor(original.idField, part[at]._id) : [];
}
