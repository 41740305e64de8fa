import type { Document } from "mongodb";
import type { FieldInfo, FieldKind } from "../types/fields";
import type { Identities } from "../values/identities";
import { childOf } from "../values/objects";
import type { ValidationErrors } from "../values/validation-errors";

/**
 * The behaviour of one type of field. A value has two forms. The live form is what users hold: it has the declared
 * names, and no undeclared keys. The stored form is what the server has. No method receives `null` or `undefined` as its
 * value, but any method may receive a value of the wrong type, and must not lose it.
 */
export interface FieldType {
  readonly kind: FieldKind;
  /** Ends the sentence "It must be …". */
  readonly expected: string;
  readonly item?: Field;
  readonly fields?: FieldTable;
  /** What a Map holds under each key. */
  readonly entry?: Field;
  /** The stored name of the discriminator, for an embedded class with variants. */
  readonly markKey?: string;
  /** The definition of the embedded class that the type stands for. */
  readonly embedded?: object;
  /** Set for `() => Class`. A walk over declarations must not follow its `fields`, which may have no end. */
  readonly recursion?: Recursion;
  /** Set for an object whose declaration says `_id: false`. */
  readonly isIdless?: boolean;
  readonly numeric?: boolean;
  /** The type's lowest stored value. A partial index covers the rows whose value is at least this. */
  readonly least?: unknown;
  /** What `min` and `max` count, where they bound a length. */
  readonly unit?: string;
  /** Set for a type that `fieldType` made. Its `kind` is then the kind of its stored value. */
  readonly custom?: CustomType;
  readonly typeName?: string;
  /** For an object: the same type with a change made to its fields, and to those of each variant. */
  withFields?(this: Field, change: (fields: FieldTable) => FieldTable): FieldType;
  /** What `min` and `max` bound. */
  sizeOf?(live: unknown): number | bigint | Date;
  /** Converts input to a live value, or returns `undefined` if it does not suit the type. It leaves children alone. */
  cast(given: unknown): unknown;
  /** Converts a filter's value to the stored form, or returns `undefined` if it does not suit the type. */
  operand(this: Field, given: unknown, path: string): unknown;
  /** Checks what is inside a value of this type. */
  check(this: Field, live: unknown, path: string, checking: Checking): void;
  /** Checks the rules that compare a value with the previous value. A new row has no previous value. */
  checkEdit?(this: Field, live: unknown, before: unknown, path: string, checking: Checking): void;
  /** Turns plain data into the Map or embedded instance that users hold. `holder` is the instance around the value. */
  present?(this: Field, live: unknown, holder: object | undefined): unknown;
  load(this: Field, stored: unknown, loading: Loading): unknown;
  /** Whether a live value is unedited, compared with a stored value. */
  equal(this: Field, live: unknown, stored: unknown): boolean;
  /** Returns the stored form. `before` is the present stored value, whose unedited children are reused. */
  store(this: Field, live: unknown, before: unknown, storing: Storing): unknown;
  /** Tells `differ` how to get from one stored value to another. Either may be missing. */
  diff(this: Field, differ: Differ, path: string, before: unknown, after: unknown): void;
  /** Lists a live value's declared children, each paired with its counterpart in `before`. Either may be missing. */
  children(this: Field, live: unknown, before?: unknown, identities?: Identities): Child[];
  json(this: Field, live: unknown, tag: Tag | undefined, inner: ToJson): unknown;
  /** The keywords of `$jsonSchema` for a value that is there. */
  jsonSchema(this: Field): Document;
}

export interface Recursion {
  /** The same object wherever the same class is named. */
  readonly of: { readonly name: string };
  /** The fields of the class, and those of each of its variants. */
  tables(): readonly FieldTable[];
}

/** What the rest of the library needs to know of a type that `fieldType` made. */
export interface CustomType {
  /** False if equal values may be stored differently, so that the server cannot compare them. */
  readonly comparable: boolean;
  /** The built-in type that its values are stored as. */
  readonly stored: Field;
  /** Says why `cast` refuses a value. */
  refusalOf(given: unknown): Refusal;
  /** A live value as text, for an id or a message. */
  textOf(live: unknown): string;
}

export interface Refusal {
  readonly message: string;
  /** What the user's `cast` threw. */
  readonly cause?: unknown;
}

export interface Child extends Edit {
  /** The child's key or position in the live value. It is `undefined` for a child that only `before` has. */
  readonly at: string | number | undefined;
}

