// Rows that leave without their hidden fields, as `lean({ hidden: false })` gives them.
import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { coverage, type Projection } from "../query/projection";
import { isPlainObject, itemsOf, mapValues } from "../values/objects";
import { isWithin } from "../values/paths";
import { withCustomJson } from "./custom/leaves";
import { allFields, anyWithin, asking, type Field, type FieldTable, holdsCustom, type ToJson } from "./field";
import type { Resolved } from "./paths";
import { ANYTHING } from "./types/any";

export const hasHidden = asking(({ hidden }) => !!hidden);

/** Whether a path leads to a value with hidden children. A path that names a hidden field has asked for it. */
export function holdsHidden({ field, trail }: Resolved): boolean {
  return !!field && hasHidden(field) && !trail.some(({ hidden }) => hidden);
}

const json: ToJson = (_, value) =>
  value === undefined || value === null || (isPlainObject(value) && typeof value.toJSON === "function")
    ? value
    : ANYTHING.json(value, undefined, json);

const TO_JSON: PropertyDescriptor = {
  value(this: Document): unknown {
    return ANYTHING.json(this, undefined, json);
  },
  configurable: true,
  writable: true,
};

/** Gives a plain row a `toJSON` that writes its values as an instance's `toJSON` does. */
export function withJson(row: Document, fields?: FieldTable): Document {
  if (Object.hasOwn(row, "toJSON")) return row;
  if (!fields?.list.some(holdsCustom)) return Object.defineProperty(row, "toJSON", TO_JSON);
  const value = function (this: Document): unknown {
    return ANYTHING.json(withCustomJson({ ...ANYTHING, fields }, this), undefined, json);
  };
  return Object.defineProperty(row, "toJSON", { ...TO_JSON, value });
}

/** Takes the hidden fields out of a stored value, in place. A field is hidden if any variant hides it. */
export function dropHidden(field: Field, stored: unknown): void {
  const { item, entry, fields } = field;
  if (!hasHidden(field)) return;
  if (item) for (const one of itemsOf(stored)) dropHidden(item, one);
  if (!isPlainObject(stored)) return;
  for (const key of Object.keys(stored)) {
    const inner = entry ?? fields?.storedAs(key);
    if (inner?.hidden) delete stored[key];
    else if (inner) dropHidden(inner, stored[key]);
  }
}

/** The stages that drop hidden fields on the server. No path reaches into a Map's values, so those take an expression. */
export function hidingStages(table: FieldTable, loaded: Projection): Document[] {
  const paths = allFields(table).flatMap(({ field, path }) => (field.hidden ? path : []));
  const $unset = paths.filter((path) => !paths.some((outer) => path.startsWith(`${outer}.`)));
  const endless = allFields(table).find(
    ({ field, path }) =>
      hidesWithoutEnd(field) && coverage(loaded, path) !== "none" && !$unset.some((outer) => isWithin(path, outer)),
  );
  if (endless) {
    throw new QueryError(
      `A pipeline cannot leave out the hidden fields at every depth of "${endless.path}", whose class contains itself. Omit that field, or read the rows without a stage or a join.`,
    );
  }
  const hidesInMap = ({ entry }: Field): boolean => !!entry && hasHidden(entry);
  const withMaps = table.list.filter((field) => !field.hidden && anyWithin(field, hidesInMap));
  const $set = mapValues(Object.fromEntries(withMaps.map((field) => [field.key, field])), (field, key) =>
    shownAt(`$${key}`, field as Field, 0),
  );
  return [...($unset.length > 0 ? [{ $unset }] : []), ...(withMaps.length > 0 ? [{ $set }] : [])];
}

/** Looks at a field and into its Maps, which `allFields` does not do. */
function hidesWithoutEnd(field: Field): boolean {
  const isEndless = (one: Field): boolean => !!one.recursion && hasHidden(one);
  return field.item ? hidesWithoutEnd(field.item) : field.entry ? anyWithin(field, isEndless) : isEndless(field);
}

function shownAt(path: string, field: Field, depth: number): unknown {
  // `hidingStages` has refused a `() => Class` that is loaded.
  if (!hasHidden(field) || field.recursion) return path;
  const { item, entry, fields } = field;
  const as = `part${depth}`;
  const ifIt = (type: string, then: unknown): Document => ({ $cond: [{ $eq: [{ $type: path }, type] }, then, path] });
  if (item) return ifIt("array", { $map: { input: path, as, in: shownAt(`$$${as}`, item, depth + 1) } });
  const [k, v] = [`$$${as}.k`, `$$${as}.v`];
  const holding = fields?.list.filter(hasHidden) ?? [];
  const hidden = holding.flatMap((one) => (one.hidden ? one.key : []));
  const shown = holding
    .filter((one) => !one.hidden)
    .reduce<unknown>(
      (other, one) => ({ $cond: [{ $eq: [k, one.key] }, shownAt(v, one, depth + 1), other] }),
      entry ? shownAt(v, entry, depth + 1) : v,
    );
  const input = { $filter: { input: { $objectToArray: path }, as, cond: { $not: { $in: [k, hidden] } } } };
  return ifIt("object", { $arrayToObject: { $map: { input, as, in: { k, v: shown } } } });
}
