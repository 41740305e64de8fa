// Makes a write's request of what its call was given.
import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { mapItems } from "../operation/failure";
import type { Insert, Request, Source, Update } from "../operation/operation";
import type { Pool } from "../pool/pool";
import { type Change, isReplacement, parseChange, parseDocument, parseReplacement } from "../query/change";
import type { Query } from "../query/query";
import { holdsIncomparable } from "../schema/custom/comparing";
import { holdsCustom } from "../schema/field";
import { marksOfUpdate } from "../schema/marks";
import type { Marks } from "../schema/paths";
import { ANYTHING } from "../schema/types/any";
import { castOperators, pipelineChecks } from "../schema/updates/operators";
import { LENIENT, toLive, toStored } from "../schema/values";
import type { ModifyOptions, UpdateOptions } from "../types/writes";
import { copyDocument, copyStrictly } from "../values/checked-copy";
import { copyValue } from "../values/copy";
import { restoreExact } from "../values/exact";
import { isOperators, isPlainObject, put } from "../values/objects";
import { onlyPartOf, refuseAsWhole, refusePartial } from "../values/partial-arrays";
import type { ValidationErrors } from "../values/validation-errors";
import { type Definition, definitionIn } from "./definition/definition";
import { encodedChange } from "./persisted/encode";
import { persistedRecordOf } from "./persisted/record";
import { checkFields } from "./saving/rules";
import { isInstance, objectFor, recordOf } from "./tracking/instance";
import { isSurelyNew, newId } from "./tracking/new-id";
import type { Tracked } from "./tracking/tracked";
import { trackedAs } from "./tracking/tracked-as";
import { unselectedAtRisk } from "./unselected/replacing";

export type UpdateCall = "update" | "updateAll" | "replace" | "upsert" | "modify";

/** Gives each item its id now, so that a caller need not wait for it. */
export function insertRequest(source: Source, given: readonly unknown[], ordered = true): Request<Insert> {
  const definition = definitionIn(source);
  if (definition === undefined) return { kind: "insert", given, ordered, ...admit(source.handle.pool, given) };
  const objects = mapItems(given, (item) => objectFor(definition, item));
  for (const [place, object] of objects.entries()) {
    const id = trackedAs(definition, object).ensureId(source);
    if (given[place] !== object && id !== undefined) Reflect.set(given[place] as object, definition.idField.name, id);
  }
  // The empty properties are filled in later. V8 is slow to add a property to a copy, but quick to replace a value.
  return { kind: "insert", given, ordered, objects, documents: [], generatedIds: [], receipt: undefined };
}

/** All items are checked before any is given an id. */
function admit(pool: Pool, items: readonly unknown[]): Pick<Insert, "documents" | "generatedIds"> {
  const documents = mapItems(items, (item) => parseDocument(item));
  const generatedIds = documents.map((document, place) => {
    const item = items[place] as Document;
    // The same object may be in the list twice.
    document._id ??= item._id;
    if (document._id !== undefined && document._id !== null) return undefined;
    const id = newId(pool);
    Reflect.set(item, "_id", id);
    if (isSurelyNew(id)) return (document._id = id);
    document._id = copyDocument(id);
    return undefined;
  });
  return { documents, generatedIds };
}

