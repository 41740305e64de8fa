import type { Document } from "mongodb";
import { hookKey, type Hook } from "../behaviors/hook-list";
import type { Stamps } from "../behaviors/timestamps";
import { defaultName } from "../config/registry";
import { Database, sourceOf } from "../database/database";
import type { Index } from "../database/index-request";
import type { Operation, Request, Result } from "../database/operation";
import type { Next } from "../database/steps";
import { resolveTarget, type Mapper, type Source, type Target } from "../database/target";
import { ConfigError } from "../errors";
import { Handle } from "../pool/handle";
import type { Query } from "../query/query";
import type { Sort } from "../query/sort";
import type { Field, FieldTable } from "../schema/field";
import type { PendingCheck } from "../schema/updates/operators";
import { classNameFor, singular } from "./names";

export type Constructor = new (...args: never[]) => object;

export interface Virtual {
  readonly needs: readonly string[];
  readonly hidden?: boolean;
  readonly tags?: readonly string[];
}

export interface Settings {
  readonly collection?: string;
  /** Counts up with each class that is given a collection, so that a reloaded one is known to be the newer. */
  readonly generation?: number;
  readonly database?: string;
  readonly timestamps?: Stamps;
  readonly versioned?: boolean;
  readonly lock?: boolean;
  readonly sort: Sort;
  readonly perPage?: number;
  readonly indexes: readonly Index[];
  readonly viewOn?: string;
  readonly pipeline?: Document[];
}

/** What differs between models and users' own classes: how their objects are made, and where their values are. */
export interface Form {
  readonly isModel: boolean;
  /** Whether keys that are not declared may be written. */
  readonly open: boolean;
  idOf(definition: Definition, instance: object): unknown;
  admit(definition: Definition, items: readonly unknown[]): Pick<Request, "documents" | "ownIds" | "instances">;
  /** The whole row that a caller gave to replace another. */
  replacement(
    definition: Definition,
    given: object,
  ): { document: Document; instance?: object; checks?: readonly PendingCheck[] };
  /** Prepares the values in a filter or an update for the fields' casts. */
  encode(document: Document, use: "filter" | "change"): Document;
  insert(definition: Definition, operation: Operation, next: Next): Promise<Result>;
  load(definition: Definition, operation: Operation, next: Next): Promise<Result>;
  save(definition: Definition, source: Source, query: Query, item: unknown): Promise<unknown>;
}

declare module "../database/operation" {
  interface Request {
    /** The objects that an insert stores, or the one that a replacement does. */
    readonly instances?: readonly object[];
    /** A write that an instance makes of itself, whose values and access were checked there. */
    readonly checked?: boolean;
  }
}

export interface ClassMapper extends Mapper {
  readonly definition: Definition;
}

/** All that one class has declared. It starts as a copy of its parent's, which it never changes. */
export class Definition {
  settings: Settings;
  fields: FieldTable;
  readonly virtuals: Map<string, Virtual>;
  readonly children: Definition[] = [];
  /** This class's own. Those of its ancestors are looked up when they are needed, so that late ones count. */
  hooks: readonly Hook[] = [];
  rules: readonly ((instance: never, check: never) => unknown)[] = [];
  afterLoad: readonly ((document: Document) => unknown)[] = [];
  readonly scopes = new Set<string>();
  mapper: ClassMapper | undefined;
  /** The collection that a nameless class is being defined for. */
  label: string | undefined;
  /** Whether the class's own properties and getters have been looked at since its last declaration. */
  inspected = false;
  /** The fields that have no setter of the user's, and so can be written with no slow call by name. */
  withoutSetter: ReadonlyMap<string, Field> = new Map();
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
    // `Model` itself declares nothing, and must not keep every reloaded class alive.
    if (parent?.parent) parent.children.push(this);
  }

  get name(): string {
    if (this.type.name) return this.type.name;
    const collection = this.label ?? this.settings.collection;
    return collection === undefined ? "Model" : (this.#standIn ??= classNameFor(singular(collection)));
  }

  get idField(): Field {
    return this.fields.storedAs("_id") as Field;
  }

  /** The class's own handle. It never begins a pin, so sharing it is safe. */
  get source(): Source {
    const { collection, database } = this.settings;
    if (collection === undefined) return sourceOf(new Database(new Handle(database)), nowhere(this));
    if (this.#source && this.#source.target.collection === collection && this.#source.target.home === database)
      return this.#source;
    return (this.#source = sourceOf(new Database(new Handle(database)), resolveTarget(this.type)));
  }

  /** Reaches this class the way that a related one was reached, unless it lives in another database. */
  sourceBeside({ db, handle }: Source, relative: Definition | undefined): Source {
    const { source } = this;
    const { database } = this.settings;
    const together =
      (relative !== undefined && relative.settings.database === database) ||
      (handle.configuration ?? defaultName()) === (database ?? defaultName());
    return together ? { db, handle, target: source.target } : source;
  }

  /** The ancestors' first. */
  inherited<K extends "hooks" | "rules" | "afterLoad">(kind: K): Definition[K] {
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
function nowhere({ name, mapper }: Definition): Target {
  return {
    mapper,
    get collection(): string {
      throw new ConfigError(
        `${name} has no collection. Extend Model.define("name", fields), or call this.collection("name") in a static block.`,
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

/** Nothing for a value that is not a class. A class that is no target is an error. */
export function definitionOfClass(type: unknown): Definition | undefined {
  return typeof type === "function" ? definitionIn({ target: resolveTarget(type) }) : undefined;
}

export function definitionIn({ target }: Pick<Source, "target">): Definition | undefined {
  return (target.mapper as ClassMapper | undefined)?.definition;
}
