import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { describe, getOwn, hasChildren, isContainer, isPlainObject, setOwn } from "./objects";

/** Non-empty segments, none of which starts with `$`, but for the parts of a DBRef. BSON cannot write the key `_bsontype`. */
const FIELD_PATH = /^(?!(?:[^]*\.)?_bsontype(?:\.|$))[^$.\0][^.\0]*(?:\.(?:[^$.\0][^.\0]*|\$id|\$ref|\$db))*$/;

export function fieldPath(name: unknown, call: string): string {
  if (typeof name === "string" && FIELD_PATH.test(shortPath(name))) return name;
  const given = typeof name === "string" ? JSON.stringify(name.slice(0, 80)) : describe(name);
  throw new QueryError(`${call} takes field names such as "title" or "author.name", but got ${given}.`);
}

/** The server follows no path that has more segments. */
const MAX_PARTS = 200;

/** Refuses a path that is too long to name anything. */
export function shortPath(path: string): string {
  if (path.length <= MAX_PARTS || path.split(".", MAX_PARTS + 1).length <= MAX_PARTS) return path;
  throw new QueryError(
    `The path "${path.slice(0, 80)}…" has more than ${MAX_PARTS} parts, and no row is that deep. Shorten it.`,
  );
}

/** For calls that take names or arrays of names. */
export function fieldPaths(names: readonly unknown[], call: string): string[] {
  return names.flat().map((name) => fieldPath(name, call));
}

/** True when `path` is `outer`, or lies inside it. */
export function isWithin(path: string, outer: string): boolean {
  return path === outer || (path.startsWith(outer) && path[outer.length] === ".");
}

const FEW_PATHS = 16;

/**
 * Makes a test of whether a path is, or lies inside, any of the `outer` paths. Its cost does not grow with their
 * number.
 */
export function withinAny(outer: readonly string[]): (path: string) => boolean {
  if (outer.length <= FEW_PATHS) return (path) => outer.some((one) => isWithin(path, one));
  const known = new Set(outer);
  return (path) => known.has(path) || parentsOf(path).some((parent) => known.has(parent));
}

export function overlaps(left: string, right: string): boolean {
  return isWithin(left, right) || isWithin(right, left);
}

/** The path without array positions: `items.0.qty` and `items.$[].qty` are both `items.qty`. */
export function withoutPositions(path: string): string {
  return path.replace(/\.(?:\d+|\$|\$\[\w*\])(?=\.|$)/g, "");
}

/** Like `withoutPositions`, but goes by what the row holds, since a number may be a Map's key as well as a position. */
export function withoutPositionsIn(row: unknown, path: string): string {
  const keys = path.split(".");
  return keys
    .filter((_, place) => place === 0 || !Array.isArray(getPath(row, keys.slice(0, place).join("."))))
    .join(".");
}

/** Follows a path through objects and array positions. An array that the path does not index is returned as it is. */
export function getPath(document: unknown, path: string): unknown {
  let value = document;
  for (const key of path.split(".")) {
    if (Array.isArray(value) && !/^\d+$/.test(key)) return value;
    if (!hasChildren(value)) return undefined;
    value = isContainer(value) ? getOwn(value, key) : (value as Map<string, unknown>).get(key);
  }
  return value;
}

/** Sets a path unless the document already has something there or in its way. */
export function fillPath(document: Document, path: string, value: unknown): void {
  const dot = shortPath(path).indexOf(".");
  const key = dot < 0 ? path : path.slice(0, dot);
  if (!Object.hasOwn(document, key)) setOwn(document, key, dot < 0 ? value : {});
  if (dot >= 0 && isPlainObject(document[key])) fillPath(document[key], path.slice(dot + 1), value);
}

/** Removes a path, from every element of the arrays on the way. */
export function dropPath(value: unknown, path: string): void {
  if (Array.isArray(value)) return value.forEach((item) => dropPath(item, path));
  if (!isPlainObject(value)) return;
  const dot = path.indexOf(".");
  if (dot < 0) delete value[path];
  else dropPath(getOwn(value, path.slice(0, dot)), path.slice(dot + 1));
}

export function joined(path: string, key: string | number): string {
  return path === "" ? String(key) : `${path}.${key}`;
}

export function headOf(path: string): string {
  const dot = path.indexOf(".");
  return dot < 0 ? path : path.slice(0, dot);
}

/** The paths of the objects and arrays on the way to `path`, outermost first. */
export function parentsOf(path: string): string[] {
  return [...path.matchAll(/\./g)].map(({ index }) => path.slice(0, index));
}

/** True for a top-level name under which a behaviour may keep a value of its own. */
export function isFreeKey(name: string): boolean {
  return /^(?!(?:__proto__|_id|_version)$)[^$.\0][^.\0]*$/.test(name);
}

/** The value at a path. Where that goes through arrays, it is the list of all the values that it reaches. */
export function valuesAt(value: unknown, path: string): unknown {
  return path.includes(".") ? path.split(".").reduce(descend, value) : descend(value, path);
}

function descend(value: unknown, key: string): unknown {
  if (Array.isArray(value)) return value.flatMap((item) => descend(item, key));
  if (isPlainObject(value)) return getOwn(value, key);
  return hasChildren(value) ? getPath(value, key) : undefined;
}
