import type { Document, ObjectId } from "mongodb";
import type { Filter } from "../query/filter-types";
import type { IndexKeys, IndexOptions } from "../query/index-keys";
import type { Direction } from "../query/sort";
import type { Callback } from "./callback";
import type { SelectorCalls } from "./collection";
import type { Check, FieldInfo } from "./fields";
import type { ChainStarters, Finders } from "./finders";
import type { HookArguments, HookCalls, HookOperation, InstanceEvent, TimestampOptions } from "./hooks";
import type { Descriptor, FieldSpec, FieldSpecs, Misspelt, ValuesOf, WithAutomatic } from "./infer";
import type { Instance } from "./instance";
import type { AnyModel, ArgumentsOf, Instances, ModelScope, Typed } from "./model-scope";
import type { Writing } from "./scope";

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
    options: { key: keyof T & string; field?: string; where?: Filter<T> | ((rows: ModelScope<C>) => unknown) },
  ): C;
  /** Keeps a trimmed copy of a row of `original`, or with `key` a list of them. */
  embeds<C, O extends AnyModel>(
    this: C,
    original: O,
    options: { at: string; fields: readonly Name<O>[]; key?: Name<O> },
  ): C;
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

/** What `Model.define` gives. */
export type ModelClass<Values, Written, Input, Scopes> = (new (
  values?: Input,
) => WithId<Values> & Instance<Values, Input>) &
  Typed<Written, Input, Scopes> &
  Statics<Written, Input, WithId<Values> & Instance<Values, Input>> & {
    [K in keyof Scopes]: <C extends AnyModel>(this: C, ...args: ArgumentsOf<Scopes[K]>) => ModelScope<C>;
  };

type ScopeSpecs<S> = Record<string, (rows: S, ...args: never[]) => unknown>;

/** The scope that a named scope is given. The class is not there yet, so its rows are bare values. */
type ScopeFor<F> = ModelScope<
  Typed<ValuesOf<F, "write">, ValuesOf<F, "create">, unknown> &
    (new () => ValuesOf<F, "read"> & { _: ValuesOf<F, "read"> })
>;

/** Only the arguments are kept, so that a user's declaration file does not spell out each scope's chain. */
type ScopeArguments<Scopes> = string extends keyof Scopes
  ? unknown
  : { [K in keyof Scopes]: Scopes[K] extends (rows: never, ...args: infer Args) => unknown ? Args : never };

/** It is conditional so that the result goes by the name `ModelClass`, which users' declaration files can import. */
type Defined<F, Scopes> = F extends unknown
  ? ModelClass<ValuesOf<F, "read">, ValuesOf<F, "write">, ValuesOf<F, "create">, ScopeArguments<Scopes>>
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
    Scopes extends ScopeSpecs<ScopeFor<WithAutomatic<F, Stamps, Versioned | Lock>>>,
    const Stamps extends boolean | TimestampOptions = false,
    Versioned extends boolean = false,
    Lock extends boolean = false,
  >(
    collection: string,
    fields: F & NoInfer<Misspelt<F>>,
    options?: ModelOptions & { scopes?: Scopes; timestamps?: Stamps; versioned?: Versioned; lock?: Lock },
  ): Defined<WithAutomatic<F, Stamps, Versioned | Lock>, Scopes>;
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
  /** The order of a scope that has none of its own. */
  readonly sort?: Readonly<Record<string, Direction>> | readonly (readonly [string, Direction])[];
  readonly perPage?: number;
  /** Each is its keys, `[keys, options]` or `{ keys, ...options }`. */
  readonly indexes?: readonly (IndexKeys | readonly [IndexKeys, IndexOptions] | ({ keys: IndexKeys } & IndexOptions))[];
  /** A collection's name, or a model. */
  readonly viewOn?: string | object;
  readonly pipeline?: readonly Document[];
}
