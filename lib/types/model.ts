import type { CollationOptions, Document, ObjectId } from "mongodb";
import type { IndexKeys, IndexOptions } from "../query/index-keys";
import type { Direction } from "../query/sort";
import type { BaseStatics, Defining, Extending } from "./defining";
import type { Embedding } from "./embedded";
import type { InstanceOf, StaticsOf } from "./extending";
import type { SoftDeleteOptions, TimestampOptions } from "./hooks";
import type { Instance } from "./instance";
import type { AnyModel, ArgumentsOf, ModelScope, Typed } from "./model-scope";
import type { OwnStatics } from "./own-statics";
import type { Plugin } from "./plugin";
import type { SoftDeleteStatics, Statics, VariantStatics } from "./statics";
import type { CappedOptions, TimeSeriesOptions } from "./sync";

export type WithId<Values> = "id" extends keyof Values ? Values : Values & { readonly id: string };

/** The statics that a class has only with an option, or as a base with no collection. */
export type OptionalStatics<Options> = [Options] extends [never]
  ? unknown
  : ("softDelete" extends Options ? SoftDeleteStatics : unknown) &
      ("discriminator" extends Options ? VariantStatics : unknown) &
      ("base" extends Options ? BaseStatics : unknown);

/** What `Model.define` and `extend` give. `Members` is what else its instances have, and `Base` the class that it extends. */
export type ModelClass<Values, Written, Input, Scopes, Members = unknown, Options = never, Base = unknown> = (new (
  values?: Input,
) => WithId<Values> & Instance<Values, Input> & Members & InstanceOf<Base>) &
  Typed<Written, Input, Scopes> & {
    [K in keyof Scopes]: <C extends AnyModel>(this: C, ...args: ArgumentsOf<Scopes[K]>) => ModelScope<C>;
  } & Statics<Written, Input, WithId<Values> & Instance<Values, Input>> &
  Extending &
  Pick<OwnStatics, "extend" | "dependsOn"> &
  OptionalStatics<Options> &
  StaticsOf<Base, keyof Statics<unknown, unknown, unknown> | keyof Scopes | "extend" | "~types">;

export interface Model extends Instance {
  _id: ObjectId;
  readonly id: string;
}

export type ModelBase = ModelConstructor &
  Typed<Document, Document, unknown> &
  Statics<Document, Document, Model> &
  Defining &
  Embedding &
  Pick<OwnStatics, keyof OwnStatics>;

interface ModelConstructor {
  new (values?: Document): Model;
  readonly prototype: Model;
}

/** A model from a file, whose fields, scopes and relations the compiler cannot know. */
export type LoadedModel = (new (values?: Document) => Model & Document) &
  Typed<Document, Document, Record<string, unknown[]>> &
  Statics<Document, Document, Model> &
  Pick<OwnStatics, "dependsOn"> &
  Document;

export interface ModelOptions {
  /** The model's identity, in place of its class's name, which a minifier changes and a nameless class lacks. */
  readonly name?: string;
  /** The name of a configuration. With none, the model follows the default one. */
  readonly database?: string;
  readonly timestamps?: boolean | TimestampOptions;
  readonly versioned?: boolean;
  /** Makes the save of an instance fail if its row was changed after it was loaded. */
  readonly lock?: boolean;
  /** Keeps removed rows under a date, and hides them. */
  readonly softDelete?: boolean | SoftDeleteOptions;
  /** The field whose value says which variant a row is. */
  readonly discriminator?: string;
  readonly plugins?: readonly Plugin[];
  /**
   * The fields by which a cluster spreads the rows over its shards. A row is then known by these and its `_id` together.
   *
   * @example
   * ```ts
   * class Order extends Model.define("orders", { shop: String, total: Number }, { shardKey: { shop: 1 } }) {}
   * ```
   */
  readonly shardKey?: Readonly<Record<string, 1 | "hashed">>;
  /** These three are for `sync`, which makes the collection so. */
  readonly timeseries?: TimeSeriesOptions;
  readonly capped?: CappedOptions;
  readonly collation?: CollationOptions;
  /** The order of a scope that has none of its own. */
  readonly sort?: Readonly<Record<string, Direction>> | readonly (readonly [string, Direction])[];
  readonly perPage?: number;
  /** Each is its keys, `[keys, options]` or `{ keys, ...options }`. */
  readonly indexes?: readonly (IndexKeys | readonly [IndexKeys, IndexOptions] | ({ keys: IndexKeys } & IndexOptions))[];
  /** A collection's name, or a model. */
  readonly viewOn?: string | object;
  readonly pipeline?: readonly Document[];
}
