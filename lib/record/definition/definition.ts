import type { Document } from "mongodb";
import { type Hook, hookKey } from "../../behaviors/hooks/list";
import type { Stamps } from "../../behaviors/timestamps";
import { ConfigError } from "../../errors";
import type { Filtered, Handler, Source } from "../../operation/operation";
import type { Join, RelatedQuery } from "../../operation/related";
import type { Marks, Target } from "../../operation/target";
import type { Index } from "../../query/index-keys";
import type { ShardKey } from "../../query/shard-key";
import type { Sort } from "../../query/sort";
import { type Access, accessOf } from "../../schema/access/access";
import { refuseIncomparableAt } from "../../schema/custom/comparing";
import type { Field, FieldTable } from "../../schema/field";
import { resolvePath } from "../../schema/paths";
import type { MongooseOptions } from "../../types/mongoose";
import type { CappedOptions, TimeSeriesOptions } from "../../types/sync";
import type { TenantOptions } from "../../types/tenant";
import type { AuthorOf } from "../../types/trail";
import { classNameFor, singular } from "./names";
import { Variants } from "./variants";

export type Constructor = new (...args: never[]) => object;

export interface Virtual {
  readonly needs: readonly string[];
  readonly hidden?: boolean;
  readonly tags?: readonly string[];
}

export interface Settings {
  readonly collection?: string;
  /** Counts up with each class that is given a collection, so that a reloaded class is known to be the newer. */
  readonly generation?: number;
  readonly database?: string;
  readonly timestamps?: Stamps;
  readonly versioned?: boolean;
  readonly audit?: AuthorOf;
  readonly lock?: boolean;
  readonly mongoose?: Required<MongooseOptions>;
  readonly tenant?: TenantOptions;
  readonly undeclared?: "drop" | "refuse";
  /** The stored name of the soft-delete date. */
  readonly softDelete?: string | false;
  /** The declared name of the discriminator field. */
  readonly discriminator?: string;
  /** In declared names. */
  readonly shardKey?: ShardKey;
  /** For an embedded class whose fields say `_id: false`. */
  readonly isIdless?: boolean;
  readonly sort: Sort;
  readonly perPage?: number;
  readonly indexes: readonly Index[];
  readonly timeseries?: TimeSeriesOptions;
  readonly capped?: CappedOptions;
  readonly collation?: Document;
  readonly viewOn?: string;
  /** What `viewOn` named, which may be a variant. */
  readonly viewed?: Target;
  readonly pipeline?: Document[];
}

/** What the model layer does for its classes. */
export interface ModelLayer {
  sourceAtHome(target: Target): Source;
  /** Turns the rows of a read into instances, with their relations. */
  load(definition: Definition, operation: Filtered): Handler;
  /** An instance of these values, which have been through the setters, but have no defaults. */
  withValues(definition: Definition, values: object): object;
  /** The scope of all of a model's rows. */
  everythingIn(definition: Definition): object;
  hasRelation(definition: Definition, name: string): boolean;
  /** Throws if the model has no relation of this name. */
  waysOf(definition: Definition, name: string): RelationWay[];
}

/** A relation as it is for every row, toward one of the models that it may lead to. */
export interface RelationWay {
  /** The scope of the related rows, as the relation's getter has narrowed it. */
  readonly scope: object;
  /** The declared paths of the key, and of the field that names the model. */
  readonly keyPath: string;
  readonly typePath?: string | undefined;
  /** The discriminator, where only some variants have the relation. */
  readonly markPath?: string | undefined;
  readonly isList: boolean;
  /** Whether a query was derived from `scope`. */
  isOfScope(query: RelatedQuery): boolean;
  joinsFor(query: RelatedQuery): Join[];
}

/** A model, a persisted class that takes any property, or a persisted class that lists its fields. */
export type Form = ModelLayer | "open" | "declared";

/** All that one class has declared. It starts as a copy of its parent's, which it never changes. */
export class Definition {
  settings: Settings;
  fields: FieldTable;
  readonly virtuals: Map<string, Virtual>;
  readonly children: Definition[] = [];
  /** Declared by this class itself. Its ancestors' are looked up when needed, so that late declarations count. */
  hooks: readonly Hook[] = [];
  rules: readonly ((instance: never, check: never) => unknown)[] = [];
  afterLoad: readonly ((document: Document) => unknown)[] = [];
  readonly scopes = new Set<string>();
  /** Each declares one of this class's copies for a holder: the class itself, or a subclass in another collection. */
  embeddings: readonly ((holder: Definition) => void)[] = [];
  /** The option `name`. */
  givenName: string | undefined;
  /** The collection that a nameless class is being defined for. */
  label: string | undefined;
  variants: Variants<Definition> | undefined;
  mark: string | undefined;
  isExtension: boolean;
  /** The set-up of each plugin that is waiting for the class to have a collection. */
  setups: readonly ((model: never) => unknown)[];
  /** Whether a plugin's set-up has run on this very class. */
  isSetUp = false;
  /** Whether the class's own properties and getters have been looked at since its last declaration. */
  inspected = false;
  /** The fields that have no setter of the user's, and so can be written with no slow call by name. */
  withoutSetter: ReadonlyMap<string, Field> = new Map();
  #target: Target | undefined;
  #source: Source | undefined;
  /** The name that a nameless class goes by. */
  #standIn: string | undefined;

