import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Decimal128, Double, Int32, ObjectId, UUID } from "mongodb";
import type { FieldOptions, FieldType } from "./fields";

/**
 * With no call signatures, which would keep a `validate` function from getting the types of its parameters.
 *
 * @hidden
 */
type BareTypeSpec =
  | Pick<StringConstructor, "fromCharCode">
  | Pick<NumberConstructor, "isInteger">
  | (new () => { valueOf(): boolean })
  | Pick<DateConstructor, "UTC">
  | Pick<BigIntConstructor, "asIntN">
  | Pick<ObjectConstructor, "getPrototypeOf">
  | Pick<ArrayConstructor, "isArray">
  | typeof ObjectId
  | typeof Decimal128
  | typeof Buffer
  | typeof UUID
  | typeof Double
  | typeof Int32
  | EmbeddedSpec
  | FieldType;

/** What an embedded class knows of its types. It is not there at run time. */
export interface EmbeddedSpec<Written = unknown, Input = unknown> {
  readonly "~embedded": { readonly write: Written; readonly create: Input };
}

/** It needs `of`, and so stands only in a descriptor. */
type MapSpec = Pick<MapConstructor, "prototype">;

/**
 * `() => Class`. With one signature for its context, the compiler would ask what the function returns while that class
 * is still being declared. Two that differ give it none.
 *
 * @hidden
 */
export type LazySpec = (() => void) | ((none: never) => void);

export type TypeSpec = BareTypeSpec | MapSpec | LazySpec;

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- the value's type is being inferred from the same object
type ValidatorSpec = ((this: any, value: any) => unknown) | StandardSchemaV1;

/** A field's type with its options. */
export interface Descriptor extends Omit<FieldOptions, "required" | "validate" | "normalize" | "min" | "max"> {
  /**
   * Refuses a missing value, `null` and `""`. An empty array passes, so use `min: 1` there. A function makes the field
   * required in the rows for which it returns `true`.
   */
  readonly required?: boolean | ((row: Anything) => unknown);
  /** The least value, or the least length of a string or an array. For a `fieldType`, it is a value of that type. */
  readonly min?: NonNullable<unknown>;
  /** The greatest value, or the greatest length of a string or an array. For a `fieldType`, it is a value of that type. */
  readonly max?: NonNullable<unknown>;
  /** Declares the values of a `Map`, as a field is declared. */
  readonly of?: FieldSpec | LazySpec;

  /**
   * Tidies each value in writes and in equality filters. It may run twice, so it must leave its own result as it is.
   */
  readonly normalize?: (value: Anything) => unknown;

  /**
   * The field's type, such as `String`, `[ObjectId]`, an object of fields or an embedded class. Without it, the field
   * holds anything.
   */
  readonly type?: FieldSpec | MapSpec | LazySpec;

  /**
   * Checks the value with a function, a Standard Schema such as zod's, or an array of them. A function fails by
   * returning a message, `false` or `null`.
   */
  readonly validate?: ValidatorSpec | readonly ValidatorSpec[];
}

export type FieldSpec =
  BareTypeSpec | readonly [(FieldSpec | LazySpec)?] | Descriptor | FieldSpecs | IdlessSpecs | undefined;

/** The fields of an object in an array that is to get no `_id` under `mongoose: true`. */
export interface IdlessSpecs {
  /** Says that the object gets no `_id`. */
  readonly _id: false;
  readonly [name: string]: FieldSpec | false;
}

export interface FieldSpecs {
  readonly [name: string]: FieldSpec;
}

/** A value as it is read, as it may be written or compared, and as it may be given to a new row. */
export type Use = "read" | "write" | "create";

export type IsDescriptor<D> = D extends { type: infer Inner }
  ? IsDescriptor<Inner> extends true
    ? false
    : true
  : D extends FieldSpecs | TypeSpec | readonly unknown[] | undefined
    ? false
    : true;

/** The keys of each descriptor that are no options, as `never`. An inferred type gets no check for excess keys. */
export type Misspelt<F> = string extends keyof F ? unknown : { readonly [K in keyof F]: MisspeltIn<F[K]> };

type MisspeltIn<D> = D extends TypeSpec | undefined
  ? unknown
  : D extends readonly unknown[]
    ? // A tuple that is joined with any type has its methods compared, which asks what a `() => Class` in it returns.
      D[number] extends MisspeltIn<D[number]>
      ? unknown
      : Misspelt<D>
    : IsDescriptor<D> extends true
      ? D extends { _id: false }
        ? { readonly [K in keyof D]: K extends "_id" ? unknown : MisspeltIn<D[K]> }
        : {
            readonly [K in keyof D]: K extends "type" | "of"
              ? MisspeltIn<D[K]>
              : K extends "min" | "max"
                ? BoundOf<D>
                : K extends keyof Descriptor
                  ? unknown
                  : never;
          }
      : Misspelt<D>;

