import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Decimal128, Double, Int32, ObjectId, UUID } from "mongodb";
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

/** The built-in types that the values of a `fieldType` can be stored as. */
export type StoredType =
  | StringConstructor
  | NumberConstructor
  | BooleanConstructor
  | DateConstructor
  | BigIntConstructor
  | typeof ObjectId
  | typeof Decimal128
  | typeof Double
  | typeof Int32
  | typeof UUID
  | typeof Buffer;

/** The value that a field of a built-in type holds. */
type StoredValue<Stored> = Stored extends StringConstructor
  ? string
  : Stored extends NumberConstructor | typeof Double | typeof Int32
    ? number
    : Stored extends BooleanConstructor
      ? boolean
      : Stored extends BigIntConstructor
        ? bigint
        : Stored extends DateConstructor
          ? Date
          : Stored extends typeof Buffer
            ? Buffer
            : Stored extends typeof ObjectId
              ? ObjectId
              : Stored extends typeof UUID
                ? UUID
                : Decimal128;

/** The options of `fieldType`. Its functions are synchronous, may run several times for a value, and never get `null` or `undefined`. */
export interface FieldTypeOptions<Stored, Input, Live, InJson = Live> {
  /** Names the type in error messages, and in `Model.fields`. */
  readonly name: string;
  /** The built-in scalar type that the values are stored as, such as `String`, `Int32` or `Buffer`. */
  readonly stored: Stored;
  /**
   * Converts input to the value that instances hold, or throws. It must accept that value too, and leave it equal.
   * What it throws becomes a `ValidationError` on the field's path, or a `QueryError` in a filter.
   *
   * @example
   * ```ts
   * const Slug = fieldType({
   *   name: "Slug",
   *   stored: String,
   *   cast(value: string) {
   *     if (!/^[a-z0-9-]+$/i.test(value)) throw new Error("must have only letters, digits and dashes");
   *     return value.toLowerCase();
   *   },
   *   store: (slug) => slug,
   *   load: (text) => text,
   * });
   * ```
   */
  readonly cast: (value: Input) => Live;
  /** Converts a value to its stored form. If it throws, the call fails with a `ConfigError`, and sends nothing. */
  readonly store: (value: Live) => NoInfer<StoredValue<Stored>>;
  /** Converts a stored form back to the value. If it throws, reading the field throws a `ConfigError`, and the row stays as it is. */
  readonly load: (stored: NoInfer<StoredValue<Stored>>) => Live;
  /** Converts a value for `toJSON`. Without it, JSON has the value itself. */
  readonly json?: ((value: Live) => InJson) | undefined;
  /**
   * Set it to `false` if `store` can return different results for one value, as encryption with a random nonce does.
   * A filter or a sort on the field then throws a `QueryError`, and a value that was not edited is not stored anew.
   */
  readonly comparable?: boolean | undefined;
}

/** A type of field that `fieldType` made. Instances hold a `Live`, writes and filters also take an `Input`, and JSON has an `InJson`. */
export interface FieldType<Live = unknown, Input = Live, InJson = unknown, Stored = unknown> {
  /** The name that `fieldType` was given. */
  readonly name: string;
  /** What the compiler knows of the type. It is not there at run time. */
  readonly "~type": { readonly live: Live; readonly input: Input; readonly json: InJson; readonly stored: Stored };
}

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
  /** What the field holds. For a type that `fieldType` made, this is the kind of its stored value. */
  readonly kind: FieldKind;
  /** The name of the field's type, if `fieldType` made that type. */
  readonly typeName?: string;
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
