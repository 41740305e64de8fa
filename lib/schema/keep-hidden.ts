// JSON has no hidden fields, so values that were made from it lack them without meaning to remove them.
import groupBy from "lodash/groupBy";
import { QueryError } from "../errors";
import { copyValue } from "../values/copy";
import { contentKey, isSame } from "../values/equality";
import { hasChildren, isPlainObject, itemsOf } from "../values/objects";
import { getPath, joined } from "../values/paths";
import type { Edit, Field, Child } from "./field";
import { hasHidden } from "./hidden";
import { idKey } from "./items";
import { setChild, withoutHidden } from "./values";

/** A value that was put back, with its path in declared names. */
export type Kept = [path: string, value: unknown];

/**
 * Puts into a live value, in place, the hidden children of the old value that it lacks. `given` is that value as its caller
 * gave it, before any default.
 */
export function keepHidden({ field, value, before }: Edit, given: unknown, path: string): Kept[] {
  if (!hasChildren(value) || !hasChildren(before) || field.copy || !hasHidden(field)) return [];
  const stated = statedOf(field, value, given);
  const children = field.item ? pairedItems(field.item, value, before, stated, path) : field.children(value, before);
  return children.flatMap((child): Kept[] => {
    if (child.at === undefined || child.before === undefined) return [];
    const [inner, statedChild] = [joined(path, child.at), getPath(stated, String(child.at))];
    if (!child.field.hidden) return keepHidden(child, statedChild, inner);
    if (statedChild !== undefined) return [];
    setChild(value, child, copyValue(child.before));
    return [[inner, child.before]];
  });
}

/** What was given tells a default from a value, unless a setter has made something else of it. */
function statedOf({ fields, item }: Field, value: unknown, given: unknown): unknown {
  if (item) return Array.isArray(given) && given.length === itemsOf(value).length ? given : value;
  if (!fields) return hasChildren(given) ? given : value;
  return isPlainObject(given) && Object.keys(given).every((name) => fields.named(name)) ? given : value;
}

/** An item is known by its `_id`, or by all that shows of it. To guess by its place could give it another item's secret. */
function pairedItems(field: Field, value: unknown, before: unknown, stated: unknown, path: string): Child[] {
  const keyOf = (item: unknown): string => {
    const shown = withoutHidden(field, copyValue(item));
    return idKey(shown) ?? contentKey(shown);
  };
  const olds = groupBy(itemsOf(before), keyOf);
  const children = itemsOf(value).map((item, at) => ({ field, at, value: item, before: undefined as unknown }));
  for (const [key, alike] of Object.entries(groupBy(children, (child) => keyOf(child.value)))) {
    const old = olds[key] ?? [];
    if (old.length > alike.length && !old.every((item) => isSame(item, old[0]))) continue;
    for (const child of alike) child.before = old.shift();
  }

  const left = Object.values(olds).flat();
  const atStake = (items: unknown[]): string[] => [...new Set(items.flatMap((item) => hiddenIn(field, item, path)))];
  const [ofAny, ofNameless] = [atStake(left), atStake(left.filter((item) => idKey(item) === undefined))];
  const statedAt = (at: number): unknown => statedOf(field, children[at].value, itemsOf(stated)[at]);
  // An `_id` that a default has made shows that an item is new only if the caller gives the ids of other items.
  const givesIds = children.some(({ at }) => idKey(statedAt(at)) !== undefined);
  for (const { at, value: item } of children.filter(
    (child) => child.before === undefined && hasChildren(child.value),
  )) {
    const own = hiddenIn(field, statedAt(at), path);
    const lost = (idKey(item) !== undefined && givesIds ? ofNameless : ofAny).find((one) => !own.includes(one));
    if (lost === undefined) continue;
    throw new QueryError(
      `"${path}.${at}" lacks the hidden "${lost}", and may be a stored item that was edited, whose value would be lost. Give the items an _id, a new one too, give that field a value or null, or edit the item on a loaded instance.`,
    );
  }
  return children;
}

/** The hidden fields that have a value, by their paths with no positions or keys. */
function hiddenIn(field: Field, value: unknown, path: string): string[] {
  if (value === undefined || !hasHidden(field)) return [];
  if (field.hidden) return [path];
  return field
    .children(value)
    .flatMap((child) => hiddenIn(child.field, child.value, child.field.name ? joined(path, child.field.name) : path));
}
