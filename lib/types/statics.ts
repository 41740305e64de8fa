// The members of a model's class, beside its finders.

import type { Document, ObjectId } from "mongodb";
import type { Filter, Selector } from "../query/filter-types";
import type { Path } from "../query/path-types";
import type { Callback, Then } from "./callback";
import type { SelectorCalls } from "./collection";
import type { ScopeSpecs } from "./defining";
import type { Check, FieldInfo } from "./fields";
import type { ChainStarters, Finders } from "./finders";
import type {
  HookArguments,
  HookCalls,
  HookFunction,
  HookOperation,
  InstanceEvent,
  SubjectsAfter,
  SubjectsBefore,
  TimestampOptions,
} from "./hooks";
import type { Descriptor, FieldSpec } from "./infer";
import type { ModelOptions } from "./model";
import type { AnyModel, Instances, ModelScope, WrittenOf } from "./model-scope";
import type { NoCall, NoMore, OrOwn } from "./own-statics";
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

type InstanceHook<M> = HookArguments<(this: M, instance: M, operation: HookOperation) => unknown>;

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
  /**
   * Says what becomes of this class's rows when the row of `parent` that they point at is removed. With `where`, only
   * the rows that match are dependants.
   *
   * @example
   * ```ts
   * Note.dependsOn(Ticket, { key: "about_id", onRemove: "cascade", where: { about_type: "ticket" } });
   * ```
   */
  dependsOn<C, Own = never>(
    this: C,
    parent: OrOwn<AnyModel, Own>,
    options: OrOwn<{ key: Path<T>; onRemove: "cascade" | "restrict" | "unset"; where?: Filter<T> }, Own>,
    ...none: NoMore<Own>
  ): C;
  dependsOn<Own = never>(...none: NoCall<Own>): Own;
}

export interface Statics<T, Input, M>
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
  before<C extends AnyModel>(this: C, event: InstanceEvent, ...hook: InstanceHook<Row<C>>): () => void;
  before<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;
  after<C extends AnyModel>(this: C, event: InstanceEvent, ...hook: InstanceHook<Row<C>>): () => void;
  after<E extends keyof SubjectsAfter<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsAfter<T>[E]>>
  ): () => void;
  guard<C extends AnyModel>(this: C, event: InstanceEvent, ...hook: InstanceHook<Row<C>>): () => void;
  guard<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;
  /** Counts afresh for each of this class's counter caches. Gives the number of counts that were wrong. */
  recount(callback: Callback<number>): void;
  recount(): Promise<number>;
}

export interface SoftDeleteStatics {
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
  purge<C extends AnyModel>(
    this: C,
    selector: Selector<WrittenOf<C>> | Instances,
    ...rest: Then<RemoveOptions, number>
  ): void;
  purge<C extends AnyModel>(
    this: C,
    selector: Selector<WrittenOf<C>> | Instances,
    options?: RemoveOptions,
  ): Promise<number>;
}

export interface VariantStatics {
  /** Makes this class the one for the rows with this mark. */
  variant<C>(this: C, mark: string): C;
}
