// A copy is always made from its source as it is stored now, and the source is read once more after the copy was
// written. Whichever writer comes last then leaves the right copy, with no lock and no transaction.
import chunk from "lodash/chunk";
import type { Document } from "mongodb";
import { performInternal, sourceBeside } from "../../operation/internal";
import type { Source, Update } from "../../operation/operation";
import { idsOf, keyValuesOf, rowsFilter } from "../../operation/row-identity";
import type { Target } from "../../operation/target";
import { isReplacement } from "../../query/change";
import { literal } from "../../query/selector";
import { copyDocument } from "../../values/checked-copy";
import { isSame, keyOf } from "../../values/equality";
import { restoreExact } from "../../values/exact";
import { pickKeys } from "../../values/objects";
import { headOf, valuesAt } from "../../values/paths";
import { hasUnwritable } from "../../values/unwritable";
import type { Key } from "../counters/counters";
import type { Held } from "../holders";
import { sendInternalUpdates, type InternalUpdate } from "../internal-updates";
import { amongVisibleRows } from "../soft-delete/visible-rows";

const ROWS_PER_COMMAND = 1000;

export interface Embedding extends Held {
  readonly original: Target;
  /** The stored name of the holder's field. */
  readonly at: string;
  /** The stored names of the fields that are copied, beside `_id`. */
  readonly fields: readonly string[];
  /** The original's key to its holder. With a key, the holder has a list of copies. */
  readonly key: Key | undefined;
  /** The id that a copy names, as the original stores it, if it could. */
  originalIds(id: unknown): unknown[];
}

type Rows = Map<string, Document>;

/**
 * `named` has each original's `_id`, and its shard key if that is known. `made` says that the originals are new, so
 * that no list can have them yet. Returns the originals in `named` that had gone before they could be read.
 */
export async function refresh(
  embedding: Embedding,
  originals: Source,
  named: readonly Document[],
  made = false,
): Promise<Document[]> {
  const holding = sourceBeside(originals, embedding.holder, embedding.original);
  const transaction = originals.handle.uncommitted;
  // A transaction and other writers cannot see each other's rows, so the copies are refreshed again after the commit. A
  // write to another configuration could not be rolled back, so it happens only then.
  transaction?.afterCommit.push(() => refresh(embedding, originals, named));
  if (transaction && holding.handle.pool !== originals.handle.pool) return [];
  const gone: Document[] = [];
  for (let some of chunk(named, ROWS_PER_COMMAND)) {
    let rows = await readOriginals(embedding, originals, some);
    gone.push(...some.filter(({ _id }) => !rows.has(keyOf(_id))));
    for (let isNew = made; some.length > 0; isNew = false) {
      const written = rows;
      await sendInternalUpdates(
        holding,
        some.flatMap(({ _id }) => updatesFor(embedding, _id, written.get(keyOf(_id)), isNew)),
      );
      rows = await readOriginals(embedding, originals, some);
      some = changedAmong(some, written, rows);
    }
  }
  return gone;
}

/**
 * A single copy outlives its original. If a rival removed the original just after an update, only the update knows the
 * last values.
 */
export async function followWithoutOriginal(
  { at, fields, holder, original }: Embedding,
  update: Update,
  gone: readonly Document[],
): Promise<void> {
  const { change, carry = {} } = update;
  if (Array.isArray(change)) return;
  const lacking = fields.filter((field) => !Object.hasOwn(change, field) && !Object.hasOwn(carry, field));
  const plain = isReplacement(change)
    ? { $set: change, $unset: Object.fromEntries(lacking.map((field) => [field, ""])) }
    : pickKeys(change, ["$set", "$unset"]);
  const inCopy = Object.entries<Document>(plain).flatMap(([operator, operands]) => {
    const copied = Object.entries(operands).filter(([path]) => fields.includes(headOf(path)) && !path.includes("$"));
    return copied.length > 0
      ? [[operator, Object.fromEntries(copied.map(([path, value]) => [`${at}.${path}`, value]))]]
      : [];
  });
  if (inCopy.length === 0) return;
  const updates = gone.map(({ _id }) => ({
    filter: { [`${at}._id`]: literal(_id) },
    change: Object.fromEntries(inCopy),
    multi: true,
  }));
  await sendInternalUpdates(sourceBeside(update, holder, original), updates);
}

export function changedAmong(named: readonly Document[], before: Rows, after: Rows): Document[] {
  return named.filter(({ _id }) => !isSame(before.get(keyOf(_id)), after.get(keyOf(_id))));
}

/** Asks each original's shard first. A missing original may have a new shard key, so every shard is then asked. */
export async function readOriginals(
  { fields, key, original }: Embedding,
  originals: Source,
  named: readonly Document[],
): Promise<Rows> {
  const found: Rows = new Map();
  // Only the rows of a class remember their BSON types.
  const ofClass = { ...originals, target: original };
  const read = async (among: Document): Promise<void> => {
    const filter = amongVisibleRows({ target: original, pool: originals.handle.pool }, among);
    const query = { filter, fields: key ? [...fields, key.key] : fields };
    for (const row of (await performInternal(ofClass, query, { kind: "find" })).rows)
      found.set(keyOf(row._id), restoreExact(row));
  };
  for (const some of chunk(named, ROWS_PER_COMMAND)) {
    const keyed = some.filter((row) => keyValuesOf(originals, row).some((value) => value !== null));
    if (keyed.length > 0) await read(rowsFilter(originals, keyed));
    const others = some.filter(({ _id }) => !found.has(keyOf(_id)));
    if (others.length > 0) await read({ _id: { $in: idsOf(others) } });
  }
  return found;
}

export function copyOf({ fields }: Embedding, row: Document): Document {
  return copyDocument(pickKeys(row, ["_id", ...fields]));
}

function updatesFor(embedding: Embedding, id: unknown, row: Document | undefined, made: boolean): InternalUpdate[] {
  const { at, key } = embedding;
  const copy = row && copyOf(embedding, row);
  const holds = { [`${at}._id`]: literal(id) };
  // A filter cannot name a value that the driver cannot write, only the nearest writable value.
  const differs = hasUnwritable(copy) ? {} : { [at]: { $ne: copy } };
  if (!key) return copy ? [{ filter: { ...holds, ...differs }, change: { $set: { [at]: copy } }, multi: true }] : [];
  const owners = row ? key.holderIds(valuesAt(row, key.key)) : [];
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
