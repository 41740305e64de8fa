import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Role } from "../config/settings";

export type FieldKind =
  | "string"
  | "number"
  | "integer"
  | "int32"
  | "double"
  | "uuid"
  | "map"
  | "boolean"
  | "date"
  | "objectId"
  | "bigint"
  | "decimal"
  | "buffer"
  | "hash"
  | "any"
  | "array"
  | "nested";

export type Validator = ((value: never) => unknown) | StandardSchemaV1;

export interface FieldOptions {
  readonly required?: boolean;
  readonly default?: unknown;
  readonly enum?: readonly unknown[];
  /** For a string or an array, these bound its length. */
  readonly min?: number | bigint | Date;
  readonly max?: number | bigint | Date;
  readonly match?: RegExp;
  readonly validate?: Validator | readonly Validator[];
  readonly trim?: boolean;
  readonly lowercase?: boolean;
  readonly uppercase?: boolean;
  /** Gives each value its one spelling. It must leave its own result as it is. */
  readonly normalize?: (value: never) => unknown;
  /** Set when the row is made, and never changed. */
  readonly immutable?: boolean;
  readonly unique?: boolean;
  readonly index?: boolean;
  /** Left out of JSON. */
  readonly hidden?: boolean;
  readonly tags?: readonly string[];
  readonly desc?: string;
  readonly stored?: boolean;
  /** The name that it is stored under. */
  readonly as?: string;
  readonly read?: Role;
  readonly write?: Role;
}

/** A field as `Model.fields` describes it. */
export interface FieldInfo extends FieldOptions {
  /** Empty for an array's item. */
  readonly name: string;
  /** The name in the stored row. */
  readonly key: string;
  readonly kind: FieldKind;
  readonly item?: FieldInfo;
  /** What a Map holds under each key. */
  readonly entry?: FieldInfo;
  readonly fields?: FieldInfoTable;
  /** A nested object that was declared without a descriptor. Its defaults and `required` hold even where it is absent. */
  readonly implied?: boolean;
  /** An embedded copy of another row, which is written whole. */
  readonly copy?: boolean;
  /** Set by the library, so no caller has to give it. */
  readonly automatic?: boolean;
}

export interface FieldInfoTable {
  readonly list: readonly FieldInfo[];
  readonly names: string[];
  named(name: string): FieldInfo | undefined;
  storedAs(key: string): FieldInfo | undefined;
  with(field: FieldInfo): FieldInfoTable;
}

export type Patterns = Readonly<Record<"email" | "url" | "slug" | "uuid", RegExp>>;

/** The second argument of a rule given to `Model.validate`. Each helper notes its message and says whether all is well. */
export interface Check {
  readonly isNew: boolean;
  readonly patterns: Patterns;
  changed(path?: string): boolean;
  add(path: string, message: string): void;
  /** Whether anything has been found wrong so far: at or under this path, if one is given. */
  has(path?: string): boolean;
  present(path: string, message?: string): boolean;
  matches(path: string, pattern: RegExp | keyof Patterns, message?: string): boolean;
  /** Compares with `<path>_confirmation`, or with the property that is named. */
  confirms(path: string, confirmation?: string, message?: string): boolean;
  /** Asks the server, so two saves at once can both pass. Only a unique index is sure. */
  unique(path: string, message?: string): Promise<boolean>;
}

/** The second argument of an embedded class's rule. Its paths start at the embedded object. */
export type EmbeddedCheck = Pick<Check, "patterns" | "add" | "has" | "present" | "matches">;
