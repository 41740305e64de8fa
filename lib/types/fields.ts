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
  | "point"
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

/** The options of a field, written beside its `type`. */
export interface FieldOptions {
  /** Refuses a missing value, `null` and `""`. An empty array passes, so use `min: 1` there. */
  readonly required?: boolean;

  /**
   * The value of the field in a new row that has none, or a function that returns it. It applies to a loaded row only
   * under `mongoose: true`.
   */
  readonly default?: unknown;
  /** Lists the allowed values. On an array it applies to each item. */
  readonly enum?: readonly unknown[];
  /** The lowest number or date that is allowed, or the least length of a string, an array or a buffer. */
  readonly min?: number | bigint | Date;
  /** The highest number or date that is allowed, or the greatest length of a string, an array or a buffer. */
  readonly max?: number | bigint | Date;
  /** A pattern that a string must match. On an array it applies to each item. */
  readonly match?: RegExp;

  /**
   * Checks the value with a function, a Standard Schema such as zod's, or an array of them. A function fails by
   * returning a message, `false` or `null`.
   */
  readonly validate?: Validator | readonly Validator[];
  /** Removes white space from both ends of a string, in writes and in equality filters. */
  readonly trim?: boolean;
  /** Turns a string into lower case, in writes and in equality filters. */
  readonly lowercase?: boolean;
  /** Turns a string into upper case, in writes and in equality filters. */
  readonly uppercase?: boolean;

  /**
   * Tidies each value in writes and in equality filters. It may run twice, so it must leave its own result as it is.
   */
  readonly normalize?: (value: never) => unknown;
  /** Refuses any change of the field after its row was created. */
  readonly immutable?: boolean;
  /** Refuses a second row with the same value, once `db.sync` has created the index. */
  readonly unique?: boolean;
  /** Makes `db.sync` create an ascending index on the field, or a `2dsphere` index on a `Point`. */
  readonly index?: boolean;
  /** Leaves the rows that lack the field out of its index. It is only for a model with `mongoose: true`. */
  readonly sparse?: boolean;
  /** With `false`, the field is not loaded unless `withFields` or `fields` names it. It is `hidden` too. */
  readonly select?: boolean;
  /** Leaves the field out of JSON and `console.log`. */
  readonly hidden?: boolean;
  /** The tags under which `toJSON({ tag })` includes the field. */
  readonly tags?: readonly string[];
  /** A description, which `Model.fields` keeps. */
  readonly desc?: string;
  /** With `false`, keeps the field on the instance alone, as for a password's confirmation. */
  readonly stored?: boolean;
  /** The field's name in the stored row. Your code and queries keep using the declared name. */
  readonly as?: string;
  /** The lowest role that may read the field. Default: `"all"`. */
  readonly read?: Role;
  /** The lowest role that may write the field. Default: `"all"`. */
  readonly write?: Role;
}

/** A field as `Model.fields` describes it. */
export interface FieldInfo extends FieldOptions {
  /** The declared name. It is empty for an array's item. */
  readonly name: string;
  /** The name in the stored row. */
  readonly key: string;
  /** What the field holds. For a type that `fieldType` made, this is the kind of its stored value. */
  readonly kind: FieldKind;
  /** The name of the field's type, if `fieldType` made that type. */
  readonly typeName?: string;
  /** Describes the items of an array. */
  readonly item?: FieldInfo;
  /** Describes the values of a `Map`. */
  readonly entry?: FieldInfo;
  /** Describes the fields of a nested object. */
  readonly fields?: FieldInfoTable;

  /**
   * Whether this is a nested object that was declared without `type`. Its fields' `default` and `required` then hold
   * even where it is absent.
   */
  readonly implied?: boolean;
  /** Whether this is an embedded copy of another row, which is written whole. */
  readonly copy?: boolean;
  /** Whether Poutine sets the field, so that no caller has to give it. */
  readonly automatic?: boolean;
}

