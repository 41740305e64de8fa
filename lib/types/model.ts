import type { Document, ObjectId } from "mongodb";
import type { Filter, Selector } from "../query/filter-types";
import type { IndexKeys, IndexOptions } from "../query/index-keys";
import type { Path } from "../query/path-types";
import type { Direction } from "../query/sort";
import type { Callback, Then } from "./callback";
import type { SelectorCalls } from "./collection";
import type { DefinedEmbedded } from "./embedded";
import type { AndFields, InstanceOf, OfPlugins, Plugin, StaticsOf, VariantStatics } from "./extending";
import type { Check, FieldInfo } from "./fields";
import type { ChainStarters, Finders } from "./finders";
import type {
  HookArguments,
  HookCalls,
  HookOperation,
  InstanceEvent,
  SoftDeleteOptions,
  TimestampOptions,
} from "./hooks";
import type {
  Descriptor,
  FieldSpec,
  FieldSpecs,
  Hiding,
  Misspelt,
  ValuesOf,
  WithAutomatic,
  WithOptional,
} from "./infer";
import type { Instance } from "./instance";
import type {
  AnyModel,
  ArgumentsOf,
  InputOf,
  Instances,
  ModelScope,
  ScopesOf,
  Typed,
  WithSoftDelete,
  WrittenOf,
} from "./model-scope";
import type { Writing } from "./scope";
import type { RemoveOptions } from "./writes";

type Row<C extends AnyModel> = InstanceType<C>;
type Name<C extends AnyModel> = keyof Row<C> & string;

export interface VirtualOptions<M> {
  /** The fields, relations, virtuals and named hooks that the getter depends on. */
  readonly needs?: readonly string[];
  get(this: M): unknown;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a virtual is declared by name, so its type is not known here
  set?(this: M, value: any): void;
  readonly hidden?: boolean;
  readonly tags?: readonly string[];
}

type AddsInstanceHook = <C extends AnyModel>(
  this: C,
  event: InstanceEvent,
  ...hook: HookArguments<(this: Row<C>, instance: Row<C>, operation: HookOperation) => unknown>
) => () => void;

/** Each gives back the class, so that they chain. */
interface Declarations<T> {
  collection<C extends AnyModel>(
    this: C,
    name: string,
    options?: ModelOptions & { scopes?: ScopeSpecs<ModelScope<C>> },
  ): C;
  field<C>(this: C, name: string, type?: FieldSpec, options?: Omit<Descriptor, "type">): C;
  get<C extends AnyModel>(this: C, name: string, get: (this: Row<C>) => unknown): C;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a setter may take another type than its field holds
  set<C extends AnyModel>(this: C, name: string, set: (this: Row<C>, value: any) => void): C;
  virtual<C extends AnyModel>(this: C, name: string, options: VirtualOptions<Row<C>>): C;
  validate<C extends AnyModel>(this: C, rule: (instance: Row<C>, check: Check) => unknown): C;
  afterLoad<C extends AnyModel>(this: C, hook: (this: Row<C>, document: Document) => unknown): C;
  timestamps<C>(this: C, options?: TimestampOptions): C;
  versioned<C>(this: C): C;
  /** Keeps, in each row of `holder`, the number of this class's rows that point at it. */
  counterCache<C extends AnyModel>(
    this: C,
    holder: AnyModel,
    options: {
      key: (keyof T & string) | `${keyof T & string}.${string}`;
      field?: string;
      where?: Filter<T> | ((rows: ModelScope<C>) => unknown);
    },
  ): C;
  /** Keeps a trimmed copy of a row of `original`, or with `key` a list of them. */
  embeds<C, O extends AnyModel>(
    this: C,
    original: O,
    options: { at: string; fields: readonly Name<O>[]; key?: Name<O> | `${Name<O>}.${string}` },
  ): C;
  /** Says what becomes of this class's rows when the row of `parent` that they point at is removed. */
  dependsOn<C>(this: C, parent: AnyModel, options: { key: Path<T>; onRemove: "cascade" | "restrict" | "unset" }): C;
}

interface Statics<T, Input, M>
  extends
    Declarations<T>,
    ChainStarters<T>,
    Finders<T, Input>,
    Pick<HookCalls<T>, "transform" | "listHooks" | "clearHooks">,
    Pick<Writing<T, M, Input | M>, "bulk" | "aggregate" | "mapReduce" | "explain" | "pipeline" | "toQuery" | "history">,
    Omit<SelectorCalls<T, M, Input | M, never, Instances, never>, keyof Finders<T, Input>> {
  readonly ObjectID: typeof ObjectId;
  /** `undefined` for a base that has none. */
  readonly collection_name: string | undefined;
  /** The declared fields, by name. */
  readonly fields: Readonly<Record<string, FieldInfo>>;
  before: AddsInstanceHook & HookCalls<T>["before"];
  after: AddsInstanceHook & HookCalls<T>["after"];
  guard: AddsInstanceHook & HookCalls<T>["guard"];
  /** Counts afresh for each of this class's counter caches. Gives the number of counts that were wrong. */
  recount(callback: Callback<number>): void;
  recount(): Promise<number>;
}

