import { shortPath } from "../values/paths";
import { type Field, type FieldTable, holdsCustom, innerFields, type Variety } from "./field";
import { ANYTHING } from "./types/any";

const POSITION = /^(?:\d+|\$|\$\[\w*\])$/;

/** Queries name the same paths again and again. Those into an array or a Map are countless, so only so many are kept. */
const [MAX_KNOWN_PATHS, MAX_KNOWN_LENGTH] = [500, 200];
const resolvedIn = new WeakMap<FieldTable, Record<"name" | "key", Map<string, Resolved>>>();

export interface Resolved {
  /** The path in stored names. Whatever is not declared is left as it was given. */
  readonly stored: string;
  readonly field: Field | undefined;
  /** The declared fields that the path goes through, the last one included. */
  readonly trail: readonly Field[];
  /** True when it goes into an array's items without saying which. */
  readonly spreads: boolean;
}

/** The value that is known to be at a path, which may be in declared or in stored names. */
export type Marks = (path: string) => unknown;

/**
 * Follows a dotted path, whose parts may be declared or stored names, or array positions. In an object whose mark is
 * among `marks`, it goes by that variant's own fields.
 */
export function resolvePath(table: FieldTable, path: string, by: "name" | "key" = "name", marks?: Marks): Resolved {
  if (marks && table.hasVariants) return follow(table, path, by, marks);
  let known = resolvedIn.get(table);
  if (known === undefined) resolvedIn.set(table, (known = { name: new Map(), key: new Map() }));
  let resolved = known[by].get(path);
  if (resolved) return resolved;
  resolved = follow(table, path, by);
  if (known[by].size >= MAX_KNOWN_PATHS) known[by].clear();
  if (resolved.field && path.length <= MAX_KNOWN_LENGTH) known[by].set(path, resolved);
  return resolved;
}

function follow(table: FieldTable, path: string, by: "name" | "key", marks?: Marks): Resolved {
  const keys = shortPath(path).split(".");
  const trail: Field[] = [];
  let field: Field | undefined = { ...ANYTHING, fields: table };
  let spreads = false;
  for (let place = 0; field && place < keys.length; place++) {
    const key = keys[place];
    if (field.item && POSITION.test(key)) {
      field = field.item;
    } else {
      for (; field.item; spreads = true) field = field.item;
      let inner: FieldTable | undefined = field.fields;
      if (marks && inner?.variety) {
        const { field: mark, byMark }: Variety = inner.variety;
        const at = (outer: string[], last: string): unknown => marks([...outer.slice(0, place), last].join("."));
        inner = byMark.get(at(keys, mark.key) ?? at(path.split("."), mark.name)) ?? inner;
      }
      if (inner) field = (by === "name" ? inner.named(key) : undefined) ?? inner.storedAs(key);
      else if (field.entry) field = key !== "" && isMapKey(key) ? field.entry : undefined;
      else field = field.kind === "any" || field.kind === "hash" ? ANYTHING : undefined;
      if (inner && field) keys[place] = field.key;
    }
    if (field) trail.push(field);
  }
  return { stored: keys.join("."), field, trail, spreads };
}

/** Resolves a path in each variant that declares it. */
export function resolveInEach(
  table: FieldTable,
  path: string,
  by: "name" | "key" = "name",
  chosen = new Map<string, unknown>(),
): Resolved[] {
  const resolved = resolvePath(table, path, by, (at) => chosen.get(at));
  const keys = resolved.stored.split(".");
  for (const [place, holder] of [table, ...resolved.trail.map(innerFields)].slice(0, keys.length).entries()) {
    const variety = holder?.variety;
    if (variety === undefined) continue;
    const at = [...keys.slice(0, place), variety.field.key].join(".");
    if (chosen.has(at)) continue;
    const marks = [undefined, ...variety.byMark.keys()];
    return marks.flatMap((mark) => resolveInEach(table, path, by, new Map(chosen).set(at, mark)));
  }
  return resolved.field ? [resolved] : [];
}

/** The stored paths of a declared one. Variants may store one name under several keys. */
export function storedPaths(table: FieldTable, path: string): string[] {
  return [...new Set(resolveInEach(table, path).map(({ stored }) => stored))];
}

/** Resolves a path in the named variant, or else in whichever variant declares it. */
export function inVariant(table: FieldTable, path: string, by: "name" | "key", marks: Marks): Resolved {
  const inNamedVariant = resolvePath(table, path, by, marks);
  return inNamedVariant.field ? inNamedVariant : resolvePath(table, path, by);
}

/** A stored path in declared names, as far as it is declared. */
export function declaredPath(table: FieldTable, stored: string): string {
  const { trail } = resolvePath(table, stored, "key");
  return stored
    .split(".")
    .map((key, place) => trail[place]?.name || key)
    .join(".");
}

/** Whether a declared path leads, in any variant, to a value of a user's type, or to a value that holds one. */
export function holdsCustomAt(table: FieldTable | undefined, path: string): boolean {
  return !!table?.list.some(holdsCustom) && resolveInEach(table, path).some(({ field }) => holdsCustom(field as Field));
}

export function isMapKey(key: unknown): boolean {
  return typeof key === "string" && !/^\$|[.\0]|^_bsontype$/.test(key);
}
