// A `store` transform takes whole documents, and a save has only its edits. What they come to in stored form is found by
// transforming the row with and without them. A transform may give another result each time, as a cipher does, so a
// difference counts only if a second run without the edits does not show it too, or if it belongs to an edited path.
import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { parseDocument } from "../query/change";
import { editOf, withEdits, type PathEdit } from "../query/edits";
import { isSame } from "../values/equality";
import { promoted } from "../values/exact";
import { keyOrderOf, withKeyOrder } from "../values/hidden-form";
import { getOwn, isContainer, isPlainObject, itemsOf, keysOf, put } from "../values/objects";
import { getPath, headOf, joined, parentsOf } from "../values/paths";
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
  const runs = { stored, before: await store(old), after: await store(withEdits(old, edits)), again: await store(old) };
  const paths = edits.map(({ path }) => path);
  const edited = new Set(edits.filter(({ operator }) => operator !== "$push").map(({ path }) => path));
  const around = new Set([...paths, ...paths.flatMap(parentsOf)]);
  const rowWith = (belongs: (path: string) => boolean): Document =>
    merged(runs, "", edited, (path) => around.has(path) || belongs(path)) as Document;
  if (isSame(runs.before, runs.again))
    return differences(
      stored,
      rowWith(() => false),
    );

  // A key that goes when the edited paths do was made from them.
  const unset = paths.map((path) => editOf(path, undefined));
  const without = await store(withEdits(old, unset)).catch(() => runs.after);
  const vanishes = (path: string): boolean => getPath(without, path) === undefined;
  const renamed = Object.keys(runs.after).filter((key) => !Object.hasOwn(old, key));
  const [unedited, wanted] = [await loaded(runs.before), await loaded(runs.after)];
  const checked = keysOf(old, wanted).filter((key) => around.has(key) || isSame(old[key], unedited[key]));
  for (const also of [undefined, ...renamed]) {
    const row = rowWith((path) => vanishes(path) || headOf(path) === also);
    const back = await loaded(row).catch(() => undefined);
    const isRight = (key: string): boolean =>
      [...paths.filter((path) => headOf(path) === key), ...(around.has(key) ? [] : [key])].every((path) =>
        isSame(getPath(back, path), getPath(wanted, path)),
      );
    if (back && checked.every(isRight)) return differences(stored, row);
  }
  throw new QueryError(
    `A "store" transform ties "${paths[0]}" to fields that were not edited, so it cannot be stored alone. Write the whole row with replace.`,
  );
}

function merged(runs: Runs, path: string, edited: Set<string>, belongs: (path: string) => boolean): unknown {
  const { stored, before, again, after } = runs;
  if (edited.has(path)) return after;
  if (isSame(before, after)) return stored;
  const inner = (key: string | number): unknown => {
    const at = (value: unknown): unknown => (isContainer(value) ? getOwn(value, String(key)) : undefined);
    const parts = { stored: at(stored), before: at(before), again: at(again), after: at(after) };
    return merged(parts, joined(path, key), edited, belongs);
  };
  if (isPlainObject(stored) && isPlainObject(before) && isPlainObject(after)) {
    const object = withKeyOrder({ ...stored }, keyOrderOf(stored));
    for (const key of keysOf(before, after)) put(object, key, inner(key));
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