export interface Checking {
  readonly errors: ValidationErrors;
  /** Leaves out the rules, and checks the types alone. */
  readonly typesOnly?: boolean;
  /** The `this` of a validator. */
  readonly self?: object;
  /** What a conditional `required` is asked about, where there is no `self`. */
  readonly row?: object;
  /** True for a path that is absent only because it was not loaded. */
  readonly unloaded?: (path: string) => boolean;
  /** True for a path whose stored value stays, and so is not this write's to answer for. */
  readonly isKept?: (path: string) => boolean;
  /** The values that are `unloaded` are yet to be worked out, so no rule can judge the objects around them. */
  readonly computing?: boolean;
  /** Makes each call of a user's function, where the row is known only in part. It gives `undefined` for "cannot say". */
  readonly consult?: (code: object, call: () => unknown) => unknown;
}

export interface Loading {
  readonly identities?: Identities;
  /** Keeps the keys that are not declared too. */
  readonly undeclared?: boolean;
  /** The instance that the value is for. If set, loading also does the work of `presented`, in the same walk. */
  readonly holder?: object;
  /** The value is only compared, so a stored value that a user's `load` throws on is kept as it is. */
  readonly lenient?: boolean;
}

export interface Storing {
  readonly identities?: Identities;
  /** True for the fields whose stored value is to stay, although the live object lacks it. */
  readonly unreadable?: (field: Field) => boolean;
}

/** The ways in which a value can be written. */
export interface Differ {
  whole(path: string, after: unknown, before?: unknown): void;
  /** Writes an embedded copy whole. The copy is refilled from its original, so unloaded fields are not lost. */
  copy(path: string, after: unknown): void;
  byKeys(field: Field, path: string, before: unknown, after: unknown): void;
  byItems(item: Field, path: string, before: unknown, after: unknown): void;
}

/** With no field, the value is one that no declaration covers. */
export type ToJson = (field: Field | undefined, value: unknown, tag?: Tag) => unknown;

/** One tag, or any of several. */
export type Tag = string | readonly string[];

export function isTagged({ tags }: { readonly tags?: readonly string[] }, tag: Tag): boolean {
  return !!tags?.some((one) => (typeof tag === "string" ? one === tag : tag.includes(one)));
}

/** A type, with the options and the name that it was declared with. */
export interface Field extends FieldType, Omit<FieldInfo, "item" | "fields" | "entry"> {
  /** All of `trim`, `lowercase`, `uppercase` and `normalize`, for a value that was cast. */
  readonly normalizer?: (value: unknown) => unknown;
  /** The function that was given as `required`. */
  readonly requiredIf?: (row: object) => unknown;
  /** For a field that unites the fields of several variants: each variant's declaration. */
  readonly declarations?: readonly Field[];
}

/** What a table that unites variants was made of. */
export interface Variety {
  /** The discriminator, whose value is the variant's mark. */
  readonly field: Field;
  readonly base: FieldTable;
  readonly byMark: ReadonlyMap<unknown, FieldTable>;
}

/** The fields of a row or of a nested object, in the order they were declared. */
export class FieldTable {
  readonly list: readonly Field[];
  readonly #byName: ReadonlyMap<string, Field>;
  readonly #byKey: ReadonlyMap<string, Field>;
  #withInnerDefaults: readonly Field[] | undefined;
  #hasVariants: boolean | undefined;
  #immutable: readonly PlacedField[] | undefined;
  #unselected: readonly string[] | undefined;
  #withConditions: readonly Field[] | undefined;

