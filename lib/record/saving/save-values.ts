import type { Document } from "mongodb";
import { derivedFields } from "../../behaviors/derived-fields";
import { findAsCaller } from "../../behaviors/hooks/step";
import { transformOf } from "../../behaviors/hooks/transforms";
import { givenKeyFilter } from "../../behaviors/shard-keys";
import { stampsOn } from "../../behaviors/timestamps";
import type { Source, Update } from "../../operation/operation";
import { operationOf, perform } from "../../operation/perform";
import { editOf, withEdits } from "../../query/edits";
import type { Precondition } from "../../query/precondition";
import { EVERYTHING, narrowed, type Query } from "../../query/query";
import { literal } from "../../query/selector";
import { castFilter } from "../../schema/cast-filter";
import { checkObject } from "../../schema/check";
import { allFields } from "../../schema/field";
import { resolvePath } from "../../schema/paths";
import { liveObject, rowField, storedObject } from "../../schema/types/object";
import { castValue, toLive } from "../../schema/values";
import { copyDocument, copyStrictly } from "../../values/checked-copy";
import { isSame } from "../../values/equality";
import { copyRow, restoreExact } from "../../values/exact";
import { isPlainObject, pickKeys } from "../../values/objects";
import { getPath, headOf, isWithin, parentsOf } from "../../values/paths";
import { ValidationErrors, invalid } from "../../values/validation-errors";
import { type Definition, definitionIn } from "../definition/definition";
import { updateRequest } from "../requests";
import { recordOf } from "../tracking/instance";
import { originOf } from "../tracking/tracked";
import { planReplacement } from "../updates/replacement";
import { faultsOfNewRow } from "../updates/upsert";
import { countedKeys, Lifecycle } from "./lifecycle";
import { OmittedHidden } from "./omitted-hidden";
import { writeRecord } from "./update";

/** Plain values with an id replace that row, or make it. On the way they are an instance, for its hooks and rules. */
export function saveValues(source: Source, scoped: Query, values: Document): Promise<unknown> {
  const definition = definitionIn(source) as Definition;
  const id = castFilter(definition.fields, { _id: literal(values[definition.idField.name]) });
  const query = narrowed(scoped, copyStrictly(id));
  // Values that came from `toJSON` never had the hidden fields, so a hidden field that is left out stays. They did have
  // the object around such a field, so leaving that object out removes all that is in it.
  const replacing = updateRequest(source, query, "replace", values, { upsert: true });
  const isInGiven = (path: string): boolean =>
    parentsOf(path).every((outer) => isPlainObject(getPath(replacing.change, outer)));
  const inside = new OmittedHidden(definition, values);
  const hidden = allFields(definition.fields)
    .filter(
      ({ field, path, inArray }) => field.hidden && !inArray && isInGiven(path) && !inside.keys.includes(headOf(path)),
    )
    .map(({ path }) => path);
  const request = { ...replacing, carry: Object.fromEntries(hidden.map((path) => [path, undefined])) };
  const instance = request.instance as object;
  const lifecycle = new Lifecycle(instance, recordOf(instance), operationOf(source, query, request));
  // An object's validator has to see the part that is kept, so then the row is read too.
  if (!lifecycle.hasHooksOrRules && inside.keys.length === 0 && !hidden.some((path) => path.includes(".")))
    return perform(source, query, request);
  return source.handle.turn(() => replace(lifecycle, query, inside));
}

async function replace(lifecycle: Lifecycle, query: Query, inside: OmittedHidden): Promise<void> {
  const plan = await planOverStoredRow(lifecycle, query, inside);
  return lifecycle.save({ prepare: () => check(lifecycle, plan), write: () => write(lifecycle, query, plan) });
}

/** A replacement, and what it keeps of the row that it replaces. */
interface Plan {
  readonly replacement: Update;
  /** True for a declared path whose value the replacement does not have. */
  unloaded(path: string): boolean;
  readonly stored: Document | undefined;
  /** The stored paths whose values stay. */
  readonly kept: readonly string[];
  /** The planned row with the kept values. */
  readonly withKept: Document;
  /** The hidden values that stay inside arrays and Maps, by declared path, and the top-level keys that hold them. */
  readonly keptInside: ReadonlyMap<string, unknown>;
  readonly holders: readonly string[];
  readonly precondition: Precondition | undefined;
}

