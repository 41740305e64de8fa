// What a save should leave in a row, worked out in memory and without the library.
import { coverage, isOf, SHAPE, type Shape, type View } from "./shape";
import { either, isDoc, isList, Leaf, NULL, treeOf, type Doc, type List, type Tree } from "./tree";

/** On a stand-in's objects and arrays: the stored value that each came from. A spread takes it along. */
const ORIGIN = Symbol("origin");
/** The shape of what is loaded and stored whole, whatever its keys. */
export const OPEN: Shape = { type: Object };

interface Place {
  shape: Shape;
  view: View;
  /** Declared names, with no positions. */
  path: string;
}

const isOpen = ({ type }: Shape) => type === Object;
const leafOf = (value, { shape }: Place) => treeOf(value !== null && shape.store ? shape.store(value) : value);
const itemOf = (place: Place): Place => ({ ...place, shape: isOpen(place.shape) ? OPEN : place.shape.item });

/** The name, stored key and place of each field that an object may have in memory. */
function fieldsOf({ shape, view, path }: Place, keys: string[], kind: unknown): [string, string, Place][] {
  const fields = isOpen(shape) ? [...new Set(keys)].map((key) => [key, OPEN] as const) : Object.entries(shape.fields);
  return fields
    .filter(([, field]) => isOf(kind, field))
    .map(([name, field]) => [
      name,
      field.options?.as ?? name,
      { shape: field, view, path: path ? `${path}.${name}` : name },
    ]);
}

function isLoaded(stored: Tree, { view, path }: Place): boolean {
  const loaded = coverage(view, path);
  // A projection into a field passes over what is neither an object nor an array.
  return loaded === "all" || (loaded === "part" && !(view.fields && stored instanceof Leaf));
}

function liveOf(stored: Tree, place: Place) {
  if (isList(stored)) {
    const items = stored.items.filter((item) => isLoaded(item, place)).map((item) => liveOf(item, itemOf(place)));
    return Object.assign(items, { [ORIGIN]: stored });
  }
  if (!isDoc(stored)) return stored === NULL ? null : stored;
  const live = { [ORIGIN]: stored };
  for (const [name, key, inner] of fieldsOf(place, [...stored.entries.keys()], stored.entries.get("kind"))) {
    const value = stored.entries.get(key);
    if (value && isLoaded(value, inner)) live[name] = liveOf(value, inner);
  }
  return live;
}

/** What a live value makes of the stored one. That is the stored one itself, if nothing was edited. */
function written(live, stored: Tree, place: Place): Tree {
  if (live === undefined) return isLoaded(stored, place) ? undefined : stored;
  // Over a null that was not loaded, it is an edit all the same.
  if (live === null) return isLoaded(stored, place) ? NULL : new Leaf(NULL.bytes, null, NULL.shown);
  if (live instanceof Leaf) return live;
  if (Array.isArray(live)) return writtenList(live, isList(stored) ? stored : undefined, place);
  if (live.constructor !== Object) return leafOf(live, place);

  const origin = isDoc(stored) ? stored : undefined;
  const entries = new Map(origin?.entries);
  let isSame = origin !== undefined;
  for (const [name, key, inner] of fieldsOf(place, [...entries.keys(), ...Object.keys(live)], live.kind)) {
    const value = written(live[name], entries.get(key), inner);
    isSame &&= value === entries.get(key);
    if (value) entries.set(key, value);
    else entries.delete(key);
  }
  // An empty object that is merged into a field that was loaded in part has no path to write.
  if (!origin && entries.size === 0 && coverage(place.view, place.path) !== "all") return stored;
  const merges = coverage(place.view, place.path) !== "all" || (stored === undefined && !isOpen(place.shape));
  return isSame ? stored : { kind: "doc", entries, origin, order: origin?.order, merges };
}

function writtenList(live, origin: List | undefined, place: Place): List {
  const loaded = coverage(place.view, place.path);
  const old = origin?.items ?? [];
  const hidden = loaded === "part" ? old.filter((item) => !isLoaded(item, place)) : [];
  const items = Array.from(live, (item) => written(item, item?.[ORIGIN], itemOf(place)));
  const shown = old.filter((item) => !hidden.includes(item));
  if (origin && loaded !== "none" && isSameItems(items, shown)) return origin;

  // A new object may be taken for the one whose place it has, and so get what that had beside its loaded fields.
  const replaces = old.some((item) => !items.map(originOf).includes(item));
  const isKnownEmpty = place.view.role && !origin;
  return {
    kind: "list",
    items: [...items.map((item) => (replaces ? loosened(item) : item)), ...hidden],
    origin,
    anyOrder: hidden.length > 0,
    assigned: origin === undefined || live[ORIGIN] !== origin,
    unseen: hidden.length > 0 ? "items" : loaded === "part" && !isKnownEmpty ? "fields" : undefined,
  };
}

function loosened(tree: Tree): Tree {
  if (isList(tree) && !tree.origin && tree.assigned) return { ...tree, items: tree.items.map(loosened) };
  if (!isDoc(tree) || tree.order) return tree;
  return { ...tree, loose: true, entries: new Map(Array.from(tree.entries, ([key, value]) => [key, loosened(value)])) };
}

const originOf = (tree: Tree) => (tree as Doc | List)?.origin ?? tree;
const isSameItems = (left: Tree[], right: Tree[]) =>
  left.length === right.length && left.every((item, place) => item === right[place]);

