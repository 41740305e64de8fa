import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { copyValue } from "../values/copy";
import { withStoredFormOf } from "../values/exact";
import { isPlainObject, setOwn } from "../values/objects";
import { dropPath, getPath, isWithin, overlaps, withinAny } from "../values/paths";
import { scratchField } from "../values/scratch-field";
import type { Query } from "./query";

export type Projection = Pick<Query, "fields" | "omit" | "slices">;

export interface ServerProjection {
  readonly server: Document | undefined;
  /** Paths to remove on arrival: a projection cannot both keep `a` and drop `a.b`. */
  readonly drop: readonly string[];
  /** The arrays whose items come whole, each with the paths in an item that are to stay. */
  readonly keep?: readonly { readonly path: string; readonly inner: readonly string[] }[];
}

const WHOLE: ServerProjection = { server: undefined, drop: [] };

/** No row has it. Leaving it out keeps `$elemMatch` from meaning "only this field". */
const NO_FIELD = scratchField("none");

export function serverProjection(projection: Projection): ServerProjection {
  if (projection.slices === undefined) return ofFields(projection);
  const slices = projection.slices.filter(
    ({ path }) => coverage({ ...projection, slices: undefined }, path) !== "none",
  );
  const isInSlice = (inner: string): boolean => slices.some(({ path }) => isWithin(inner, path));
  const outer = (path: string): boolean => slices.some((slice) => isWithin(slice.path, path));
  // The server takes no path beside one that contains it. So such items come whole, and are trimmed here.
  const { server, drop } = ofFields({
    fields: projection.fields?.filter((path) => !isInSlice(path)),
    omit: projection.omit.filter((path) => !isInSlice(path)),
  });
  const holder = Object.keys(server ?? {}).find(outer);
  if (holder !== undefined)
    throw new QueryError(
      `fields names "${holder}", which holds an array that is loaded in part. Name its fields one by one.`,
    );
  return {
    server: {
      ...(server ?? { [NO_FIELD]: 0 }),
      ...Object.fromEntries(slices.map(({ path, ...operator }) => [path, operator])),
    },
    drop: [...drop, ...projection.omit.filter(isInSlice)],
    keep: slices.flatMap(({ path }) => {
      const loaded = loadedOf(projection, path);
      return loaded.includes(path) ? [] : { path, inner: loaded.map((one) => one.slice(path.length + 1)) };
    }),
  };
}

function ofFields({ fields, omit }: Projection): ServerProjection {
  if (fields === undefined) return omit.length === 0 ? WHOLE : { server: withValue(omit, 0), drop: [] };
  const isOmitted = withinAny(omit);
  const kept = ["_id", ...fields].filter((field) => !isOmitted(field));
  if (kept.length === 0) return { server: { _id: 1 }, drop: ["_id"] };
  const server = withValue(kept, 1);
  if (omit.includes("_id")) server._id = 0;
  return { server, drop: omit.filter(withinAny(kept)) };
}

/** A path, or those inside it where `fields` names only them. */
export function loadedOf({ fields }: Projection, path: string): string[] {
  if (fields === undefined || fields.some((field) => isWithin(path, field))) return [path];
  return fields.filter((field) => isWithin(field, path));
}

export function trim(rows: Document[], { drop, keep = [] }: ServerProjection): Document[] {
  for (const { path, inner } of keep) {
    for (const row of rows) {
      const items = getPath(row, path);
      if (!Array.isArray(items)) continue;
      const kept = pick(items, inner) as unknown[];
      Object.assign(items, kept).length = kept.length;
    }
  }
  for (const path of drop) dropPath(rows, path);
  return rows;
}

export function loadsAll({ fields, omit, slices }: Projection): boolean {
  return fields === undefined && omit.length === 0 && slices === undefined;
}

export type Coverage = "all" | "part" | "none";

/** How much of a path a query loads. */
export function coverage({ fields, omit, slices }: Projection, path: string): Coverage {
  if (omit.some((omitted) => isWithin(path, omitted))) return "none";
  if (fields !== undefined && !isWithin(path, "_id") && !fields.some((field) => isWithin(path, field))) {
    return fields.some((field) => isWithin(field, path)) ? "part" : "none";
  }
  const isCut = omit.some((omitted) => isWithin(omitted, path)) || slices?.some((slice) => isWithin(slice.path, path));
  return isCut ? "part" : "all";
}

/** The same shape, but with the given paths loaded too. */
export function alsoLoading({ fields, omit, slices }: Projection, paths: readonly string[]): Projection {
  const cut = slices?.filter((slice) => !paths.some((path) => overlaps(path, slice.path)));
  return {
    slices: cut?.length ? cut : undefined,
    fields: fields && [...fields, ...paths],
    omit: omit.filter((omitted) => !paths.some((path) => overlaps(path, omitted))),
  };
}

/** The server refuses a path beside one that contains it. */
function withValue(paths: readonly string[], mark: 0 | 1): Document {
  const isInside = withinAny(paths);
  const outermost = paths.filter((path) => !path.includes(".") || !isInside(path.slice(0, path.lastIndexOf("."))));
  return Object.fromEntries(outermost.map((path) => [path, mark]));
}

/** A copy of what the server's projection would have left of a row that had to be read whole. */
export function project(row: Document, { fields, omit }: Projection): Document {
  const kept = fields ? (pick(row, ["_id", ...fields]) as Document) : copyValue(row);
  for (const path of omit) dropPath(kept, path);
  return withStoredFormOf(row, kept);
}

/** The items that the server's `$slice` leaves. A negative count or skip goes from the end. */
export function sliceOf(items: readonly unknown[], slice: number | readonly [skip: number, count: number]): unknown[] {
  if (typeof slice === "number") return slice < 0 ? items.slice(slice) : items.slice(0, slice);
  return items.slice(slice[0]).slice(0, slice[1]);
}

function pick(value: unknown, paths: readonly string[]): unknown {
  if (Array.isArray(value)) return value.map((item) => pick(item, paths)).filter((item) => item !== undefined);
  if (!isPlainObject(value)) return undefined;
  const picked: Document = {};
  for (const key of Object.keys(value)) {
    const inner = paths.filter((path) => path.startsWith(`${key}.`)).map((path) => path.slice(key.length + 1));
    const child: unknown = paths.includes(key)
      ? copyValue(value[key])
      : inner.length > 0
        ? pick(value[key], inner)
        : undefined;
    if (child !== undefined) setOwn(picked, key, child);
  }
  return picked;
}
