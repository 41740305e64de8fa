// The types of `schemaOf`.

import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import type { ObjectId, UUID } from "mongodb";
import type { ItemOf, Leaf, Literal } from "../query/path-types";
import type { Flat, SomeOf } from "./infer";
import type { AnyModel, InputOf } from "./model-scope";
import type { Assignable, Sent } from "./sent";

/** A [Standard Schema](https://standardschema.dev) that `schemaOf` has made of a model. */
export interface ModelSchema<Input = unknown, Output = Input> {
  /** What libraries read: `validate`, and `jsonSchema.input` and `jsonSchema.output`. */
  readonly "~standard": StandardSchemaV1.Props<Input, Output> & StandardJSONSchemaV1.Props<Input, Output>;
}

export type SchemaUse = "create" | "update" | "json";

/** The options of `schemaOf`. */
export interface SchemaOptions<Picked = string, Left = string> {
  /** The only top-level names that the schema has. */
  readonly pick?: readonly Picked[] | undefined;
  /** The top-level names that the schema lacks. */
  readonly omit?: readonly Left[] | undefined;
}

type ValuesOf<C extends AnyModel> = InstanceType<C>["_"];

/** The types do not mark what the library keeps, so this goes by the usual names, where the model fills them in. */
type Kept<C extends AnyModel> =
  | FilledIn<C, "created_at" | "updated_at" | "createdAt" | "updatedAt" | "_version" | "__v">
  | (C extends { readonly "~softDelete": true } ? "deleted_at" : never);

type FilledIn<C extends AnyModel, K> = K extends keyof InputOf<C> & keyof ValuesOf<C>
  ? undefined extends ValuesOf<C>[K]
    ? never
    : undefined extends InputOf<C>[K]
      ? K
      : never
  : never;

type GeneratedId<C extends AnyModel> =
  | FilledIn<C, "_id">
  | (undefined extends InputOf<C>["_id" & keyof InputOf<C>]
      ? NonNullable<ValuesOf<C>["_id" & keyof ValuesOf<C>]> extends ObjectId | UUID
        ? "_id"
        : never
      : never);

/** What `pick` and `omit` may name. */
export type SchemaName<C extends AnyModel, Use> = string &
  (Use extends "json"
    ? keyof Sent<InstanceType<C>>
    : Exclude<keyof InputOf<C>, Kept<C> | (Use extends "update" ? "_id" : never)> | Assignable<InstanceType<C>>);

/** `Picked` is `never` where there is no `pick`. */
type Chosen<All, Picked, Left> = Exclude<[Picked] extends [never] ? All : Picked, Left>;

type Only<T, Names> = { [K in keyof T as K extends Names ? K : never]: T[K] };

type Body<C extends AnyModel, Use, Picked, Left> = Only<
  Use extends "update" ? SomeOf<InputOf<C>> : InputOf<C>,
  Chosen<Exclude<keyof InputOf<C>, Kept<C> | (Use extends "update" ? "_id" : GeneratedId<C>)>, Picked, Left>
>;

/** A setter is in the type only if `pick` names it, since the compiler cannot tell one from a class's property. */
type Setters<C extends AnyModel, Picked, Left> = {
  [K in Exclude<Picked, keyof InputOf<C> | Left> & keyof InstanceType<C>]?: InstanceType<C>[K];
};

/** The input `I`, with each value as a field of the type `V` holds it. */
type Cast<I, V> = unknown extends V
  ? V
  : V extends ReadonlyMap<string, infer Entry>
    ? Map<string, Cast<I extends ReadonlyMap<string, infer Given> ? Given : never, Entry>>
    : V extends Leaf | { type: "Point"; coordinates: [number, number] }
      ? V
      : V extends readonly unknown[]
        ? Cast<ItemOf<Extract<I, readonly unknown[]>>, V[number]>[]
        : V extends { readonly "~values": infer Inner }
          ? CastEach<Exclude<I, Leaf>, Inner>
          : V extends Literal
            ? CastEach<Exclude<I, Leaf>, V>
            : V;

/** It is conditional so that users' declaration files spell it out, and need not name it. */
type CastEach<I, V> = I extends unknown ? { [K in keyof I]: K extends keyof V ? Cast<I[K], V[K]> : I[K] } : never;

export type SchemaFor<C extends AnyModel, Use, Picked, Left> = Use extends "json"
  ? ModelSchema<
      InstanceType<C> | JsonPart<Sent<InstanceType<C>>, Picked, Left>,
      JsonPart<Sent<InstanceType<C>>, Picked, Left>
    >
  : ModelSchema<
      Flat<Body<C, Use, Picked, Left> & Setters<C, Picked, Left>>,
      Flat<CastEach<Body<C, Use, Picked, Left>, ValuesOf<C>> & Setters<C, Picked, Left>>
    >;

type JsonPart<Whole, Picked, Left> = Flat<Only<Whole, Chosen<keyof Whole, Picked, Left>>>;
