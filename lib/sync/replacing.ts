// The server cannot rename an index, or keep two that are nearly alike, so the old one goes before the new one is built.
import { createHash } from "node:crypto";
import type { Document } from "mongodb";
import type { Source } from "../operation/operation";
import { STAND_IN } from "../query/index-keys";
import { fingerprint, isSame } from "../values/equality";
import { byCommand, creating, dropping, type PlannedAction } from "./actions";
import { carryOut, isRefusal } from "./carry-out";
import { indexesAt } from "./existing";
import type { NamedIndex } from "./indexes";

const MAX_KEYS = 32;
const MAX_INDEXES = 64;

/** Listed indexes, and the wanted ones that they are in the way of. */
export interface Replacement {
  readonly old: readonly Document[];
  readonly wanted: readonly NamedIndex[];
}

export function actionsOf(collection: string, { old, wanted }: Replacement): PlannedAction[] {
  return [...old.map(({ name }) => dropping(collection, name)), ...wanted.map((index) => creating(collection, index))];
}

/**
 * An index that refuses the same rows as a unique one, and can stand beside its old and its new form, since it has one
 * more key, which no row has. Its name follows from its options, so that processes which sync together share it.
 */
export function standInFor(index: NamedIndex): NamedIndex | undefined {
  const { keys, name: _name, expireAfterSeconds: _expiry, ...options } = index;
  // A collection has only one text index.
  if (!index.unique || keys.size >= MAX_KEYS || [...keys.values()].includes("text")) return undefined;
  const name = STAND_IN + createHash("sha256").update(fingerprint(index)).digest("hex").slice(0, 8);
  return { ...options, keys: new Map([...keys, [name, 1]]), name };
}

/** Where the outcome is in doubt, the stand-ins stay, and the next sync finishes the work. */
export async function replaceIndexes(source: Source, replacement: Replacement): Promise<void> {
  const { collection } = source.target;
  const room = MAX_INDEXES - (await indexesAt(source)).length;
  const standIns = replacement.wanted.flatMap((index) => standInFor(index) ?? []).slice(0, room);
  const dropStandIns = async (): Promise<void> => {
    for (const { name } of standIns) await carryOut(source, dropping(collection, name));
  };
  try {
    for (const index of standIns) await carryOut(source, creating(collection, index));
    await swap(source, replacement);
  } catch (error) {
    // A refusal may also be that of the undoing, which leaves only the stand-ins to keep values unique.
    if (isRefusal(error) && (await stillListed(source, replacement.old)).length === replacement.old.length)
      await dropStandIns().catch(ignoreRefusal);
    throw error;
  }
  await dropStandIns();
}

async function swap(source: Source, { old, wanted }: Replacement): Promise<void> {
  const { collection } = source.target;
  const undoing: PlannedAction[] = [];
  try {
    // Another process may have built the new index meanwhile, under the old one's name.
    for (const listed of await stillListed(source, old)) {
      await carryOut(source, dropping(collection, listed.name));
      undoing.unshift(restoring(collection, listed));
    }
    const mayUndo = undoing.length > 0;
    for (const index of wanted) {
      await carryOut(source, creating(collection, index));
      if (mayUndo) undoing.unshift(dropping(collection, index.name));
    }
  } catch (error) {
    for (const action of isRefusal(error) ? undoing : []) await carryOut(source, action).catch(ignoreRefusal);
    throw error;
  }
}

async function stillListed(source: Source, indexes: readonly Document[]): Promise<Document[]> {
  const now = await indexesAt(source);
  return indexes.filter((index) => now.some((listed) => isSame(listed, index)));
}

/** An index that is listed with no collation would otherwise get the collection's. */
function restoring(collection: string, listed: Document): PlannedAction {
  const command = { createIndexes: collection, indexes: [{ collation: { locale: "simple" }, ...listed }] };
  return byCommand("createIndex", collection, `restore the index ${listed.name}`, command);
}

function ignoreRefusal(error: unknown): void {
  if (!isRefusal(error)) throw error;
}
