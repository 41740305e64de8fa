import type { Document } from "mongodb";
import type { Source } from "../../database/target";
import type { Projection } from "../../query/projection";
import { accessOf, type Access } from "../../schema/access/access";
import { withUnreadable } from "../../schema/access/unreadable";
import { Views } from "../../schema/access/view";
import type { Field } from "../../schema/field";
import { castValue, toLive } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { Identities } from "../../values/identities";
import { getOwn, isContainer, put } from "../../values/objects";
import type { Definition } from "../definition";

/** How an instance came to be stored or loaded. All the rows of one query share it. */
export interface Origin extends Projection {
  readonly source: Source;
  /** The virtuals that the query named. */
  readonly virtuals?: readonly string[];
}

/** What the current role cannot read counts as not loaded. */
export function originOf(
  definition: Definition,
  { db, handle, target }: Source,
  { fields, omit }: Projection,
  virtuals?: readonly string[],
): Origin {
  const unreadable = accessOf(definition.fields, handle.configuration)?.unreadable.map(({ path }) => path);
  return { source: { db, handle, target }, fields, omit: unreadable ? [...omit, ...unreadable] : omit, virtuals };
}

/** A relation's rows, and the key for which they were loaded. */
export interface Preload {
  readonly key: unknown;
  readonly rows: unknown;
}

/** All that an instance is. Loading only keeps the row: a value is copied out of it when it is first read. */
export class State {
  /** The values that were read or set, by declared name. */
  values: Document | undefined = undefined;
  /** True once `values` has every field, so that one that is missing there was deleted. */
  whole = false;
  related: Map<string, Preload> | undefined = undefined;
  /** The save that is under way. */
  saving: Promise<unknown> | undefined = undefined;
  /** What a new instance got from defaults, in the fields that have access levels. */
  presets: Document | undefined = undefined;
  ownId: unknown = undefined;
  removed = false;
  #identities: Identities | undefined;
  #views: Views | undefined;

  constructor(
    readonly definition: Definition,
    /** The row as the server has it, which is never edited. A new instance has none. */
    public stored?: Document,
    public origin?: Origin,
  ) {}

  get source(): Source {
    return this.origin?.source ?? this.definition.source;
  }

  get access(): Access | undefined {
    const { definition, origin } = this;
    return accessOf(definition.fields, origin ? origin.source.handle.configuration : definition.settings.database);
  }

  get identities(): Identities {
    return (this.#identities ??= new Identities());
  }

  /** What the current role sees of a live value. */
  shown(field: Field, value: unknown): unknown {
    const { access } = this;
    if (access === undefined) return value;
    if (this.#views?.access !== access) this.#views = new Views(access, this.identities);
    return access.hides(field) ? undefined : this.#views.of(field, value);
  }

  /** True when the field was read or set, and so may differ from the stored row. */
  touched(field: Field): boolean {
    return this.whole || (this.values !== undefined && Object.hasOwn(this.values, field.name));
  }

  read(field: Field): unknown {
    if (this.touched(field)) return getOwn(this.values as Document, field.name);
    const stored = this.stored && getOwn(this.stored, field.key);
    if (stored === undefined || (typeof stored !== "object" && field.kind !== "bigint")) return stored;
    return ((this.values ??= {})[field.name] = this.was(field));
  }

  write(field: Field, value: unknown): void {
    const { access } = this;
    if (!isContainer(value) && !access) return this.place(field, castValue(field, copyValue(value)));
    const { identities } = this;
    const before = this.read(field);
    const given = castValue(field, copyValue(value, identities, field.name), before, identities);
    identities.forget(given);
    this.place(field, access ? withUnreadable(access, { field, value: given, before }, identities) : given);
  }

  /** Sets a live value that is already this instance's own. */
  place(field: Field, value: unknown): void {
    if (this.whole) put(this.values as Document, field.name, value);
    else (this.values ??= {})[field.name] = value;
  }

  /** A live copy of a field's stored value. */
  was(field: Field): unknown {
    const stored = this.stored && getOwn(this.stored, field.key);
    return toLive(field, stored, isContainer(stored) ? { identities: this.identities } : {});
  }

  /** Gives a field its stored value again. */
  revert(field: Field): void {
    this.place(field, this.was(field));
  }

  all(): Document {
    if (!this.whole) {
      const values: Document = {};
      for (const field of this.definition.fields.list) put(values, field.name, this.read(field));
      this.values = values;
      this.whole = true;
    }
    return this.values as Document;
  }
}

let loading: State | undefined;
let peek: (instance: object) => State | undefined;

/** The root of every model. Its state is private, so that spreading or logging an instance cannot show it. */
export class Stateful {
  readonly #state: State;

  static {
    peek = (instance) => (#state in instance ? instance.#state : undefined);
  }

  constructor(create: (type: object) => State) {
    const loaded = loading?.definition.type === new.target ? loading : undefined;
    if (loaded) loading = undefined;
    this.#state = loaded ?? create(new.target);
  }
}

export function stateOf(instance: object): State {
  return peek(instance) as State;
}

export function isInstance(value: unknown): value is Stateful {
  return typeof value === "object" && value !== null && peek(value) !== undefined;
}

/** Runs the class's constructor, so that its own properties are there, but keeps no value that it sets. */
export function hydrate(definition: Definition, row: Document, origin: Origin | undefined): Stateful {
  const state = (loading = new State(definition, row, origin));
  try {
    const instance = new definition.type({ ...row } as never) as Stateful;
    state.values = undefined;
    state.whole = false;
    return instance;
  } finally {
    loading = undefined;
  }
}
