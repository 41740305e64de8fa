// Random edits. Each is plain JavaScript, which is run alike on a loaded object and on the reference's stand-in for it.
import fc from "fast-check";
import { coverage, isOf, SHAPE, type Shape, type View } from "./shape";

const ITEM = "#";

export interface Edit {
  /** Declared names, with "#" for an array's item. */
  path: string;
  action: string;
  /** The places of the items on the path, and last that of the item that the action picks. */
  places: number[];
}

interface Site {
  holder;
  key: string | number;
  shape: Shape;
  /** The place that was picked in the array at the site. */
  at: number;
  /** Numbers the new values, above all that a row has. */
  n: number;
}

interface Action {
  run(site: Site): unknown;
  /** It makes the objects that lead to the site. */
  creates?: boolean;
  /** It takes away all that is at the site, so it needs all of that loaded, or none. */
  drops?: boolean;
  /** Beside other edits of its field, nothing could tell which stored value a copy stands for. */
  alone?: boolean;
}

function given(shape: Shape, n: number) {
  if (shape.item) return [given(shape.item, n), given(shape.item, n + (shape.item.item ? 2 : 1))];
  if (!shape.fields) return shape.given(n);
  const kind = shape.fields.kind?.given(n);
  const scalars = Object.entries(shape.fields).filter(([, field]) => field.given && isOf(kind, field));
  return Object.fromEntries(scalars.map(([name, field]) => [name, field.given(n)]));
}

/** A copy with a new value in its first field that can take one. */
function spread(object, { fields }: Shape, n: number) {
  const [name, field] = Object.entries(fields).find(([, { given, identifies }]) => given && !identifies);
  return object && { ...object, [name]: field.given(n) };
}

const label = (item) => String(item?.sku ?? item?._id ?? item);
const inPlace = (run): Action => ({ run: (site) => site.holder[site.key] && run(site.holder[site.key], site) });
const remade = (run, alone = false): Action => ({
  alone,
  run: (site) => site.holder[site.key] && (site.holder[site.key] = run(site.holder[site.key], site)),
});

const ACTIONS: Record<string, Action> = {
  assign: { creates: true, run: ({ holder, key, shape, n }) => (holder[key] = given(shape, n)) },
  null: { drops: true, run: ({ holder, key }) => holder[key] && (holder[key] = null) },
  unset: { drops: true, alone: true, run: ({ holder, key }) => (holder[key] = undefined) },
  spread: remade((object, { shape, n }) => spread(object, shape, n), true),
  push: { creates: true, run: ({ holder, key, shape, n }) => (holder[key] ??= []).push(given(shape.item, n)) },
  unshift: inPlace((items, { shape, n }) => items.unshift(given(shape.item, n))),
  shift: inPlace((items) => items.shift()),
  pop: inPlace((items) => items.pop()),
  "splice out": inPlace((items, { at }) => items.splice(at, 1)),
  "splice in": inPlace((items, { shape, at, n }) => items.splice(at, 1, given(shape.item, n))),
  reverse: inPlace((items) => items.reverse()),
  sort: inPlace((items) => items.sort((left, right) => label(left).localeCompare(label(right)))),
  filter: remade((items, { at }) => items.filter((_, place) => place !== at)),
  concat: remade((items, { shape, n }) => [...items, given(shape.item, n)]),
  "map one": remade(
    (items, { shape, at, n }) => items.map((item, place) => (place === at ? spread(item, shape.item, n) : item)),
    true,
  ),
  "copy and reverse": remade((items) => items.map((item) => item && { ...item }).reverse(), true),
};
const IN_PLACE = ["push", "push", "unshift", "shift", "pop", "splice out", "splice in", "reverse", "sort"];
const COPYING = ["map one", "copy and reverse"];
const OF_FIELDS = ["assign", "assign", "null", "unset"];

