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

/** The options of `virtual`. */
export interface VirtualOptions<M> {
  /**
   * Lists the fields, relations, virtuals and named hooks that the getter depends on. Naming the virtual in `fields`
   * loads them.
   */
  readonly needs?: readonly string[];

  /**
   * Computes the value, with the instance as `this`.
   *
   * @example
   * ```ts
   * User.virtual("initial", {
   *   needs: ["name"],
   *   get() {
   *     return this.name[0];
   *   },
   * });
   * ```
   */
  get(this: M): unknown;

  /**
   * Handles an assignment, with the instance as `this`.
   *
   * @example
   * ```ts
   * Post.virtual("tagLine", {
   *   get() {
   *     return this.tags?.join(" ");
   *   },
   *   set(line: string) {
   *     this.tags = line.split(" ");
   *   },
   * });
   * ```
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a virtual is declared by name, so its type is not known here
  set?(this: M, value: any): void;
  /** Leaves the virtual out of JSON. */
  readonly hidden?: boolean;
  /** The tags under which `toJSON({ tag })` includes the virtual. */
  readonly tags?: readonly string[];
}

type InstanceHook<M> = HookArguments<(this: M, instance: M, operation: HookOperation) => unknown>;

/** Each call returns the class, so that declarations chain. */
interface Declarations<T> {
  /**
   * Sets the class's collection and the options of `define`, for a class that is declared one call at a time. It
   * returns the class.
   *
   * @example
   * ```ts
   * class Account extends Model {
   *   static {
   *     this.collection("accounts", { timestamps: true });
   *   }
   * }
   * ```
   */
  collection<C extends AnyModel>(
    this: C,
    name: string,
    options?: ModelOptions & {
      /** Named scopes. Each gets a scope and its own arguments, and returns a narrower scope. */
      scopes?: ScopeSpecs<ModelScope<C>>;
    },
  ): C;

  /**
   * Declares one field, and returns the class. The compiler cannot infer the field, so give the class a `declare`
   * property for it.
   *
   * @example
   * ```ts
   * class Account extends Model {
   *   declare email: string;
   *   static {
   *     this.collection("accounts").field("email", String, { required: true });
   *   }
   * }
   * ```
   */
  field<C>(this: C, name: string, type?: FieldSpec, options?: Omit<Descriptor, "type">): C;

  /**
   * Adds a getter for a top-level name, and returns the class. The getter reads a field's own value from `this._`.
   *
   * @example
   * ```ts
   * User.get("email", function () {
   *   return this._.email ?? "none";
   * });
   * ```
   */
  get<C extends AnyModel>(this: C, name: string, get: (this: Row<C>) => unknown): C;

  /**
   * Adds a setter for a top-level name, and returns the class. The setter stores the value in `this._`, or returns it.
   * Loading does not run setters.
   *
   * @example
   * ```ts
   * User.set("email", (email: string) => email.toLowerCase());
   * ```
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a setter may take another type than its field holds
  set<C extends AnyModel>(this: C, name: string, set: (this: Row<C>, value: any) => void): C;

  /**
   * Declares a computed field that says what it needs, so that `fields` can load it and JSON can show it. It returns
   * the class.
   *
   * @example
   * ```ts
   * class Author extends Model.define("authors", { first: String, last: String }) {
   *   declare full: string;
   * }
   * Author.virtual("full", {
   *   needs: ["first", "last"],
   *   get() {
   *     return `${this.first} ${this.last}`;
   *   },
   * });
   * ```
   */
  virtual<C extends AnyModel>(this: C, name: string, options: VirtualOptions<Row<C>>): C;

  /**
   * Adds a rule about a whole instance, and returns the class. Rules run in order after the fields' own checks, but not
   * for update operators.
   *
   * @example
   * ```ts
   * Post.validate((post, check) => {
   *   if (post.live && !post.author_id) check.add("author_id", "is needed to publish");
   * });
   * ```
   */
  validate<C extends AnyModel>(this: C, rule: (instance: Row<C>, check: Check) => unknown): C;

  /**
   * Adds a hook that runs once a loaded instance has its fields and relations, and returns the class. `this` is the
   * instance, and the argument is a copy of the stored row.
   *
   * @example
   * ```ts
   * Post.afterLoad(function (row) {
   *   console.log(this.title, Object.keys(row));
   * });
   * ```
   */
  afterLoad<C extends AnyModel>(this: C, hook: (this: Row<C>, document: Document) => unknown): C;

  /**
   * Declares and keeps `created_at` and `updated_at`, and returns the class. To have those fields in the types, use the
   * option `timestamps` of `define`.
   *
   * @example
   * ```ts
   * Comment.timestamps({ updated: false });
   * ```
   */
  timestamps<C>(this: C, options?: TimestampOptions): C;

  /**
   * Keeps each row's old states for `history` and `restore`, and returns the class. To have `_version` in the types,
   * use the option `versioned` of `define`.
   *
   * @example
   * ```ts
   * Comment.versioned();
   * ```
   */
  versioned<C>(this: C): C;

  /**
   * Keeps, in each row of `holder`, the number of this class's rows that point at it. It returns the class. Run
   * `recount()` for the rows that are stored already.
   *
   * @example
   * ```ts
   * Comment.counterCache(Post, { key: "post_id", field: "comments_count" });
   * ```
   */
  counterCache<C extends AnyModel>(
    this: C,
    holder: AnyModel,
    options: {
      /** The field or dotted path of this class that holds the holder's id, or an array of ids. */
      key: (keyof T & string) | `${keyof T & string}.${string}`;
      /** The holder's field for the count. Default: `<this collection>_count`. */
      field?: string;
      /** Counts only the rows that match this filter, or this function's scope. */
      where?: Filter<T> | ((rows: ModelScope<C>) => unknown);
    },
  ): C;

