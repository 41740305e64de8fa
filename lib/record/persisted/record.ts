import attempt from "lodash/attempt";
import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import type { Source } from "../../operation/operation";
import { completeRow } from "../../schema/defaults";
import { ANYTHING } from "../../schema/types/any";
import { liveObject, storedObject } from "../../schema/types/object";
import { toStored } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import type { Identities } from "../../values/identities";
import { getOwn, isError, keysOf, put } from "../../values/objects";
import type { Definition } from "../definition/definition";
import { idOf } from "../tracking/instance";
import { newIdFor } from "../tracking/new-id";
import { type Origin, Tracked } from "../tracking/tracked";
import { type Registered, registeredFor } from "./classes";
import { fill, propertiesIn, type Resolver, UNRESOLVED } from "./decode";
import { Encoder, type ReferenceIds } from "./encode";
import { CLASS_NAME, ENTRIES } from "./format";

const records = new WeakMap<object, PersistedRecord>();

/** The record is kept beside the object, which knows nothing of it. */
export function persistedRecordOf(definition: Definition, object: object): PersistedRecord {
  let record = records.get(object);
  if (record?.definition !== definition) {
    // A class that is given to `persist` again keeps what is known of its objects' rows.
    const older = record?.definition.settings.collection === definition.settings.collection ? record : undefined;
    records.set(object, (record = new PersistedRecord(definition, object, older?.snapshot, older?.origin)));
  }
  return record;
}

/** The record of an object of a persisted class. Its values are the object's properties, as they were last captured. */
export class PersistedRecord extends Tracked {
  #referenceIds: ReferenceIds | undefined;

  constructor(
    definition: Definition,
    readonly object: Document,
    snapshot?: Document,
    origin?: Origin,
  ) {
    super(definition, snapshot, origin);
  }

  override get id(): unknown {
    return idOf(this.definition, this.object);
  }

  /** True while the object's id was generated here, and no row has it yet. */
  get isFresh(): boolean {
    return this.snapshot === undefined && this.generatedId !== undefined && isSame(this.generatedId, this.id);
  }

  override ensureId(source: Source): unknown {
    const { idField, name } = this.definition;
    if (this.id !== undefined) return this.id;
    const id = newIdFor(this.definition, source);
    if (id !== undefined && Reflect.set(this.object, idField.name, id)) return (this.generatedId = id);
    throw new QueryError(
      `This ${name} has no "${idField.name}", and cannot be given an ObjectId there. Set it before you save.`,
    );
  }

  /** Reads the object's properties. `referenceIds` knows the ids of the objects that it refers to. */
  capture(referenceIds?: ReferenceIds): void {
    this.#referenceIds = referenceIds;
    this.values = valuesOf(this.definition, this.object, referenceIds, this.identities);
    this.whole = true;
  }

  /** The defaults go to the object itself. Top-level defaults apply only to a new row. */
  override fillDefaults(): (() => void)[] {
    const { definition, object } = this;
    if (definition.open) {
      // A hook may have edited the object since it was read.
      if (definition.hooks.length > 0) this.capture(this.#referenceIds);
      return [];
    }
    const undo = definition.fields.withInnerDefaults.flatMap((field) =>
      this.defaultsIn(field, object[field.name], object),
    );
    const values =
      this.snapshot === undefined && !this.replaces ? completeRow(definition.fields, this.all(), object) : {};
    for (const [name, value] of Object.entries(values)) object[name] ??= copyValue(value);
    this.capture(this.#referenceIds);
    return undo;
  }

  override watchEdits(): () => () => void {
    const { object, definition } = this;
    const encoded = (): Document => valuesOf(definition, object, this.#referenceIds);
    const [held, before] = [{ ...object }, encoded()];
    return () => {
      const after = { ...object };
      // An object that has no id yet cannot be encoded, and the save has failed for that very reason.
      const edited = attempt(encoded);
      const made: Document = isError(edited) ? before : edited;
      return () => {
        for (const key of keysOf(held, after).filter((one) => object[one] === after[one])) {
          if (held[key] !== after[key]) put(object, key, held[key]);
          else if (!isSame(before[key], made[key])) fill(object, [[key, before[key]]], UNRESOLVED);
        }
      };
    };
  }

  /** Set for the save of an object with an id of the user's, whose row may be there already. */
  replaces = false;

  override row(before = this.snapshot): Document {
    const { definition, identities, snapshot } = this;
    const row = definition.open
      ? (toStored(ANYTHING, openRow(definition, this.all(), before), before, { identities }) as Document)
      : super.row(before);
    if (snapshot === undefined || before !== snapshot) return row;
    const differing = keysOf(snapshot, row).filter((key) => !isSame(getOwn(snapshot, key), getOwn(row, key)));
    // What another program stored may be encoded differently here, although nobody has changed it.
    const untouched = differing.length > 0 ? untouchedRow(definition, snapshot) : {};
    for (const key of differing)
      if (isSame(getOwn(untouched, key), getOwn(row, key))) put(row, key, getOwn(snapshot, key));
    return row;
  }

  /** The object takes nothing from hooks or timestamps, so its snapshot leaves out their edits too. */
  override settle(sent: Document, _written: Document, origin: Origin | undefined): () => void {
    return super.settle(sent, sent, origin);
  }
}

/** An object's values, encoded, under their declared names. */
export function valuesOf(
  definition: Definition,
  object: object,
  referenceIds?: ReferenceIds,
  identities?: Identities,
): Document {
  const { idField, name } = definition;
  const { keeps } = registrationOf(definition);
  const encoder = new Encoder(definition, referenceIds, identities, name);
  const values = encoder.properties(object, (property) => property !== idField.name && keeps(property), name, true);
  put(values, idField.name, idOf(definition, object));
  return values;
}

export function fillFromRow(definition: Definition, object: object, row: Document, resolver: Resolver): void {
  const { open, fields, idField } = definition;
  const { keeps } = registrationOf(definition);
  const { _id, ...rest } = open ? row : liveObject(fields, row, resolver);
  if (_id !== undefined) Reflect.set(object, idField.name, copyValue(_id));
  const kept = propertiesIn(rest).filter(([name]) => name !== idField.name && keeps(name));
  fill(object, kept, resolver);
}

/** All in `before` that the class does not keep is left as it is. */
function openRow(definition: Definition, values: Document, before: Document = {}): Document {
  const { idField } = definition;
  const { keeps } = registrationOf(definition);
  const { [idField.name]: _id, ...rest } = values;
  const isOthers = (key: string): boolean =>
    key === CLASS_NAME || (key !== ENTRIES && (key === idField.name || !keeps(key)));
  const others = Object.entries(before).filter(([key]) => key !== "_id" && isOthers(key));
  return { ...(_id !== undefined && { _id }), ...Object.fromEntries(others), ...rest };
}

/** The row that saving would write, had the object that was loaded from `stored` not been changed. */
function untouchedRow(definition: Definition, stored: Document): Document {
  const object = {};
  fillFromRow(definition, object, stored, UNRESOLVED);
  const values = valuesOf(definition, object);
  return definition.open ? openRow(definition, values, stored) : storedObject(definition.fields, values, stored);
}

function registrationOf({ type }: Definition): Registered {
  return registeredFor(type.prototype) as Registered;
}