function actionsOf(shape: Shape, isItem: boolean): string[] {
  if (shape.item && isItem) return IN_PLACE;
  if (shape.item)
    return [...IN_PLACE, "filter", "concat", "assign", "null", "unset", ...(shape.item.fields ? COPYING : [])];
  if (shape.entry) return OF_FIELDS;
  if (shape.fields) return isItem ? [] : [...OF_FIELDS, "spread"];
  if (!shape.given || shape.identifies) return [];
  return isItem ? ["assign"] : OF_FIELDS;
}

function sites(shape: Shape, path: string[]): [string, Shape][] {
  const inner = shape.item ? { [ITEM]: shape.item } : (shape.fields ?? {});
  return [[path.join("."), shape], ...Object.entries(inner).flatMap(([name, one]) => sites(one, [...path, name]))];
}

const SITES = new Map(sites(SHAPE, []).slice(1));
const rootOf = (path: string) => path.split(".")[0];
const PLACES = fc.array(fc.nat(3), { minLength: 3, maxLength: 3 });

/** Edits within some top-level fields. */
export function editsOf(roots: string[]): fc.Arbitrary<Edit[]> {
  const choices = [...SITES].flatMap(([path, shape]) => {
    const actions = roots.includes(rootOf(path)) ? actionsOf(shape, path.endsWith(ITEM)) : [];
    return actions.length > 0
      ? [fc.record({ path: fc.constant(path), action: fc.constantFrom(...actions), places: PLACES })]
      : [];
  });
  return fc.array(fc.oneof(...choices), { minLength: 1, maxLength: 4 });
}

const EDITABLE = Object.keys(SHAPE.fields).filter((name) => actionsOf(SHAPE.fields[name], false).length > 0);
const COMPOUND = EDITABLE.filter((name) => !SHAPE.fields[name].given);

/** Few, and one of them an array or an object, so that two writers often meet. */
export const ROOTS = fc.tuple(fc.constantFrom("lines", "stops", "shapes", ...COMPOUND), fc.constantFrom(...EDITABLE));

/** The edits that have one right result under a view. */
export function admitted(edits: Edit[], view: View): Edit[] {
  return edits.reduce((kept: Edit[], edit) => {
    const { drops, alone } = ACTIONS[edit.action];
    const rivals = kept.filter(({ path }) => rootOf(path) === rootOf(edit.path));
    if (rivals.some(({ action }) => alone || ACTIONS[action].alone)) return kept;
    return drops && coverage(view, edit.path.replaceAll(`.${ITEM}`, "")) === "part" ? kept : [...kept, edit];
  }, []);
}

/** `writer` keeps the values of one list of edits apart from those of another. */
export function applyEdits(subject: object, edits: Edit[], writer: number): void {
  edits.forEach((edit, index) => apply(subject, edit, 1000 * (writer + 1) + 10 * index));
}

/** Lets an edit treat a Map's keys as properties. */
function keyed(holder) {
  if (!(holder instanceof Map)) return holder;
  const set = (map, key, value) => (value === undefined ? map.delete(key) : map.set(key, value), true);
  return new Proxy(holder, { get: (map, key) => map.get(key), set });
}

function made(holder, key, { entry, embedded }: Shape) {
  const object = (holder[key] ??= {});
  // A model puts a Map or an instance in its place.
  return entry || embedded ? holder[key] : object;
}

function apply(holder, { path, action, places }: Edit, n: number) {
  const { run, creates } = ACTIONS[action];
  const steps = path.split(".");
  const picks = [...places];
  const pick = (items) => picks.shift() % (items?.length || 1);
  let key;
  for (const [depth, step] of steps.entries()) {
    const makes = creates && !steps.includes(ITEM, depth - 1);
    if (depth > 0) holder = keyed(makes ? made(holder, key, SITES.get(steps.slice(0, depth).join("."))) : holder[key]);
    if (!holder) return;
    key = step === ITEM ? pick(holder) : step;
    if (step === ITEM && !holder[key]) return;
  }
  const shape = SITES.get(path);
  if (isOf(holder.kind, shape)) run({ holder, key, shape, at: pick(holder[key]), n });
}
