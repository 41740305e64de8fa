// What differs between two stored states of a row, under declared names and without hidden values.
import type { Document } from "mongodb";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import { childOf, isPlainObject, itemsOf, keysOf, mapValues, setOwn } from "../values/objects";
import { joined } from "../values/paths";
import { withCustomJson } from "./custom/leaves";
import { type Field, holdsCustom } from "./field";
import { dropHidden, hasHidden, withJson } from "./hidden";
import { ANYTHING } from "./types/any";
import { toLive, withoutHidden } from "./values";

/** A stored value with its declaration. Two states may be of different variants, so each has its own. */
export interface Side {
  readonly field: Field;
  readonly value: unknown;
}

type Pair<T> = [before: T, after: T];

const WHOLE = Object.freeze({ lenient: true, undeclared: true });

/** A hidden field has `undefined` on both sides, which no visible change has. */
export function changesBetween(before: Side, after: Side): Record<string, Pair<unknown>> {
  const found = new Map<string, Pair<Side>>();
  compareChildren([before, after], "", found, false);
  const changes: Document = {};
  for (const [path, sides] of found)
    setOwn(
      changes,
      path,
      sides.map(({ value }) => value),
    );
  const toJSON = (): unknown =>
    withJson(
      mapValues(changes, (pair, path) =>
        itemsOf(pair).map((value, place) => withCustomJson(found.get(path)?.[place].field ?? ANYTHING, value)),
      ),
    ).toJSON();
  return found.has("toJSON")
    ? changes
    : Object.defineProperty(changes, "toJSON", { value: toJSON, configurable: true, writable: true });
}

/** With `isShown`, a value around this one is listed already, so that only its hidden parts are left to find. */
function compare(sides: Pair<Side>, path: string, found: Map<string, Pair<Side>>, isShown: boolean): void {
  const [before, after] = sides;
  if (isSame(comparable(before), comparable(after))) return;
  if (sides.some(({ field }) => isConcealed(field))) {
    const nothing = { field: ANYTHING, value: undefined };
    return void found.set(path, [nothing, nothing]);
  }
  if (!isShown && goesByKeys(sides)) return compareChildren(sides, path, found, false);
  if (!isShown) {
    const shown: Pair<Side> = [shownSide(before), shownSide(after)];
    if (!isSame(shown[0].value, shown[1].value)) found.set(path, shown);
  }
  if (sides.some(({ field }) => hasHidden(field))) compareChildren(sides, path, found, true);
}

function compareChildren(sides: Pair<Side>, path: string, found: Map<string, Pair<Side>>, isShown: boolean): void {
  const [before, after] = sides;
  for (const key of keysOf(childrenOf(before), childrenOf(after))) {
    const children: Pair<Side> = [childAt(before, key, after), childAt(after, key, before)];
    const name = children.findLast(({ value }) => value !== undefined)?.field.name;
    compare(children, joined(path, name || key), found, isShown);
  }
}

function childrenOf({ value }: Side): Document {
  return Array.isArray(value) || isPlainObject(value) ? { ...value } : {};
}

/** A field is hidden if any variant hides it. A side with no value goes by the other side's variant. */
function childAt({ field, value }: Side, key: string, other: Side): Side {
  if (Array.isArray(value)) return { field: field.item ?? ANYTHING, value: value[Number(key)] };
  const united = field.fields?.storedAs(key);
  const own = field.fields?.ofVariant(value ?? other.value, "key").storedAs(key);
  const child = united?.hidden ? { ...(own ?? united), hidden: true } : (own ?? united);
  return { field: child ?? field.entry ?? field.item ?? ANYTHING, value: childOf(value, key) };
}

/** The keys of a Map, or the length of an array, would tell of its hidden values. */
function isConcealed({ hidden, item, entry }: Field): boolean {
  const inner = item ?? entry;
  return !!hidden || (inner !== undefined && isConcealed(inner));
}

/** Objects are compared field by field, unless a key could be taken for a path, or there is no key to name. */
function goesByKeys(sides: Pair<Side>): boolean {
  const isObject = ({ field, value }: Side): boolean =>
    value === undefined || (isPlainObject(value) && !field.custom && !field.item && field.kind !== "point");
  const keys = keysOf(childrenOf(sides[0]), childrenOf(sides[1]));
  return sides.every(isObject) && keys.length > 0 && keys.every((key) => key !== "" && !key.includes("."));
}

/** A user's type may store one value differently each time. */
function comparable({ field, value }: Side): unknown {
  return holdsCustom(field) ? toLive(field, value, WHOLE) : value;
}

function shownSide({ field, value }: Side): Side {
  const stored = copyValue(value);
  dropHidden(field, stored);
  return { field, value: withoutHidden(field, toLive(field, stored, WHOLE)) };
}