/** Reads the stored row, and has the instance show what the replacement would leave. */
async function planOverStoredRow(lifecycle: Lifecycle, query: Query, inside: OmittedHidden): Promise<Plan> {
  const { record } = lifecycle;
  const { fields } = record.definition;
  const operation = lifecycle.operation as Update;
  refuseUndeclared(record.definition, operation);
  const { replacement, unloaded } = await planReplacement(record.definition, operation);
  const found = await storedRow(operation, narrowed(query, givenKeyFilter(operation, replacement.change)));
  const stored =
    found && ((await transformOf(operation, "load")?.(inside.keys.length > 0 ? copyRow(found) : found)) ?? found);
  // What the replacement keeps is no change, so the instance has it as it is stored.
  const kept = stored ? keptPaths(replacement) : [];
  const withKept = withEdits(
    replacement.change,
    kept.map((path) => editOf(path, getPath(stored, path))),
  );
  const unstored = pickKeys(
    record.all(),
    fields.list.filter((field) => field.stored === false).map(({ name }) => name),
  );
  record.values = { ...liveObject(fields, withKept), ...unstored };
  const seen = originOf(record.definition, operation, EVERYTHING);
  const precondition = inside.precondition(replacement.precondition, record.values, found, seen);
  const keptInside = new Map(inside.putInto(record.values, stored));
  record.snapshot = stored;
  record.origin = stored && seen;
  return { replacement, unloaded, stored, kept, withKept, keptInside, holders: inside.keys, precondition };
}

function check(lifecycle: Lifecycle, { unloaded, stored, kept, keptInside }: Plan): Promise<void> | undefined {
  const { record, object } = lifecycle;
  const { fields } = record.definition;
  const operation = lifecycle.operation as Update;
  const isKept = (path: string): boolean => {
    if (keptInside.has(path)) return isSame(getPath(record.all(), path), keptInside.get(path));
    const { stored: key, field } = resolvePath(fields, path);
    return !!field && kept.includes(key) && isSame(getPath(record.all(), path), toLive(field, getPath(stored, key)));
  };
  const isRead = (path: string): boolean =>
    !record.access && Object.keys(operation.carry ?? {}).some((one) => isWithin(one, resolvePath(fields, path).stored));
  return lifecycle.checkAndHook((errors, typesOnly) =>
    checkObject(fields, castValue(rowField(fields), record.all()) as Document, "", {
      errors,
      typesOnly,
      unloaded: (path) => unloaded(path) && !isRead(path),
      isKept,
      self: object,
    }),
  );
}

async function write(lifecycle: Lifecycle, query: Query, plan: Plan): Promise<void> {
  const { record } = lifecycle;
  const operation = lifecycle.operation as Update;
  const { replacement, stored, kept, withKept, keptInside, holders, precondition } = plan;
  const planned: Document = replacement.change;
  const row = storedObject(record.definition.fields, record.all(), {
    ...withKept,
    ...(stored && keptInside.size > 0 && pickKeys(restoreExact(stored), holders)),
  });
  const untouched = kept.filter((path) => isSame(getPath(row, path), getPath(stored, path)));
  const change = withEdits(
    row,
    untouched.map((path) => editOf(path, getPath(planned, path))),
  );
  // What a hook has written is the application's doing, and so does not give way to the stored value.
  const isCarried = (path: string): boolean => isSame(getPath(change, path), getPath(planned, path));
  const carried = Object.keys(replacement.carry ?? {}).filter(isCarried);
  const carry = carried.length > 0 ? pickKeys(replacement.carry ?? {}, carried) : undefined;
  const ifNew = faultsOfNewRow(record.definition, operation, change);
  const request = {
    kind: "update",
    change: copyDocument(change),
    carry,
    precondition,
    upsert: ifNew.isEmpty,
  } as const;
  const stood = await writeRecord(lifecycle, query, request, row, ({ change: written, result }) => {
    const version = result?.versions && { _version: result.versions[0] };
    const whole = withEdits(
      { ...written, ...version },
      untouched
        .filter((path) => getPath(written, path) === undefined && path !== "_version")
        .map((path) => editOf(path, getPath(stored, path))),
    );
    return record.settle(row, whole, originOf(record.definition, operation, EVERYTHING));
  });
  if (!stood) ifNew.throwIfAny(record.definition.name);
}

/** The planned row has only what is declared, so the later checks would never see undeclared paths. */
function refuseUndeclared({ fields, name }: Definition, { checks = [] }: Update): void {
  const errors = new ValidationErrors();
  for (const check of checks) check(errors);
  const unknown = Object.keys(errors.byPath).filter((path) => !resolvePath(fields, path).field);
  if (unknown.length > 0) throw invalid(name, pickKeys(errors.byPath, unknown));
}

async function storedRow(operation: Update, query: Query): Promise<Document | undefined> {
  return (await findAsCaller(operation, { ...query, fields: undefined, omit: [], limit: 1 }, { kind: "find" }))[0];
}

function keptPaths(replacement: Update): string[] {
  const { created, updated } = stampsOn(replacement) ?? {};
  const stamps = [created, updated].filter((key): key is string => !!key && !Object.hasOwn(replacement.change, key));
  const lists = derivedFields.on(replacement).map(({ key }) => key);
  return [
    ...new Set([
      ...Object.keys(replacement.carry ?? {}),
      ...stamps,
      ...lists,
      ...countedKeys(definitionIn(replacement) as Definition, replacement),
    ]),
  ];
}
