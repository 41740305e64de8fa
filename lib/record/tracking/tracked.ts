import { type Document, ObjectId } from "mongodb";
import { isAcrossTenants } from "../../behaviors/tenants/tenant";
import { keepingDatabase } from "../../operation/databases";
import type { Source } from "../../operation/operation";
import type { Latch } from "../../pool/latch";
import { coverage, type Projection } from "../../query/projection";
import type { Query } from "../../query/query";
import { type Showing, withoutAbsent, withShownDefaults } from "../../schema/absent-values";
import { type Access, accessOf } from "../../schema/access/access";
import { withUnreadable } from "../../schema/access/unreadable";
import { Views } from "../../schema/access/view";
import { defaultsForNew } from "../../schema/defaults";
import { type Field, holdsCustom } from "../../schema/field";
import { castValue, isPresented, LENIENT, presented, toLive, toStored } from "../../schema/values";
import type { LeanOptions } from "../../types/plain";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { Identities } from "../../values/identities";
import { getOwn, hasChildren, isContainer, put } from "../../values/objects";
import type { Definition } from "../definition/definition";
import { defaultsForAssigned, noteLoaded } from "../mongoose/assigned";
import { dropUndefinedKeys } from "../unselected/given";
import { watchEdits } from "./hook-edits";
import { newIdFor } from "./new-id";

/** How an object came to be stored or loaded. All the rows of one query share it. */
export interface Origin extends Projection {
  readonly source: Source;
  /** The virtuals that the query named. */
  readonly virtuals?: readonly string[];
  /** The paths that the query named, which a reload loads again although they have `select: false`. */
  readonly withFields?: readonly string[] | undefined;
  /** The properties that hold what the query worked out: a search's relevance, a distance or a count. */
  readonly added?: readonly string[];
  /** An object from a query that included soft-deleted rows can be saved and reloaded while it is soft-deleted. */
  readonly deleted?: "with";
  readonly isAcrossTenants?: boolean;
}

/** What the current role cannot read counts as not loaded. */
export function originOf(
  definition: Definition,
  source: Source,
  { fields, omit, slices, deleted }: Projection & Pick<Query, "deleted">,
  virtuals?: readonly string[],
): Origin {
  const unreadable = accessOf(definition.rowFields, source.handle.configuration)?.unreadable.map(({ path }) => path);
  return {
    source: keepingDatabase(source),
    fields,
    omit: unreadable ? [...omit, ...unreadable] : omit,
    slices,
    virtuals,
    deleted: deleted && "with",
    isAcrossTenants: isAcrossTenants(source.context),
  };
}

/** A relation's rows, and the key for which they were loaded. */
export interface Preload {
  readonly key: unknown;
  readonly rows: unknown;
  /** The options of the relation's own `lean`, while its rows wait for their owner to be made plain. */
  readonly lean?: LeanOptions;
}

/** An insert whose outcome is unknown. */
export interface UnconfirmedInsert {
  readonly source: Source;
  /** Looks for the row, and leaves the object either stored or new. */
  confirm(): Promise<void>;
  /** Leaves the object new, without looking. */
  forget(): void;
}

/** The record of one tracked object. Loading only keeps the row: a value is copied out of it when it is first read. */
export class Tracked {
  /** The live values that were read or set, by declared name. */
  values: Document | undefined = undefined;

  /** The model's instance, which its embedded instances lead back to. */
  instance: object | undefined = undefined;
  /** True once `values` has every field, so that a field that is missing there was deleted. */
  whole = false;
  related: Map<string, Preload> | undefined = undefined;
  /** The save that is under way. */
  saving: Latch | undefined = undefined;
  /** What a new instance got from defaults, in the fields that have access levels. */
  presets: Document | undefined = undefined;
  /** The id that was generated here for the object. */
  generatedId: unknown = undefined;
  /** The rows that writes with an unknown outcome may have left, the latest last. */
  unconfirmed: readonly Document[] | undefined = undefined;
  unconfirmedInsert: UnconfirmedInsert | undefined = undefined;
  removed = false;
  #identities: Identities | undefined;
  #views: Views | undefined;
  /** The fields that were assigned `undefined`, each with the snapshot of that time. */
  #cleared: Map<Field, Document> | undefined;

  constructor(
    readonly definition: Definition,
    /** The row as the server has it. A new object has none. */
    public snapshot?: Document,
    public origin?: Origin,
  ) {}