/** The fields of a nested object, as `FieldInfo.fields` describes them. */
export interface FieldInfoTable {
  /** The fields, in the order of their declaration. */
  readonly list: readonly FieldInfo[];
  /** The fields' declared names. */
  readonly names: string[];

  /**
   * Returns the field with this declared name, or `undefined`.
   *
   * @example
   * ```ts
   * const city = User.fields.address.fields?.named("city");
   * ```
   */
  named(name: string): FieldInfo | undefined;

  /**
   * Returns the field with this name in the stored row, or `undefined`.
   *
   * @example
   * ```ts
   * const city = User.fields.address.fields?.storedAs("city");
   * ```
   */
  storedAs(key: string): FieldInfo | undefined;

  /**
   * Returns a new table that has this field at its end. The model does not change.
   *
   * @example
   * ```ts
   * const wider = User.fields.address.fields?.with(User.fields.email);
   * ```
   */
  with(field: FieldInfo): FieldInfoTable;
}

export type Patterns = Readonly<Record<"email" | "url" | "slug" | "uuid", RegExp>>;

/**
 * The second argument of a rule that was given to `Model.validate`. It collects the messages of the `ValidationError`.
 */
export interface Check {
  /** Whether the instance has yet to be stored. A `replace` counts as new. */
  readonly isNew: boolean;
  /** The patterns that `matches` knows by name: `email`, `url`, `slug` and `uuid`. */
  readonly patterns: Patterns;

  /**
   * Returns whether a path, or any field, differs from the stored row.
   *
   * @example
   * ```ts
   * User.validate((user, check) => {
   *   if (check.changed("password") && user.password === user.name) check.add("password", "is too easy");
   * });
   * ```
   */
  changed(path?: string): boolean;

  /**
   * Reports a message for a path, which makes the instance invalid.
   *
   * @example
   * ```ts
   * Post.validate((post, check) => {
   *   if (post.title.endsWith("!")) check.add("title", "must not shout");
   * });
   * ```
   */
  add(path: string, message: string): void;

  /**
   * Returns whether any message has been reported so far, or any at or under a path.
   *
   * @example
   * ```ts
   * User.validate(async (_user, check) => {
   *   if (!check.has("email")) await check.unique("email");
   * });
   * ```
   */
  has(path?: string): boolean;

  /**
   * Reports a missing value, `null`, a blank string or an empty array. It returns whether the value passes.
   *
   * @example
   * ```ts
   * Post.validate((post, check) => {
   *   if (post.live) check.present("tags", "are needed to publish");
   * });
   * ```
   */
  present(path: string, message?: string): boolean;

  /**
   * Reports a value that does not match a pattern, or the pattern `"email"`, `"url"`, `"slug"` or `"uuid"`. It returns
   * whether the value passes, as a missing value does.
   *
   * @example
   * ```ts
   * User.validate((_user, check) => check.matches("email", "email"));
   * ```
   */
  matches(path: string, pattern: RegExp | keyof Patterns, message?: string): boolean;

  /**
   * Reports a changed value that differs from `<path>_confirmation`, or from the property that you name. It returns
   * whether the value passes.
   *
   * @example
   * ```ts
   * class Login extends Model.define("logins", {
   *   password: String,
   *   password_confirmation: { type: String, stored: false },
   * }) {}
   * Login.validate((_login, check) => check.confirms("password"));
   * ```
   */
  confirms(path: string, confirmation?: string, message?: string): boolean;

  /**
   * Reports a changed value that another row has, and resolves to whether the value passes. Two saves at once can both
   * pass, so only a unique index is certain.
   *
   * @example
   * ```ts
   * User.validate((_user, check) => check.unique("name"));
   * ```
   */
  unique(path: string, message?: string): Promise<boolean>;
}

/** The second argument of an embedded class's rule. Its paths start at the embedded object. */
export type EmbeddedCheck = Pick<Check, "patterns" | "add" | "has" | "present" | "matches">;
