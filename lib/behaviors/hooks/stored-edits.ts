// A `store` transform takes whole documents, and a save has only its edits. The stored form of the edits is found by
// transforming the row with and without them. A transform may return another result each time, as a cipher does, so a
// difference counts only if a second run without the edits does not show it too, or if it belongs to an edited path.
import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { parseDocument } from "../../query/change";
import { editOf, withEdits, type PathEdit } from "../../query/edits";
import { isSame } from "../../values/equality";
import { promoted } from "../../values/exact";
import { keyOrderOf, withKeyOrder } from "../../values/hidden-form";
import { getOwn, isContainer, isPlainObject, itemsOf, keysOf, pickKeys, put } from "../../values/objects";
import { getPath, headOf, joined, parentsOf } from "../../values/paths";
import type { Transform } from "./transforms";

/** One path's value in the stored row, and in what the transform made of the row: twice without the edits, once with. */
interface Runs<T = unknown> {
  readonly stored: T;
  readonly before: T;
  readonly again: T;
  readonly after: T;
}

/** The top-level values that the edits change in a stored row. All else in them is as the row has it. */
export async function storedEdits(
  stored: Document,
  edits: readonly PathEdit[],
  store: Transform,
  load: Transform | undefined,
): Promise<Document> {
  const loaded = async (row: Document): Promise<Document> => (load ? load(promoted(row)) : promoted(row));
  const old = parseDocument(await loaded(stored));
  const paths = edits.map(({ path }) => path);
  const around = new Set([...paths, ...paths.flatMap(parentsOf)]);
  const after = await store(withEdits(old, edits)).catch((cause: unknown) => {
    throw cannotBeKnown(paths, "failed on the row as it is loaded. Let it take a row that lacks a field", cause);
  });
  // The edit may be what makes the row fit for the transform. Then only added or edited keys are taken to differ.
  const unedited = (): Promise<Document> =>
    store(old).catch(() =>
      pickKeys(
        after,
        Object.keys(old).filter((key) => !around.has(key)),
      ),
    );
  const runs = { stored, after, before: await unedited(), again: await unedited() };
  const edited = new Set(edits.filter(({ operator }) => operator !== "$push").map(({ path }) => path));
  const rowWith = (belongs: (path: string) => boolean): Document =>
    merged(runs, "", edited, (path) => around.has(path) || belongs(path)) as Document;

  // A key that disappears along with the edited paths was derived from them.
  const isSteady = isSame(runs.before, runs.again);
  const without = isSteady
    ? after
    : await store(
        withEdits(
          old,
          paths.map((path) => editOf(path, undefined)),
        ),
      ).catch(() => after);
  const renamed = isSteady ? [] : Object.keys(after).filter((key) => !Object.hasOwn(old, key));
  const candidates = [undefined, ...renamed].map((also) =>
    rowWith((path) => getPath(without, path) === undefined || headOf(path) === also),
  );
  if (load === undefined) return differences(stored, candidates[0]);

  // The merged row has to load like the fully transformed row, at every path where loading is deterministic.
  const [wanted, twice] = [await loaded(after), await loaded(after)];
  const others = Object.keys(old).filter((key) => !around.has(key));
  const checked = [...paths, ...others].filter((path) => isSame(getPath(wanted, path), getPath(twice, path)));
  for (const row of candidates) {
    const back = await loaded(row).catch(() => undefined);
    const isRight = (path: string): boolean =>
      isSame(getPath(back, path), getPath(wanted, path)) ||
      (!around.has(path) && isSame(getPath(back, path), old[path]));
    if (back && checked.every(isRight)) return differences(stored, row);
  }
  // A row in an older form, as from before the transform or under a retired key, cannot be half in the new form.
  const isOutdated = (key: string): boolean =>
    isSame(runs.before[key], runs.again[key]) ? !isSame(runs.before[key], stored[key]) : stored[key] === undefined;
  if (keysOf(stored, runs.before).some(isOutdated))
    return differences(stored, { ...after, ...pickKeys(stored, ["_version"]) });
  throw cannotBeKnown(paths, "ties it to fields that were not edited. Write the whole row with replace");
}

function cannotBeKnown([path]: readonly string[], why: string, cause?: unknown): QueryError {
  return new QueryError(`The edit of "${path}" cannot be stored: a "store" transform ${why}.`, { cause });
}

function merged(runs: Runs, path: string, edited: Set<string>, belongs: (path: string) => boolean): unknown {
  const { stored, before, again, after } = runs;
  if (edited.has(path)) return after;
  if (isSame(before, after)) return stored;
  const inner = (key: string | number): unknown => {
    const at = (value: unknown): unknown => (isContainer(value) ? getOwn(value, String(key)) : undefined);
    const versions = { stored: at(stored), before: at(before), again: at(again), after: at(after) };
    return merged(versions, joined(path, key), edited, belongs);
  };
  if (isPlainObject(stored) && isPlainObject(before) && isPlainObject(after)) {
    const object = withKeyOrder({ ...stored }, keyOrderOf(stored));
    for (const key of new Set([...keysOf(before, after), ...Object.keys(stored)])) put(object, key, inner(key));
    return object;
  }
  const lengths = [stored, before, after].map((list) => (Array.isArray(list) ? list.length : NaN));
  if (lengths[0] === lengths[1] && lengths[2] >= lengths[1]) return itemsOf(after).map((_, place) => inner(place));
  return isSame(before, again) || belongs(path) ? after : stored;
}

function differences(stored: Document, row: Document): Document {
  const changed = keysOf(stored, row).filter((key) => !isSame(getOwn(stored, key), getOwn(row, key)));
  return Object.fromEntries(changed.map((key) => [key, getOwn(row, key)]));
}