  /**
   * Keeps a copy of some fields of an `original` row inside this class's rows, or with `key` a list of copies. Every
   * write to an original updates its copies. It returns the class.
   *
   * @example
   * ```ts
   * Comment.embeds(User, { at: "by", fields: ["name"] });
   * User.embeds(Post, { at: "headlines", key: "author_id", fields: ["title"] });
   * ```
   */
  embeds<C, O extends AnyModel>(
    this: C,
    original: O,
    options: {
      /** The field of this class that holds the copy, as `{ _id, ...fields }`. */
      at: string;
      /** The original's top-level fields to copy. */
      fields: readonly Name<O>[];
      /** The original's field that holds this class's id. With it, `at` holds a list of all such originals. */
      key?: Name<O> | `${Name<O>}.${string}`;
    },
  ): C;

  /**
   * Says what becomes of this class's rows when the `parent` row that they point at is removed, and returns the class.
   * Declare it in every process that removes parents.
   *
   * @example
   * ```ts
   * Comment.dependsOn(Post, { key: "post_id", onRemove: "cascade" });
   * Post.dependsOn(User, { key: "author_id", onRemove: "restrict", where: { live: true } });
   * ```
   */
  dependsOn<C, Own = never>(
    this: C,
    parent: OrOwn<AnyModel, Own>,
    options: OrOwn<
      {
        /** The field or dotted path that holds the parent's `_id`, or an array of ids. Give it an index. */
        key: Path<T>;
        /**
         * `"cascade"` removes the dependants, `"restrict"` refuses the removal with a `VetoError`, and `"unset"` clears
         * their key.
         */
        onRemove: "cascade" | "restrict" | "unset";
        /** Treats only the rows that match this filter as dependants. */
        where?: Filter<T>;
      },
      Own
    >,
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
  /** Another name for the class `ObjectId`. */
  readonly ObjectID: typeof ObjectId;
  /** The name of the class's collection, or `undefined` for a base that has none. */
  readonly collection_name: string | undefined;
  /** Describes the declared fields, by name. To load only some fields, use `find().fields(…)`. */
  readonly fields: Readonly<Record<string, FieldInfo>>;

  /**
   * Adds a hook that runs before an instance's `validate`, `save`, `create` or `destroy`, or before an event of the
   * collection such as `update` or `filter`. The hook may edit its subject. It returns a function that removes the
   * hook.
   *
   * @example
   * ```ts
   * Post.before("save", (post) => {
   *   if (post.changed("title")) post.title = post.title.trim();
   * });
   * ```
   */
  before<C extends AnyModel>(this: C, event: InstanceEvent, ...hook: InstanceHook<Row<C>>): () => void;
  before<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;

  /**
   * Adds a hook that runs after an instance's `validate`, `save`, `create` or `destroy`, or after an event of the
   * collection. If the hook throws, the caller gets the error and the write stands. It returns a function that removes
   * the hook.
   *
   * @example
   * ```ts
   * User.after("create", (user, { db }) => db.afterCommit(() => console.log(`Welcome, ${user.name}`)));
   * ```
   */
  after<C extends AnyModel>(this: C, event: InstanceEvent, ...hook: InstanceHook<Row<C>>): () => void;
  after<E extends keyof SubjectsAfter<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsAfter<T>[E]>>
  ): () => void;

  /**
   * Adds a `before` hook that stops the operation with a `VetoError` by returning a falsy value. It returns a function
   * that removes the guard.
   *
   * @example
   * ```ts
   * Post.guard("destroy", (post) => !post.live);
   * ```
   */
  guard<C extends AnyModel>(this: C, event: InstanceEvent, ...hook: InstanceHook<Row<C>>): () => void;
  guard<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;

  /**
   * Counts afresh for each of this class's counter caches, and resolves to the number of counts that it corrected. Run
   * it while the counted rows are not being written.
   *
   * @example
   * ```ts
   * const corrected = await Comment.recount();
   * ```
   */
  recount(callback: Callback<number>): void;
  recount(): Promise<number>;
}

export interface SoftDeleteStatics {
  readonly "~softDelete": true;

  /**
   * Returns a scope that has soft-deleted rows as well as live ones.
   *
   * @example
   * ```ts
   * const everything = await Post.withDeleted().all();
   * ```
   */
  withDeleted<C extends AnyModel>(this: C): ModelScope<C>;

  /**
   * Returns a scope that has only soft-deleted rows.
   *
   * @example
   * ```ts
   * const trash = await Post.onlyDeleted().all();
   * ```
   */
  onlyDeleted<C extends AnyModel>(this: C): ModelScope<C>;

  /**
   * Brings back the soft-deleted rows that match a selector, and resolves to their number.
   *
   * @example
   * ```ts
   * const restored = await Post.undelete(id);
   * ```
   * @throws {QueryError} if the filter is empty and `all: true` is missing.
   */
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

  /**
   * Removes the soft-deleted rows that match a selector for good, and resolves to their number.
   *
   * @example
   * ```ts
   * const purged = await Post.purge({ deleted_at: { $lt: new Date("2024-01-01") } });
   * ```
   * @throws {QueryError} if the filter is empty and `all: true` is missing.
   */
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
  /**
   * Makes this class the variant for the rows whose `discriminator` field holds this value, and returns the class.
   *
   * @example
   * ```ts
   * class Event extends Model.define("events", { at: Date }, { discriminator: "kind" }) {}
   * class Click extends Event.extend({ url: String }) {
   *   static {
   *     this.variant("click");
   *   }
   * }
   * ```
   */
  variant<C>(this: C, mark: string): C;
}