  constructor(
    readonly type: Constructor,
    readonly form: Form,
    fields: FieldTable,
    readonly parent?: Definition,
  ) {
    this.settings = parent?.settings ?? { sort: [], indexes: [] };
    this.fields = fields;
    this.virtuals = new Map(parent?.virtuals);
    this.variants = parent?.variants;
    this.mark = parent?.mark;
    this.isExtension = parent?.isExtension ?? false;
    this.setups = parent?.setups ?? [];
    // `Model` itself declares nothing, and must not keep every reloaded class alive.
    if (parent?.parent) parent.children.push(this);
  }

  /**
   * The class that was given the `name` which this class goes by: itself, or the nameless base that `Model.define` made
   * for it.
   */
  get namer(): Definition | undefined {
    if (this.givenName !== undefined) return this;
    const { parent } = this;
    return parent?.givenName !== undefined && parent.label !== undefined && !hasOwnCollection(this)
      ? parent
      : undefined;
  }

  get name(): string {
    if (this.namer?.givenName) return this.namer.givenName;
    if (this.type.name) return this.type.name;
    const collection = this.label ?? this.settings.collection;
    return collection === undefined ? "Model" : (this.#standIn ??= classNameFor(singular(collection)));
  }

  get idField(): Field {
    return this.fields.storedAs("_id") as Field;
  }

  /** The fields of this class and its variants: all that a query may name, and that a role may be kept from. */
  get rowFields(): FieldTable {
    return this.variants?.fieldsOf(this) ?? this.fields;
  }

  get marks(): Marks | undefined {
    return this.variants?.marksOf(this);
  }

  /** This class, or the variant of it that a stored row's discriminator names. */
  classOfRow(row: Document): Definition {
    return this.variants?.classFor(this, row[this.variants.field.key]) ?? this;
  }

  /** Like `classOfRow`, for values under their declared names. */
  classOfValues(values: Document): Definition {
    return this.variants?.classFor(this, values[this.variants.field.name]) ?? this;
  }

  get isModel(): boolean {
    return typeof this.form === "object";
  }

  /** Whether keys that are not declared may be written. */
  get open(): boolean {
    return this.form === "open";
  }

  /** The default order, in stored names. */
  get sort(): Sort {
    const { sort } = this.settings;
    if (sort.length === 0) return sort;
    for (const [path] of sort) refuseIncomparableAt(this.fields, path, `the sort of ${this.name}`);
    return sort.map(([path, direction]) => [resolvePath(this.fields, path).stored, direction]);
  }

  get hookNames(): string[] {
    return this.inherited("hooks").flatMap(({ name }) => name ?? []);
  }

  get target(): Target {
    const { collection, database: home } = this.settings;
    if (collection === undefined) return nowhere(this);
    if (this.#target?.collection !== collection || this.#target.home !== home)
      this.#target = { collection, home, definition: this };
    return this.#target;
  }

  /** A model's own handle. It never begins a pin, so sharing it is safe. */
  get source(): Source {
    const { target } = this;
    if (this.#source?.target !== target) this.#source = (this.form as ModelLayer).sourceAtHome(target);
    return this.#source;
  }

  /** The declarations of this class and its ancestors, the ancestors' first. */
  inherited<K extends "hooks" | "rules" | "afterLoad" | "embeddings">(kind: K): Definition[K] {
    const older = this.parent?.inherited(kind);
    if (!older?.length) return this[kind];
    if (this[kind].length === 0) return older;
    const all = kind === "hooks" ? this.hooks.reduce(withHook, older as readonly Hook[]) : [...older, ...this[kind]];
    return all as Definition[K];
  }

  /** This class, and the subclasses that have copied from it already. */
  family(): Definition[] {
    return [this, ...this.children.flatMap((child) => child.family())];
  }
}

/** The target of a class with no collection. It fails when it is used, so that each call reports that in its own way. */
function nowhere(definition: Definition): Target {
  return {
    home: definition.settings.database,
    definition,
    get collection(): string {
      throw new ConfigError(
        `${definition.name} has no collection. Extend Model.define("name", fields), or call this.collection("name") in a static block.`,
      );
    },
  };
}

/** A hook with the same name, kind and event is replaced where it stands. */
export function withHook(hooks: readonly Hook[], hook: Hook): readonly Hook[] {
  const key = hookKey(hook);
  const place = key === undefined ? -1 : hooks.findIndex((other) => hookKey(other) === key);
  return place < 0 ? [...hooks, hook] : hooks.with(place, hook);
}

export function definitionIn({ target }: Pick<Source, "target">): Definition | undefined {
  return target.definition as Definition | undefined;
}

/** Nothing where there is no class, or the current role may do everything with it. */
export function accessAt(source: Source): Access | undefined {
  const definition = definitionIn(source);
  return definition && accessOf(definition.rowFields, source.handle.configuration);
}

export function hasOwnCollection({ settings, parent }: Definition): boolean {
  return settings.collection !== parent?.settings.collection || settings.database !== parent?.settings.database;
}