/** A plain stand-in for an object that is loaded from a row. Edit `values`, and then ask for the row that they make. */
export function standIn(row: Doc, view: View, shape = SHAPE) {
  const place = { shape, view, path: "" };
  const values = liveOf(row, place);
  return {
    values,
    edited: () => written(values, row, place) as Doc,
    /** A replacement has only what is declared, in any order, and may have it in the type that the driver chooses. */
    replacement() {
      const { entries } = replacing(values, place) as Doc;
      return { kind: "doc", entries: entries.set("_id", row.entries.get("_id")) } as Doc;
    },
  };
}

function replacing(live, place: Place): Tree {
  if (live === undefined) return undefined;
  if (live instanceof Leaf) return either(live, leafOf(live.value, place));
  if (Array.isArray(live)) return { kind: "list", items: live.map((item) => replacing(item, itemOf(place))) };
  if (live?.constructor !== Object) return leafOf(live, place);
  const fields = fieldsOf(place, Object.keys(live), live.kind);
  return { kind: "doc", entries: new Map(fields.map(([name, key, inner]) => [key, replacing(live[name], inner)])) };
}

/** What a save of `mine` may do, where both it and `theirs` are edits of `base`, and `theirs` is stored. */
export class Outcome {
  /** The row, if the save goes through. */
  readonly row: Tree;
  /** Both writers changed one array or object, in ways that need not both survive. */
  mayConflict = false;
  /** The save would rewrite an array that it has not seen all of. */
  mayBeRefused = false;
  /** It changes items that were loaded in part, which only a model promises to store. */
  editsPartialItems = false;

  constructor(base: Doc, theirs: Doc, mine: Doc) {
    this.row = this.#merge(base, theirs, mine);
  }

  #merge(base: Tree, theirs: Tree, mine: Tree): Tree {
    if (mine === base) return theirs;
    if (isDoc(mine)) return this.#mergeDoc(base, theirs, mine);
    return isList(mine) ? this.#mergeList(base, theirs, mine) : mine;
  }

  #mergeDoc(base: Tree, theirs: Tree, mine: Doc): Tree {
    const [old, current] = [base, theirs].map((tree) => (isDoc(tree) ? tree : undefined));
    const entries = new Map(current?.entries);
    for (const key of new Set([...(old?.entries.keys() ?? []), ...mine.entries.keys()])) {
      const value = this.#merge(old?.entries.get(key), entries.get(key), mine.entries.get(key));
      if (value) entries.set(key, value);
      else entries.delete(key);
    }
    const merged: Doc = { ...mine, entries, order: current?.order?.filter((key) => current.entries.has(key)) };
    if (theirs === base || (old && current)) return merged;
    // The other writer has made this object, or taken it away.
    if (base !== undefined || !current) this.mayConflict = true;
    if (entries.size === 0) return either(merged, theirs);
    return old || mine.merges ? merged : either(merged, mine);
  }

  #mergeList(base: Tree, theirs: Tree, mine: List): Tree {
    const old = isList(base) ? base.items : [];
    const [my, their] = [mine, theirs].map((tree) => changesOf(old, tree));
    const isAppend = my.isUnmoved && my.edited.length === 0;
    const isEdit = my.isUnmoved && my.added.length === 0;
    const isSparing = mine.origin && (isAppend || (isEdit && !mine.assigned));
    if (mine.unseen === "items" || (mine.unseen && !isSparing)) this.mayBeRefused = true;
    if (mine.unseen && !isAppend) this.editsPartialItems = true;

    const current = isList(theirs) ? theirs.items : [];
    const mergeItem = (item: Tree) => {
      const origin = originOf(item);
      if (!old.includes(origin)) return [item];
      return my.kept.has(origin) ? [this.#merge(origin, item, my.kept.get(origin))] : [];
    };
    const mayConflict = this.mayConflict;
    const items = [...current.flatMap(mergeItem), ...my.added];
    if (theirs === base) return mine;

    // An edit of an item that has gone has nowhere to land.
    const isLost = my.edited.some((item) => !their.kept.has(item));
    const anyOrder = !my.isUnmoved || mine.anyOrder || (theirs as List)?.anyOrder;
    const merged = isLost ? either() : ({ kind: "list", items, anyOrder } as List);
    if (mine.assigned && !mine.unseen) {
      // Under a role, the other writer's items may have what this one must not wipe.
      this.mayConflict = mayConflict || !mine.origin;
      return my.isUnmoved ? either(mine, merged) : mine;
    }

    const isApart = their.isUnmoved && my.edited.every((item) => isDoc(item) && !their.edited.includes(item));
    if (!isList(theirs) || mine.assigned || !(isAppend || (isEdit && isApart))) this.mayConflict = true;
    if (mine.assigned) return either(mine, merged);
    return isList(theirs) || isLost || items.length > 0 ? merged : either(merged, theirs);
  }
}

function changesOf(old: Tree[], tree: Tree) {
  const items = isList(tree) ? tree.items : [];
  const kept = new Map(items.map((item) => [originOf(item), item] as const).filter(([origin]) => old.includes(origin)));
  return {
    /** Each stored item that is still there, with what it has become. */
    kept,
    added: items.filter((item) => !old.includes(originOf(item))),
    edited: old.filter((item) => kept.has(item) && kept.get(item) !== item),
    isUnmoved: isSameItems(items.slice(0, old.length).map(originOf), old),
  };
}