type BoundOf<D> = D extends { type: FieldType<infer Live, infer Input> } ? Live | Input : FieldOptions["min"];

type Loosened<V, Also, U extends Use> = U extends "read" ? V : V | Also;

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a field that was declared to hold anything is used without casts
type Anything = any;

type ValueOf<D, U extends Use> = D extends StringConstructor
  ? string
  : D extends NumberConstructor
    ? number
    : D extends BooleanConstructor
      ? boolean
      : D extends DateConstructor
        ? Loosened<Date, string, U>
        : D extends typeof ObjectId
          ? Loosened<ObjectId, string, U>
          : D extends readonly [infer Item]
            ? U extends "read"
              ? Item extends EmbeddedSpec | { "~completed": true } | (() => EmbeddedSpec & object)
                ? ValueOf<Item, U>[] & Adding<ValueOf<Item, "create">>
                : ValueOf<Item, U>[]
              : ValueOf<Item, U>[]
            : D extends TypeSpec | readonly [] | undefined
              ? RareValueOf<D, U>
              : IsDescriptor<D> extends true
                ? Described<D, U>
                : keyof D extends never
                  ? Anything
                  : ValuesOf<D, U>;

/**
 * An array of embedded instances makes one of each plain value that it is given.
 *
 * @hidden
 */
type Adding<Input> = { push(...items: Input[]): number; unshift(...items: Input[]): number };

type RareValueOf<D, U extends Use> = D extends EmbeddedSpec & (new () => infer Made)
  ? U extends "write" | "create"
    ? D["~embedded"][U]
    : Made
  : D extends FieldType
    ? CustomValue<D["~type"], U>
    : D extends BigIntConstructor
      ? Loosened<bigint, number | string, U>
      : D extends typeof Decimal128
        ? Loosened<Decimal128, number | string, U>
        : D extends ArrayConstructor | readonly []
          ? Anything[]
          : D extends typeof Buffer
            ? Buffer
            : D extends typeof UUID
              ? Loosened<UUID, string, U>
              : D extends typeof Double | typeof Int32
                ? number
                : D extends () => infer Class
                  ? Class extends EmbeddedSpec
                    ? RareValueOf<Class, U>
                    : Anything
                  : Anything;

/** In filters and updates, the optional mark keeps paths out of the value, and says whether `$inc` can add to it. */
type CustomValue<T extends FieldType["~type"], U extends Use> = U extends "read"
  ? T["live"]
  : U extends "create"
    ? T["live"] | T["input"]
    : unknown extends T["input"]
      ? unknown
      : (T["live"] | T["input"]) & { readonly "~converted"?: T["stored"] extends NumericSpec ? "numeric" : "other" };

type NumericSpec = NumberConstructor | BigIntConstructor | typeof Decimal128 | typeof Double | typeof Int32;

type MapOf<V, U extends Use> = U extends "read" ? Map<string, V> : ReadonlyMap<string, V> | Record<string, V>;

type Described<D, U extends Use> = D extends { enum: readonly (infer Allowed)[] }
  ? D extends { type: FieldType | readonly [FieldType] } | { of: FieldType }
    ? Described<Omit<D, "enum">, U>
    : D extends { type: readonly unknown[] | ArrayConstructor }
      ? Allowed[]
      : D extends { of: unknown }
        ? MapOf<Allowed, U>
        : Allowed
  : D extends { type: infer Type }
    ? D extends { of: infer Of }
      ? MapOf<ValueOf<Of, U>, U>
      : ValueOf<Type, U>
    : D extends { _id: false }
      ? ValuesOf<Omit<D, "_id">, U>
      : Anything;

/** A default makes a field certain to be read, but not necessary to give. */
type IsCertain<D, U extends Use> = D extends TypeSpec | readonly unknown[] | undefined
  ? false
  : IsDescriptor<D> extends true
    ? D extends { default: unknown }
      ? U extends "read"
        ? true
        : false
      : D extends { required: true }
        ? true
        : false
    : // An index into this mapped type would be expanded without end where `D` is a type parameter.
      { [K in keyof D]-?: IsCertain<D[K], U> } extends Record<keyof D, false>
      ? false
      : true;

export type Flat<T> = { [K in keyof T]: T[K] } & {};

/** The same keys are certain in a write and in a new row, so the compiler works those out once. */
export type ValuesOf<F, U extends Use> = Parted<F, U, CertainKeys<F, U extends "read" ? U : "write">>;

type CertainKeys<F, U extends Use> = { [K in keyof F]-?: IsCertain<F[K], U> extends true ? K : never }[keyof F];

