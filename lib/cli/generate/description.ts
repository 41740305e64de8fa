// A model as plain data. `import` and `pull` make these descriptions, and `write-models.ts` turns them into code.

export type Scalar =
  | "String"
  | "Number"
  | "Boolean"
  | "Date"
  | "ObjectId"
  | "BigInt"
  | "Decimal128"
  | "Double"
  | "Int32"
  | "UUID"
  | "Buffer"
  | "Object";

/** Options by name. A value is data, or a `Code`. */
export type Options = Record<string, unknown>;

export interface Shape {
  readonly fields: Field[];
  /** Says `_id: false`. */
  readonly refusesId?: boolean;
}

export type Type =
  | { readonly kind: "scalar"; readonly name: Scalar }
  | { readonly kind: "array" | "map"; readonly item: Declaration }
  | (Shape & { readonly kind: "object"; readonly implied: boolean })
  | { readonly kind: "embedded"; readonly base: Class };

export interface Declaration {
  readonly type: Type;
  readonly options: Options;
}

export interface Field extends Declaration {
  /** In the stored row. */
  readonly key: string;
  /** In the user's code. */
  name: string;
  /** What could not be carried over. Each becomes a comment and a line of the summary. */
  readonly notes: string[];
  /** A comment that the summary leaves out. */
  readonly remark?: string;
}

export interface Relation {
  readonly name: string;
  readonly call: "belongsTo" | "hasMany" | "hasOne";
  /** A Map is from the values of a `type` field. */
  readonly target: Class | ReadonlyMap<string, Class>;
  readonly key: string;
  readonly options?: Options;
  /** Calls on the relation's scope, each with its one argument. */
  readonly narrowing?: readonly (readonly [string, unknown])[];
}

/** A model, an embedded class, or a variant of either. */
export interface Class extends Shape {
  /** The name that it should have. The writer makes it a valid and unique one. */
  readonly name: string;
  readonly options: Options;
  readonly relations: Relation[];
  readonly notes: string[];
  readonly variants: Class[];
  /** A variant's value of the discriminator. */
  readonly mark?: string;
}

export interface ModelClass extends Class {
  readonly collection: string;
}

export const scalar = (name: Scalar): Type => ({ kind: "scalar", name });

/** The type inside any arrays. */
export function itemType(type: Type): Type {
  return type.kind === "array" ? itemType(type.item.type) : type;
}

export function fieldsIn(type: Type): Field[] {
  const inner = itemType(type);
  return inner.kind === "object" ? inner.fields : inner.kind === "embedded" ? inner.base.fields : [];
}

/** The fields along a stored path, for as far as it is declared. */
function declaredAlong(fields: readonly Field[], [key, ...rest]: readonly string[]): Field[] {
  const field = fields.find((one) => one.key === key);
  return field ? [field, ...declaredAlong(fieldsIn(field.type), rest)] : [];
}

/** The fields along a stored path, or `undefined` unless all of it is declared. */
export function trailOf(fields: readonly Field[], path: string): Field[] | undefined {
  const keys = path.split(".");
  const trail = declaredAlong(fields, keys);
  return trail.length === keys.length ? trail : undefined;
}

/** A stored path in the names that the code uses. */
export function namedPath(fields: readonly Field[], path: string): string {
  const keys = path.split(".");
  const trail = declaredAlong(fields, keys);
  return keys.map((key, place) => trail[place]?.name ?? key).join(".");
}
