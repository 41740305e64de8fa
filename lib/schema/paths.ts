import type { Field, FieldTable } from "./field";
import { ANYTHING } from "./types/any";

const POSITION = /^(?:\d+|\$|\$\[\w*\])$/;

export interface Resolved {
  /** The path in stored names. Whatever is not declared is left as it was given. */
  readonly stored: string;
  readonly field: Field | undefined;
  /** The declared fields that the path goes through, the last one included. */
  readonly trail: readonly Field[];
  /** True when it goes into an array's items without saying which. */
  readonly spreads: boolean;
}

/** Follows a dotted path, whose parts may be declared or stored names, or array positions. */
export function resolvePath(table: FieldTable, path: string, by: "name" | "key" = "name"): Resolved {
  const keys = path.split(".");
  const trail: Field[] = [];
  let field: Field | undefined = { ...ANYTHING, fields: table };
  let spreads = false;
  for (let place = 0; field && place < keys.length; place++) {
    const key = keys[place];
    if (field.item && POSITION.test(key)) {
      field = field.item;
    } else {
      for (; field.item; spreads = true) field = field.item;
      const inner: FieldTable | undefined = field.fields;
      if (inner) field = (by === "name" ? inner.named(key) : undefined) ?? inner.storedAs(key);
      else if (field.entry) field = key !== "" && isMapKey(key) ? field.entry : undefined;
      else field = field.kind === "any" || field.kind === "hash" ? ANYTHING : undefined;
      if (inner && field) keys[place] = field.key;
    }
    if (field) trail.push(field);
  }
  return { stored: keys.join("."), field, trail, spreads };
}

/** A stored path in declared names, as far as it is declared. */
export function declaredPath(table: FieldTable, stored: string): string {
  const { trail } = resolvePath(table, stored, "key");
  return stored
    .split(".")
    .map((key, place) => trail[place]?.name || key)
    .join(".");
}

export function isMapKey(key: unknown): boolean {
  return typeof key === "string" && !/^\$|[.\0]|^_bsontype$/.test(key);
}