type WithId<Values> = "id" extends keyof Values ? Values : Values & { readonly id: string };

interface SoftDeleteStatics {
  readonly "~softDelete": true;
  withDeleted<C extends AnyModel>(this: C): ModelScope<C>;
  onlyDeleted<C extends AnyModel>(this: C): ModelScope<C>;
  undelete<C extends AnyModel>(
    this: C,
    selector: Selector<WrittenOf<C>> | Instances,
    ...rest: Then<RemoveOptions, number>
  ): void;
  undelete<C extends AnyModel>(
    this: C,
    selector: Selector<WrittenOf<C>> | Instances,
    options?: RemoveOptions,
  ): Promise<number>;
  purge: this["undelete"];
}

interface Extending {
  /** Gives a subclass with more fields and scopes. */
  extend<
    C extends AnyModel,
    const F extends FieldSpecs,
    Scopes extends ScopeSpecs<
      ScopeBelow<
        C,
        Added<C, F, AllFields<F, Stamps, Versioned | Lock, SoftDelete, Discriminator, Plugins>>,
        Turned<SoftDelete, Discriminator>
      >
    >,
    const Stamps extends boolean | TimestampOptions = false,
    Versioned extends boolean = false,
    Lock extends boolean = false,
    const SoftDelete extends boolean | SoftDeleteOptions = false,
    const Discriminator extends string = never,
    const Plugins extends readonly Plugin[] = [],
  >(
    this: C,
    fields: F & NoInfer<Misspelt<F>>,
    options?: ModelOptions & Inferred<Scopes, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins>,
  ): Derived<
    C,
    Added<C, F, AllFields<F, Stamps, Versioned | Lock, SoftDelete, Discriminator, Plugins>>,
    Scopes,
    Plugins,
    Turned<SoftDelete, Discriminator>
  >;
}

interface BaseStatics {
  /** Makes a class to extend, with this base's fields, scopes and methods. */
  define<
    C extends AnyModel,
    const F extends FieldSpecs,
    Scopes extends ScopeSpecs<
      ScopeBelow<
        C,
        Added<C, F, AllFields<F, Stamps, Versioned | Lock, SoftDelete, Discriminator, Plugins>>,
        Turned<SoftDelete, Discriminator>
      >
    >,
    const Stamps extends boolean | TimestampOptions = false,
    Versioned extends boolean = false,
    Lock extends boolean = false,
    const SoftDelete extends boolean | SoftDeleteOptions = false,
    const Discriminator extends string = never,
    const Plugins extends readonly Plugin[] = [],
  >(
    this: C,
    collection: string,
    fields: F & NoInfer<Misspelt<F>>,
    options?: ModelOptions & Inferred<Scopes, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins>,
  ): Derived<
    C,
    Added<C, F, AllFields<F, Stamps, Versioned | Lock, SoftDelete, Discriminator, Plugins>>,
    Scopes,
    Plugins,
    Turned<SoftDelete, Discriminator>
  >;
}

/** The statics that a class has only with an option, or as a base with no collection. */
type OptionalStatics<Options> = [Options] extends [never]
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
  OptionalStatics<Options> &
  StaticsOf<Base, keyof Statics<unknown, unknown, unknown> | keyof Scopes | "extend" | "~types">;

export type ScopeSpecs<S> = Record<string, (rows: S, ...args: never[]) => unknown>;

/** The scope that a named scope is given. The class is not there yet, so its rows are bare values. */
export type ScopeFor<F, Options = never> = BareScope<
  ValuesOf<F, "read">,
  ValuesOf<F, "write">,
  ValuesOf<F, "create">,
  unknown,
  OptionalStatics<Options>
>;

type ScopeBelow<C extends AnyModel, F, Options> = BareScope<
  AndFields<Row<C>["_"], F, "read">,
  AndFields<WrittenOf<C>, F, "write">,
  AndFields<InputOf<C>, F, "create">,
  ScopesOf<C>,
  OptionalStatics<Options> & WithSoftDelete<C, SoftDeleteStatics>
>;

type BareScope<Values, Written, Input, Scopes, More> = ModelScope<
  Typed<Written, Input, Scopes> & (new () => Values & { _: Values }) & More
>;

/** Only the arguments are kept, so that a user's declaration file does not spell out each scope's chain. */
export type ScopeArguments<Scopes> = string extends keyof Scopes
  ? unknown
  : { [K in keyof Scopes]: Scopes[K] extends (rows: never, ...args: infer Args) => unknown ? Args : never };

/** The options that types are inferred from. */
interface Inferred<Scopes, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins> {
  readonly scopes?: Scopes;
  readonly timestamps?: Stamps;
  readonly versioned?: Versioned;
  readonly lock?: Lock;
  readonly softDelete?: SoftDelete;
  readonly discriminator?: Discriminator;
  readonly plugins?: Plugins;
}

