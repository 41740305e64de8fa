import type { Document } from "mongodb";
import { findAsCaller } from "../../behaviors/hooks/step";
import { forFilter } from "../../operation/internal";
import type { Update } from "../../operation/operation";
import { EVERYTHING } from "../../query/query";
import { withEqualities } from "../../query/upsert";
import { authorizeEqualities, authorizeRow, carriedPast } from "../../schema/access/writes";
import { checkObject } from "../../schema/check";
import { completeRow } from "../../schema/defaults";
import { resolvePath } from "../../schema/paths";
import { liveObject, storedObject } from "../../schema/types/object";
import { pickKeys } from "../../values/objects";
import { getPath, overlaps, parentsOf } from "../../values/paths";
import type { ValidationErrors } from "../../values/validation-errors";
import { accessAt, type Definition } from "../definition/definition";
import { lockKey } from "../definition/version-keys";
import { versionPrecondition } from "../saving/conflicts";
import { checkFields, runRules } from "../saving/rules";
import { recordOf } from "../tracking/instance";
import { idForUpsert } from "../tracking/new-id";
import { refuseWipingUnselected } from "../unselected/replacing";

interface Plan {
  /** The whole row that the replacement will leave, with an upsert's equalities and defaults. */
  readonly replacement: Update;
  readonly live: Document;
  /** True for a path that the replacement may leave out. */
  unloaded(path: string): boolean;
}

export async function planReplacement(definition: Definition, operation: Update): Promise<Plan> {
  const { fields, idField, settings } = definition;
  const given = operation.change as Document;
  const access = accessAt(operation);
  if (access && operation.upsert) authorizeEqualities(access, operation);
  if (access) authorizeRow(access, definition.rowFields, given);
  const whole = operation.upsert ? (withEqualities(given, operation.filter) as Document) : given;
  const live = liveObject(fields, whole);
  if (operation.upsert && live._id === undefined) {
    const made = idField.default === undefined ? idForUpsert(definition, operation) : undefined;
    if (idField.default !== undefined || made !== undefined) live._id = (await idOfMatch(operation)) ?? made;
  }
  if (operation.upsert) completeRow(fields, live);
  const change = operation.upsert && !definition.open ? storedObject(fields, live, whole) : given;
  const immutable = fields.immutable.filter(({ inArray }) => !inArray).map(({ path }) => path);
  const unselected = fields.unselected.filter((path) => !resolvePath(fields, path, "key").spreads);
  const kept = [...immutable, ...unselected, ...Object.keys(operation.carry ?? {})].filter((path) =>
    isLeftOut(whole, path),
  );
  // A row of a variant keeps what this class knows nothing of.
  const ofVariants = definition.rowFields.list.filter(({ key, stored }) => stored !== false && !fields.storedAs(key));
  const carried = {
    ...Object.fromEntries(ofVariants.map(({ key }) => [key, undefined])),
    ...Object.fromEntries(kept.map((path) => [path, getPath(change, path)])),
    ...(access && carriedPast(access, whole, change)),
  };
  const outermost = Object.keys(carried).filter(
    (path) => !parentsOf(path).some((outer) => Object.hasOwn(carried, outer)),
  );
  const carry = outermost.length > 0 ? pickKeys(carried, outermost) : undefined;
  const lock = lockKey(settings);
  const precondition =
    lock && (given[lock] ?? null) !== null ? versionPrecondition(definition, lock, given[lock]) : undefined;
  const unloaded = (path: string): boolean =>
    path === idField.name || Object.keys(carried).some((kept) => overlaps(kept, resolvePath(fields, path).stored));
  return { replacement: { ...operation, change, carry, precondition }, live, unloaded };
}

/** An object that was given as null takes all that is in it along. */
function isLeftOut(row: Document, path: string): boolean {
  return getPath(row, path) === undefined && parentsOf(path).every((outer) => getPath(row, outer) !== null);
}

/** Checks a replacement as the whole row that it will be. */
export async function checkedReplacement(
  definition: Definition,
  operation: Update,
  errors: ValidationErrors,
): Promise<Update> {
  const { fields } = definition;
  const { instance } = operation;
  const { replacement, live, unloaded } = await planReplacement(definition, operation);
  await refuseWipingUnselected(definition, operation);
  // Fields that are not stored are on the instance alone.
  const isElsewhere = (path: string): boolean => unloaded(path) || resolvePath(fields, path).field?.stored === false;
  const { typesOnly } = operation;
  if (!definition.open) checkObject(fields, live, "", { errors, typesOnly, unloaded: isElsewhere, self: instance });
  if (instance === undefined || typesOnly) return replacement;
  checkFields(
    recordOf(instance),
    fields.list.filter(({ stored }) => stored === false),
    { errors, self: instance },
  );
  await runRules(instance, errors, operation, operation.filter);
  return replacement;
}

/** A row that exists keeps its id, which the server would refuse to replace with a new default. */
async function idOfMatch(operation: Update): Promise<unknown> {
  const { filter, sort, hooks, context } = operation;
  const options = { ...forFilter(operation.options), collation: operation.options.collation };
  const query = { ...EVERYTHING, filter, sort, hooks, context, options, limit: 1, fields: ["_id"] };
  const rows = await findAsCaller(operation, query, { kind: "find" });
  return rows[0]?._id;
}
