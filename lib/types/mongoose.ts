// What the option `mongoose` makes of a model's types.

import type { ObjectId } from "mongodb";
import type { EmbeddedSpec, IsDescriptor, TypeSpec } from "./infer";

/** For a Mongoose schema whose options differ from Mongoose's defaults. */
export interface MongooseOptions {
  /** The field in which Mongoose counts the changes of a row's arrays, or `false` for none. Default: `"__v"`. */
  readonly versionKey?: string | false;
  /** With `false`, a new object is stored although it is empty. */
  readonly minimize?: boolean;
}

/**
 * The field that counts the changes of a row's arrays.
 *
 * @hidden
 */
export type VersionKeyOf<Given> = {
  [K in Given extends false ? never : Given extends { versionKey: infer Key } ? Key & string : "__v"]: {
    type: NumberConstructor;
    default: 0;
  };
};

/** @hidden */
export type MongooseStamps<Stamps> = Stamps extends false
  ? false
  : Omit<{ created: "createdAt"; updated: "updatedAt" }, keyof Stamps> & (Stamps extends true ? unknown : Stamps);

/** The fields as if they declared what Mongoose implies. */
export type AsInMongoose<F> = {
  readonly [K in keyof F as F[K] extends false ? never : K]: StartingEmpty<Inside<F[K]>>;
};

/** @hidden */
type StartingEmpty<D> = D extends readonly unknown[] | ArrayConstructor
  ? { type: D; default: 0 }
  : D extends { type: readonly unknown[] | ArrayConstructor }
    ? D extends { default: undefined }
      ? Omit<D, "default">
      : D & { default: 0 }
    : D;

type Inside<D> = D extends TypeSpec | undefined
  ? D
  : D extends readonly [infer Item]
    ? readonly [WithItemId<Item>]
    : D extends readonly unknown[]
      ? D
      : D extends { _id: false }
        ? AsInMongoose<D>
        : IsDescriptor<D> extends true
          ? { readonly [K in keyof D]: K extends "type" | "of" ? Inside<D[K]> : D[K] }
          : AsInMongoose<D>;

/** @hidden */
type WithItemId<D> = D extends EmbeddedSpec<infer Written, infer Input> & (new () => infer Made)
  ? D extends { readonly "~idless": true } | (new () => Record<"_id", unknown>)
    ? D
    : (new () => Made & { _id: ObjectId }) & EmbeddedSpec<Written & GivenId, Input & GivenId>
  : D extends TypeSpec | undefined | readonly unknown[]
    ? Inside<D>
    : D extends { _id: unknown }
      ? Completed<AsInMongoose<D>>
      : IsDescriptor<D> extends true
        ? { readonly [K in keyof D]: K extends "type" ? WithItemId<D[K]> : K extends "of" ? Inside<D[K]> : D[K] }
        : keyof D extends never
          ? D
          : Completed<AsInMongoose<D> & { _id: { type: typeof ObjectId; default: 0 } }>;

/**
 * An item that `push` takes without the values that it gets by default.
 *
 * @hidden
 */
type Completed<F> = { type: F; "~completed": true };

/** @hidden */
type GivenId = { _id?: ObjectId | string };