type AllFields<F, Stamps, Versioned, SoftDelete, Discriminator extends string, Plugins> = WithAutomatic<
  WithOptional<F & OfPlugins<Plugins, "fields">, SoftDelete, Discriminator>,
  Stamps,
  Versioned
>;

/** What a base has already, such as its `_id`, is replaced only by a field that was declared again. */
type Added<C extends AnyModel, F, All> = Omit<All, Exclude<keyof WrittenOf<C>, keyof F>>;

type Turned<SoftDelete, Discriminator> =
  (SoftDelete extends false ? never : "softDelete") | (Discriminator extends string ? "discriminator" : never);

/** It is conditional so that the result goes by the name `ModelClass`, which users' declaration files can import. */
export type Defined<F, Scopes, Plugins = [], Options = never> = F extends unknown
  ? ModelClass<
      ValuesOf<F, "read">,
      ValuesOf<F, "write">,
      ValuesOf<F, "create">,
      ScopeArguments<Scopes> & OfPlugins<Plugins, "scopes">,
      Hiding<F> & OfPlugins<Plugins, "methods">,
      Options
    >
  : never;

type Derived<C extends AnyModel, F, Scopes, Plugins, Options> = F extends unknown
  ? ModelClass<
      AndFields<Row<C>["_"], F, "read">,
      AndFields<WrittenOf<C>, F, "write">,
      AndFields<InputOf<C>, F, "create">,
      ScopeArguments<Scopes> & OfPlugins<Plugins, "scopes"> & ScopesOf<C>,
      Hiding<F> & OfPlugins<Plugins, "methods">,
      Options,
      C
    >
  : never;

export interface Model extends Instance {
  _id: ObjectId;
  readonly id: string;
}

export interface ModelBase extends Typed<Document, Document, unknown>, Statics<Document, Document, Model> {
  new (values?: Document): Model;
  readonly prototype: Model;
  /** Makes a class to extend, with all its types inferred from the fields. */
  define<
    const F extends FieldSpecs,
    // With `{}` as its default, the first parameter of a scope would be `any`.
    Scopes extends ScopeSpecs<
      ScopeFor<
        AllFields<F, Stamps, Versioned | Lock, SoftDelete, Discriminator, Plugins>,
        Turned<SoftDelete, Discriminator>
      >
    >,
    const Stamps extends boolean | TimestampOptions = false,
    Versioned extends boolean = false,
    Lock extends boolean = false,
    const SoftDelete extends boolean | SoftDeleteOptions = false,
    const Discriminator extends string = never,
    const Plugins extends readonly Plugin[] = [],
  >(
    collection: string,
    fields: F & NoInfer<Misspelt<F>>,
    options?: ModelOptions & Inferred<Scopes, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins>,
  ): Defined<
    AllFields<F, Stamps, Versioned | Lock, SoftDelete, Discriminator, Plugins>,
    Scopes,
    Plugins,
    Turned<SoftDelete, Discriminator>
  >;
  /** Makes a base with no collection, whose `define` keeps its fields, scopes and methods. */
  extend<
    const F extends FieldSpecs,
    Scopes extends ScopeSpecs<
      ScopeFor<
        AllFields<F, Stamps, Versioned | Lock, SoftDelete, Discriminator, Plugins>,
        Turned<SoftDelete, Discriminator>
      >
    >,
    const Stamps extends boolean | TimestampOptions = false,
    Versioned extends boolean = false,
    Lock extends boolean = false,
    const SoftDelete extends boolean | SoftDeleteOptions = false,
    const Discriminator extends string = never,
    const Plugins extends readonly Plugin[] = [],
  >(
    fields: F & NoInfer<Misspelt<F>>,
    options?: ModelOptions & Inferred<Scopes, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins>,
  ): Defined<
    AllFields<F, Stamps, Versioned | Lock, SoftDelete, Discriminator, Plugins>,
    Scopes,
    Plugins,
    Turned<SoftDelete, Discriminator> | "base"
  >;
  /** Makes a class whose instances are stored inside a row. It serves as a field's type. */
  embedded<const F extends FieldSpecs, const Discriminator extends string = never>(
    fields: F & NoInfer<Misspelt<F>>,
    options?: { readonly discriminator?: Discriminator },
  ): DefinedEmbedded<WithOptional<F, false, Discriminator>, Turned<false, Discriminator>>;
}

/** A model from a file, whose fields, scopes and relations the compiler cannot know. */
export type LoadedModel = (new (values?: Document) => Model & Document) &
  Typed<Document, Document, Record<string, unknown[]>> &
  Statics<Document, Document, Model> &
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
  /** The order of a scope that has none of its own. */
  readonly sort?: Readonly<Record<string, Direction>> | readonly (readonly [string, Direction])[];
  readonly perPage?: number;
  /** Each is its keys, `[keys, options]` or `{ keys, ...options }`. */
  readonly indexes?: readonly (IndexKeys | readonly [IndexKeys, IndexOptions] | ({ keys: IndexKeys } & IndexOptions))[];
  /** A collection's name, or a model. */
  readonly viewOn?: string | object;
  readonly pipeline?: readonly Document[];
}