export function updateRequest(
  source: Source,
  query: Query,
  call: UpdateCall,
  given: unknown,
  options: UpdateOptions & ModifyOptions,
): Request<Update> {
  const definition = definitionIn(source);
  const arrayFilters = options.arrayFilters && copyOfFilters(definition, options.arrayFilters);
  if (isOperators(given)) refusePartial(given.$set);
  else refuseAsWhole(given);
  const { change: cast, ...mapped } = definition
    ? castChange(definition, given, call, marksOfUpdate(query.filter, arrayFilters))
    : { change: given };
  const change: Change = call === "replace" ? parseReplacement(cast) : parseChange(cast);
  const multi = call === "updateAll" || options.multi;
  const upsert = call === "upsert" || options.upsert;
  if (multi && isReplacement(change)) {
    throw new QueryError(
      "A plain document replaces one row, so it cannot update many. To change fields, use { $set: { … } }.",
    );
  }
  if (options.arrayFilters && (Array.isArray(change) || isReplacement(change))) {
    throw new QueryError(
      "arrayFilters go with update operators such as $set. Leave them out for a replacement or a pipeline.",
    );
  }
  if (upsert && (query.skip > 0 || query.limit === 0)) {
    throw new QueryError("An upsert after skip or limit(0) would make a new row each time. Leave the window out.");
  }
  if (call === "modify" && query.options.writeConcern?.w === 0) {
    throw new QueryError("modify gives a row, which a write with w: 0 never gets back. Use update, or w: 1.");
  }
  const returning = call === "modify" ? (options.returning ?? "after") : undefined;
  // The spread comes last, since V8 is slow to add a property to a copy.
  return { kind: "update", change, multi, upsert, returning, arrayFilters, ...mapped };
}

/** A class's filters are cast, and copied strictly, when its update is checked. */
function copyOfFilters(definition: Definition | undefined, filters: readonly Document[]): Document[] {
  if (!definition?.rowFields.list.some(holdsCustom)) return copyStrictly([...filters], 'option "arrayFilters"');
  // The spread keeps a symbol among the keys, which is still to be refused.
  return filters.map((filter) => ({ ...filter, ...copyValue(filter) }));
}

type CastChange = { change: unknown } & Pick<Update, "checks" | "instance" | "atRisk">;

function castChange(definition: Definition, change: unknown, call: UpdateCall, marks: Marks): CastChange {
  const { isModel, open, name } = definition;
  if (Array.isArray(change)) return { change, checks: open ? [] : pipelineChecks(definition, change, marks) };
  if (isOperators(change))
    return castOperators(definition, isModel ? change : encodedChange(change, definition), marks);
  if (typeof change !== "object" || change === null) return { change };
  if (call !== "replace" && isPlainObject(change)) {
    throw new QueryError(
      `${name}.${call} got a plain document, which would wipe the row's other fields. To change some fields, use { $set: { … } }. To replace the row, use replace.`,
    );
  }
  return typeof definition.form === "object"
    ? modelReplacement(definition.form.withValues(definition, change), change)
    : ownReplacement(definition, change);
}

function modelReplacement(instance: object, given: object): CastChange {
  const record = recordOf(instance);
  const present = record.definition.fields.list.filter((field) => record.read(field) !== undefined);
  const checks = [
    (errors: ValidationErrors): void => checkFields(record, present, { errors, typesOnly: true, self: instance }),
  ];
  const row = record.row();
  const atRisk = unselectedAtRisk(record.definition.fields, given, row);
  return { change: isInstance(given) ? replacing(recordOf(given), row) : row, instance, checks, atRisk };
}

function ownReplacement(definition: Definition, given: object): CastChange {
  const record = persistedRecordOf(definition, objectFor(definition, given));
  record.capture();
  return { change: replacing(record, record.row({})) };
}

/** What a tracked object has not edited keeps its BSON type in a replacement too, which may be of its own row. */
function replacing(record: Tracked, row: Document): Document {
  if (record.snapshot === undefined) return row;
  const [part] = record.origin?.slices ?? [];
  if (part) throw onlyPartOf(part.path);
  const stored = restoreExact(record.snapshot);
  const replacement = toStored(ANYTHING, row, stored) as Document;
  // Stored forms cannot show that a value which is not comparable is unedited.
  for (const field of record.definition.fields.list.filter(holdsIncomparable))
    put(replacement, field.key, toStored(field, toLive(field, replacement[field.key], LENIENT), stored[field.key]));
  record.unconfirmed = [replacement];
  return replacement;
}