  constructor(
    fields: readonly Field[],
    readonly variety?: Variety,
  ) {
    this.#byName = new Map(fields.map((field) => [field.name, field]));
    this.list = [...this.#byName.values()];
    this.#byKey = new Map(this.list.map((field) => [field.key, field]));
  }

  /** The fields that hold objects with defaults of their own. */
  get withInnerDefaults(): readonly Field[] {
    return (this.#withInnerDefaults ??= this.list.filter(hasInnerDefaults));
  }

  /** The immutable fields, at every depth. */
  get immutable(): readonly PlacedField[] {
    return (this.#immutable ??= allFields(this).filter(({ field }) => field.immutable));
  }

  /** The stored paths of the fields with `select: false`, at every depth. */
  get unselected(): readonly string[] {
    return (this.#unselected ??= unselectedPaths(this));
  }

  /** The fields that are required on a condition, or hold such a field. */
  get withConditions(): readonly Field[] {
    return (this.#withConditions ??= this.list.filter(holdsCondition));
  }

  /** Whether it unites variants, or a table at any depth does. */
  get hasVariants(): boolean {
    return (this.#hasVariants ??=
      !!this.variety || this.list.some((field) => anyWithin(field, ({ fields }) => !!fields?.variety)));
  }

  get names(): string[] {
    return [...this.#byName.keys()];
  }

  named(name: string): Field | undefined {
    return this.#byName.get(name);
  }

  storedAs(key: string): Field | undefined {
    return this.#byKey.get(key);
  }

  with(field: Field): FieldTable {
    return this.changed((list) => [...list, field]);
  }

  /** The table with the same change made to its list, and to that of each variant. */
  changed(change: (list: readonly Field[]) => Field[]): FieldTable {
    return new FieldTable(
      change(this.list),
      this.variety && eachVariant(this.variety, (table) => table.changed(change)),
    );
  }

  /** The fields of the variant whose mark an object has, under its declared name or its stored one. */
  ofVariant(object: unknown, by: "name" | "key"): FieldTable {
    const { variety } = this;
    return variety?.byMark.get(childOf(object, variety.field[by])) ?? this;
  }
}

export function eachVariant({ field, base, byMark }: Variety, map: (table: FieldTable) => FieldTable): Variety {
  return { field, base: map(base), byMark: new Map(Array.from(byMark, ([mark, table]) => [mark, map(table)])) };
}

/** The fields of a nested object, or of the objects in an array. */
export function innerFields(field: Field): FieldTable | undefined {
  return field.item ? innerFields(field.item) : field.fields;
}

/** Like `innerFields`, but gives nothing for `() => Class`. */
function finiteFields(field: Field): FieldTable | undefined {
  if (field.item) return finiteFields(field.item);
  return field.recursion ? undefined : field.fields;
}

export interface PlacedField {
  readonly field: Field;
  /** Stored names, with no array positions. */
  readonly path: string;
  readonly inArray: boolean;
}

/** Every stored field at every depth, each before its children. It does not go into `() => Class`. */
export function allFields(table: FieldTable, prefix = "", inArray = false): PlacedField[] {
  return table.list.flatMap((field) => {
    if (field.stored === false) return [];
    const path = prefix + field.key;
    const inner = finiteFields(field);
    const inside = inner && allFields(inner, `${path}.`, inArray || field.kind === "array");
    return [{ field, path, inArray }, ...(inside ?? [])];
  });
}

/** Variants that give one name different types each have their own fields inside it. */
function unselectedPaths(table: FieldTable, prefix = ""): string[] {
  const paths = table.list.flatMap((field) => {
    const path = prefix + field.key;
    const inner = (field.declarations ?? [field]).flatMap((one) => finiteFields(one) ?? []);
    return [...(field.select === false ? [path] : []), ...inner.flatMap((one) => unselectedPaths(one, `${path}.`))];
  });
  return [...new Set(paths)];
}

/** `entered` has the classes that were reached by `() => Class`, each of which is looked into once. */
export function anyWithin(field: Field, test: (field: Field) => boolean, entered?: Set<object>): boolean {
  if (test(field)) return true;
  const { item, entry, fields, recursion, declarations } = field;
  const each = item ?? entry;
  if (!(each ?? fields ?? declarations)) return false;
  const seen = entered ?? new Set();
  const isIn = (one: Field): boolean => anyWithin(one, test, seen);
  if (declarations?.some(isIn)) return true;
  if (recursion === undefined) return (each ? [each] : (fields?.list ?? [])).some(isIn);
  if (seen.has(recursion.of)) return false;
  seen.add(recursion.of);
  return recursion.tables().some(({ list }) => list.some(isIn));
}

/** Returns a memoized `anyWithin`, for a test that runs on every value. */
export function asking(test: (field: Field) => boolean): (field: Field) => boolean {
  const answers = new WeakMap<Field, boolean>();
  return (field) => {
    if (!(field.item ?? field.entry ?? field.fields ?? field.declarations)) return test(field);
    let answer = answers.get(field);
    if (answer === undefined) {
      // A test that asks this question itself comes back here, in a class that contains itself.
      answers.set(field, false);
      answers.set(field, (answer = anyWithin(field, test)));
    }
    return answer;
  };
}

export const holdsCondition = asking(({ requiredIf }) => requiredIf !== undefined);

export const holdsCustom = asking(({ custom }) => custom !== undefined);

/** The field as the server sees it: a user's type gives way to the built-in type that it is stored as. */
export function asStored(field: Field): Field {
  return field.custom?.stored ?? field;
}

/** A field's value as it is now, and as it was. */
export interface Edit {
  readonly field: Field;
  readonly value: unknown;
  readonly before: unknown;
}

export function takesObjectIds({ kind }: Field): boolean {
  return kind === "objectId" || kind === "any";
}

export function isEmbedded({ present, fields }: Field): boolean {
  return present !== undefined && fields !== undefined;
}

/** A variant has at least its mark as a default. */
export function hasInnerDefaults(field: Field): boolean {
  return anyWithin(field, (inner) => inner.markKey !== undefined || (inner !== field && inner.default !== undefined));
}
