// Compares the rows that one write leaves in each library. Only the differences in docs/sharing-rows.md may remain.

import { isDeepStrictEqual } from "node:util";
import { ObjectId } from "../../lib";
import type { Edit, Spot } from "./edits";
import { filled, type Shape } from "./schemas";

export interface Write {
  kind: "create" | "save" | "operators";
  shape: Shape;
  /** What was edited. */
  spot?: Spot & Partial<Edit>;
}

interface Difference extends Write {
  path: string[];
  /** From the row's down to that of the path, as far as they are declared. */
  shapes: Shape[];
  theirs: unknown;
  ours: unknown;
  was: unknown;
  isUnchanged: boolean;
}

const [NOW, NEW_ID] = ["the time of the write", "a new id"];
const LONG_AGO = new Date("2010-01-01");

const isObject = (value) => value?.constructor === Object;
const isHollow = (value) => isObject(value) && Object.values(value).every(isHollow);
const holdsArray = ({ kind, item, fields }: Shape) =>
  ["array", "mixed"].includes(kind) || Object.values(fields ?? (item ? { item } : {})).some(holdsArray);
const isInWritten = ({ spot, path }: Difference) => !spot || spot.path.every((key, depth) => key === path[depth]);
const isInSubSchema = ({ shapes }: Difference) => shapes.slice(1).some(({ kind }) => kind === "sub");
const isInnerTime = ({ path }: Difference) => path.length > 1 && /^(cre|upd)atedAt$/.test(path.at(-1));
const isOneAhead = ({ path, ours, theirs }: Difference) => path.join() === "__v" && ours === Number(theirs) + 1;
const isLeftEmpty = ({ theirs, ours }: Difference) => theirs === undefined && isHollow(ours);

/** By the first words of their rows on that page. */
export const DELIBERATE: Record<string, (one: Difference) => boolean> = {
  "An item is replaced by its index": (one) =>
    isOneAhead(one) && one.spot?.verb === "set" && (one.spot.parent.kind === "array" || holdsArray(one.spot.shape)),
  "Update operators under `lock`": (one) =>
    isOneAhead(one) && one.kind === "operators" && !!one.shape.settings.optimisticConcurrency,
  "A save assigns what is stored already": ({ kind, isUnchanged, path }) =>
    kind === "save" && isUnchanged && ["updatedAt", "__v"].includes(path.join()),
  "A nested object has no values": ({ shape, shapes, path, theirs, ours }) =>
    shape.settings.minimize === false &&
    shapes[path.length]?.kind === "nested" &&
    (theirs === undefined || ours === undefined) &&
    isHollow(theirs ?? ours),
  "A stored object loses its last key": (one) => isLeftEmpty(one) && one.kind === "save" && isObject(one.was),
  "An empty object is assigned to an item": ({ spot, path, theirs, ours }) =>
    spot?.parent.kind === "array" && spot.path.join() === path.join() && theirs === null && isHollow(ours),
  "An empty object inside a sub-schema": (one) =>
    isLeftEmpty(one) && isInSubSchema(one) && (one.kind === "operators" || one.shape.settings.minimize === false),
  "A nested object is written whole": (one) =>
    one.theirs === undefined &&
    isInWritten(one) &&
    one.shapes.length > one.path.length &&
    one.shapes.slice(one.spot?.path.length).some(({ kind }) => kind === "nested") &&
    isDeepStrictEqual(one.ours, comparable(filled(one.shapes.at(-1), undefined), undefined)),
  "A sub-document with timestamps is edited": (one) =>
    isInnerTime(one) && one.path.at(-1) === "updatedAt" && one.theirs === NOW && one.ours === one.was,
  "A sub-document with timestamps is new": (one) =>
    isInnerTime(one) &&
    isInWritten(one) &&
    one.ours === NOW &&
    one.theirs === undefined &&
    (one.kind === "operators" || one.shapes.some(({ kind, item }) => kind === "array" && item.kind === "array")),
  "A stored row lacks a field that has a default": (one) =>
    one.kind === "save" && isInnerTime(one) && one.theirs === NOW && (one.ours ?? one.was) === undefined,
};

export function unexplained(write: Write, rows: Record<"theirs" | "ours" | "was", unknown>) {
  const [theirs, ours, was] = [rows.theirs, rows.ours, rows.was].map((row) => comparable(row, rows.was));
  const whole = { ...write, path: [], shapes: [write.shape], theirs, ours, was };
  return differencesIn({ ...whole, isUnchanged: isDeepStrictEqual(ours, was) })
    .filter((one) => !Object.values(DELIBERATE).some((explains) => explains(one)))
    .map((one) => ({ path: one.path.join("."), theirs: one.theirs, ours: one.ours, was: one.was }));
}

function differencesIn(outer: Difference): Difference[] {
  const { theirs, ours, was, path, shapes } = outer;
  if (isDeepStrictEqual(theirs, ours)) return [];
  const areArrays = Array.isArray(theirs) && Array.isArray(ours) && theirs.length === ours.length;
  if (!areArrays && !(isObject(theirs) && isObject(ours))) return [outer];
  const holder = shapes[path.length];
  return Object.keys({ ...Object(theirs), ...Object(ours) }).flatMap((key) => {
    const inner = holder?.item ?? holder?.fields?.[key];
    const values = { theirs: theirs[key], ours: ours[key], was: was?.[key] };
    return differencesIn({ ...outer, ...values, path: [...path, key], shapes: inner ? [...shapes, inner] : shapes });
  });
}

function mapLeaves(value, change) {
  if (Array.isArray(value)) return value.map((item) => mapLeaves(item, change));
  if (!isObject(value)) return change(value);
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, mapLeaves(child, change)]));
}

const isRecent = (value) => value instanceof Date && value > LONG_AGO;

/** Sets a row's timestamps back, so that it shows which of them the next write moves. */
export const aged = (row) => mapLeaves(row, (value) => (isRecent(value) ? LONG_AGO : value));

/** Each library makes its own ids and times. The ids that a spec gives start with zeros. */
function comparable(row, was) {
  const old = JSON.stringify(was ?? {});
  return mapLeaves(row, (value) => {
    if (value instanceof Date) return isRecent(value) ? NOW : `date ${value.toISOString()}`;
    if (!(value instanceof ObjectId)) return value;
    const hex = value.toHexString();
    return hex.startsWith("0000") || old.includes(hex) ? `id ${hex}` : NEW_ID;
  });
}