  get source(): Source {
    return this.origin?.source ?? this.unconfirmedInsert?.source ?? this.definition.source;
  }

  get access(): Access | undefined {
    const { definition, origin } = this;
    return accessOf(definition.fields, origin ? origin.source.handle.configuration : definition.settings.database);
  }

  get identities(): Identities {
    return (this.#identities ??= new Identities());
  }

  get id(): unknown {
    return this.read(this.definition.idField) ?? undefined;
  }

  /** The record of a second object for the same row, with the same unsaved edits. */
  copy(instance: object): Tracked {
    const { presets, generatedId, unconfirmed, removed, identities } = this;
    const copy = new Tracked(this.definition, this.snapshot, this.origin);
    // Their items come from one snapshot, and so are known by the same identities.
    copy.#identities = identities;
    copy.#cleared = this.#cleared && new Map(this.#cleared);
    copy.instance = instance;
    for (const field of this.definition.fields.list)
      if (this.touched(field)) copy.place(field, copyValue(this.read(field), identities, field.name));
    copy.related = this.related && new Map(this.related);
    return Object.assign(copy, { presets, generatedId, unconfirmed, removed });
  }

  /** Gives the object an id, if it has none and an id can be generated. */
  ensureId(source: Source): unknown {
    const id = this.id === undefined ? newIdFor(this.definition, source) : undefined;
    if (id !== undefined) this.place(this.definition.idField, (this.generatedId = id));
    return this.id;
  }

  /** Like `ensureId`, where no configuration may be there yet. */
  ensureObjectId(): void {
    const { idField } = this.definition;
    if (this.id === undefined && idField.kind === "objectId" && !idField.custom)
      this.place(idField, (this.generatedId = new ObjectId()));
  }

  /** True when the field was read or set, and so may differ from the snapshot. */
  touched(field: Field): boolean {
    return this.whole || (this.values !== undefined && Object.hasOwn(this.values, field.name));
  }

  /** Tells a field that was assigned `undefined` from one that was only not loaded. */
  wasCleared(field: Field): boolean {
    return this.snapshot !== undefined && this.#cleared?.get(field) === this.snapshot;
  }

  read(field: Field): unknown {
    const { values } = this;
    if (values !== undefined && Object.hasOwn(values, field.name)) return values[field.name];
    if (this.whole) return undefined;
    const value = this.load(field, this.instance);
    return typeof value === "object" ? ((this.values ??= {})[field.name] = value) : value;
  }

  /** Copies the value, unless `keep` asks for the very object. */
  write(field: Field, value: unknown, keep = false): void {
    const { access, snapshot } = this;
    if (value === undefined && snapshot) (this.#cleared ??= new Map()).set(field, snapshot);
    if (!hasChildren(value) && !access) return this.place(field, castValue(field, copyValue(value)));
    const { identities } = this;
    const before = holdsCustom(field) && !this.touched(field) ? this.was(field) : this.read(field);
    const given = castValue(field, keep ? value : copyValue(value, identities, field.name), before, identities);
    if (snapshot && this.definition.rowFields.unselected.length > 0) dropUndefinedKeys(given);
    // The value now counts as an assigned array, even if it is the array that was there.
    identities.forget(given);
    this.place(field, access ? withUnreadable(access, { field, value: given, before }, identities) : given);
    // The methods of an embedded instance count on its defaults. Under a role the defaults wait for the save, or they
    // would pass for the role's writes.
    if (!access && this.instance && isPresented(field)) this.defaultsIn(field, this.read(field), this.instance);
  }

  /** Sets a live value that is already this object's own. */
  place(field: Field, given: unknown): void {
    const value = typeof given === "object" ? this.#presented(field, given) : given;
    if (this.whole) put(this.values as Document, field.name, value);
    else (this.values ??= {})[field.name] = value;
  }

  #presented(field: Field, value: unknown): unknown {
    return isPresented(field) ? presented(field, value, this.instance, this.identities) : value;
  }

  /** A live copy of a field's stored value. It is plain data, unless it is for a `holder`. */
  load(field: Field, holder?: object, lenient = false): unknown {
    const live = this.#loadStored(field, holder, lenient);
    if (!this.definition.settings.mongoose || this.origin === undefined) return live;
    const shown = withShownDefaults(field, live, field.key, this.#showing());
    const value = holder ? presented(field, shown, holder, this.identities) : shown;
    noteLoaded(field, value);
    return value;
  }

  #loadStored(field: Field, holder: object | undefined, lenient: boolean): unknown {
    const stored = this.snapshot && getOwn(this.snapshot, field.key);
    if (stored === undefined) return undefined;
    if (isContainer(stored)) return toLive(field, stored, { identities: this.identities, holder, lenient });
    return toLive(field, stored, lenient ? LENIENT : undefined);
  }

  /**
   * Like `load`, for a copy to compare an edit with. It never throws, so a value that a user's `load` refuses can be
   * replaced.
   */
  was(field: Field): unknown {
    return this.load(field, undefined, true);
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

  /** What the current role sees of a live value. */
  shown(field: Field, value: unknown): unknown {
    const { access } = this;
    if (access === undefined) return value;
    if (this.#views?.access !== access) this.#views = new Views(access, this.identities);
    return access.hides(field) ? undefined : this.#views.of(field, value);
  }

  /** A field's value as a save would store it. It also casts what was edited in place, or written to `_`. */
  storedValue(field: Field, row = this.snapshot): unknown {
    const before = row && getOwn(row, field.key);
    const live = this.read(field);
    const storing = hasChildren(live)
      ? { identities: this.identities, unreadable: this.snapshot && this.access?.hides }
      : undefined;
    const value = castValue(field, live, this.was(field), storing?.identities);
    if (value !== live) this.place(field, value);
    const stored = toStored(field, value, before, storing);
    const { mongoose } = this.definition.settings;
    if (!mongoose) return stored;
    const sparing = { ...this.#showing(), minimize: mongoose.minimize };
    return withoutAbsent({ field, path: field.key, stored, before }, row !== undefined, sparing);
  }

  #showing(): Showing {
    const { origin, identities } = this;
    return { identities, isLoaded: (path) => origin !== undefined && coverage(origin, path) !== "none" };
  }

  /** The row that a save would leave. All in `before` that was not edited, declared or not, is as it was. */
  row(before = this.snapshot): Document {
    const row: Document = { ...before };
    for (const field of this.definition.fields.list)
      if (field.stored !== false && this.touched(field)) put(row, field.key, this.storedValue(field, before));
    return row;
  }

  /** Fills in the defaults of the objects that were put in since the snapshot. Returns functions that undo this. */
  fillDefaults(self: object): (() => void)[] {
    return this.definition.fields.withInnerDefaults.flatMap((field) => {
      if (isPresented(field) && this.touched(field)) this.place(field, this.read(field));
      const value = this.touched(field) ? this.read(field) : undefined;
      if (value === undefined) return [];
      const filled = this.defaultsIn(field, value, self);
      if (!this.definition.settings.mongoose) return filled;
      return [...filled, ...defaultsForAssigned(field, value, field.key, { self, projection: this.origin })];
    });
  }

  /**
   * Call this before the hooks, and its result after them. That second call returns a function that undoes the hooks'
   * edits.
   */
  watchEdits(): () => () => void {
    return watchEdits(this);
  }

  protected defaultsIn(field: Field, value: unknown, self: object): (() => void)[] {
    const filling = { identities: this.identities, self, projection: this.origin };
    return defaultsForNew({ field, value, before: this.was(field) }, field.key, filling);
  }

  /**
   * Makes `written` the snapshot, and takes from it the values that are not as they were `sent`. Returns a function
   * that undoes this.
   */
  settle(sent: Document, written: Document, origin: Origin | undefined): () => void {
    const { snapshot, origin: oldOrigin, unconfirmed } = this;
    const row = isShallowCopy(written, sent) ? sent : { ...written };
    const taken: [Field, unknown][] = [];
    for (const field of row === sent ? [] : this.definition.fields.list) {
      const value = getOwn(sent, field.key);
      // Only what was sent is known to be the same arrays and items as the live values.
      if (isSame(value, getOwn(written, field.key))) put(row, field.key, value);
      else if (field.stored !== false) taken.push([field, this.read(field)]);
    }
    this.snapshot = row;
    this.origin = origin;
    this.unconfirmed = undefined;
    for (const [field] of taken) this.place(field, this.was(field));
    return () => {
      Object.assign(this, { snapshot, origin: oldOrigin, unconfirmed });
      for (const [field, value] of taken) this.place(field, value);
    };
  }
}

function isShallowCopy(copy: Document, row: Document): boolean {
  if (copy === row) return true;
  const keys = Object.keys(copy);
  return keys.length === Object.keys(row).length && keys.every((key) => copy[key] === row[key]);
}