/** The compiler works out an `as` clause again for each `keyof`, so the costly test is made once, outside it. */
type Parted<F, U extends Use, Certain> = Flat<
  { -readonly [K in keyof F as K & Certain]: ValueOf<F[K], U> } & {
    -readonly [K in keyof F as K extends Certain ? never : K]?: ValueOf<F[K], U> | NotGiven<U>;
  }
>;

/** Under `exactOptionalPropertyTypes`, what a parser such as zod gives for a missing value. */
type NotGiven<U extends Use> = U extends "create" ? undefined : never;

/** Some of these values. One that is `undefined` is not given. */
export type SomeOf<Input> = { [K in keyof Input]?: Input[K] | undefined };

type StampName<Stamps, Which extends string> = Stamps extends false
  ? never
  : Stamps extends { [K in Which]: infer Name }
    ? Name & string
    : `${Which}_at`;

/**
 * The fields that the library fills in, as if they were declared.
 *
 * @hidden
 */
export type WithAutomatic<F, Stamps, Versioned> = F &
  Omit<
    {
      /** The row's id. A new instance gets it when it is stored. */
      _id: { type: typeof ObjectId; default: 0 };
    } & {
      [K in StampName<Stamps, "created"> | StampName<Stamps, "updated">]: { type: DateConstructor; default: 0 };
    } & { [K in true extends Versioned ? "_version" : never]: { type: NumberConstructor; default: 0 } },
    keyof F
  >;

/** The fields that the options `softDelete` and `discriminator` add. */
export type WithOptional<F, SoftDelete, Discriminator extends string> = [SoftDelete, Discriminator] extends [
  false,
  never,
]
  ? F
  : F & Omit<Record<DeletionName<SoftDelete>, DateConstructor> & Record<Discriminator, StringConstructor>, keyof F>;

type DeletionName<SoftDelete> = SoftDelete extends false
  ? never
  : SoftDelete extends { field: infer Name extends string }
    ? Name
    : "deleted_at";

/** What JSON leaves out, and what it converts. It is conditional so that users' declaration files spell it out, and need not name it. */
export type Hiding<F> = F extends unknown
  ? {
      readonly "~hidden"?: { readonly paths: Record<HiddenPaths<F>, true> };
      readonly "~json"?: { readonly fields: JsonTypes<F> };
      readonly "~unselected"?: Record<
        HoldsUnselected<F[keyof F]> extends never ? never : HiddenPaths<F, { select: false }>,
        true
      >;
    }
  : never;

/** For each field that holds a `fieldType`: the way to that type, and what its `json` returns. Inside an object of its own, it costs nothing until `Json` asks. */
type JsonTypes<F> = string extends keyof F
  ? unknown
  : { [K in keyof F as [JsonAt<F[K]>] extends [never] ? never : K]: JsonAt<F[K]> };

type JsonAt<D> = D extends FieldType
  ? { "~as": D["~type"]["json"] }
  : D extends TypeSpec | undefined
    ? never
    : D extends readonly (infer Item)[]
      ? JsonOfEach<JsonAt<Item>>
      : IsDescriptor<D> extends true
        ? D extends { of: infer Of }
          ? JsonOfEach<JsonAt<Of>>
          : D extends { type: infer Type }
            ? JsonAt<Type>
            : never
        : keyof JsonTypes<D> extends never
          ? never
          : JsonTypes<D>;

type JsonOfEach<Inner> = [Inner] extends [never] ? never : { "~each": Inner };

/**
 * The paths of the fields that have one of these options.
 *
 * @hidden
 */
type HiddenPaths<F, Options = { hidden: true } | { stored: false } | { select: false }> = string extends keyof F
  ? never
  : { [K in keyof F & string]: HiddenAt<F[K], K, Options> }[keyof F & string];

type HiddenAt<D, Path extends string, Options> = D extends TypeSpec | undefined | false
  ? never
  : D extends readonly (infer Item)[]
    ? HiddenAt<Item, Path, Options>
    : IsDescriptor<D> extends true
      ? D extends Options
        ? Path
        : D extends { type: infer Type }
          ? HiddenAt<Type, Path, Options>
          : never
      : `${Path}.${HiddenPaths<D, Options>}`;

/** Every scope asks for the unselected paths, and few models have any. This walk makes no paths, so it is far cheaper. */
type HoldsUnselected<D> = D extends TypeSpec | undefined | false
  ? never
  : D extends { select: false }
    ? true
    : D extends readonly unknown[]
      ? HoldsUnselected<D[number]>
      : IsDescriptor<D> extends true
        ? HoldsUnselected<D["type" & keyof D]>
        : string extends keyof D
          ? never
          : HoldsUnselected<D[keyof D]>;
