import type { Document } from "mongodb";
import { findAsCaller } from "../../behaviors/hooks";
import type { Update } from "../../operation/operation";
import { EVERYTHING } from "../../query/query";
import { withEqualities } from "../../query/upsert";
import { authorizeEqualities, authorizeRow, carriedPast } from "../../schema/access/writes";
import { checkObject } from "../../schema/check";
import { completeRow } from "../../schema/defaults";
import { resolvePath } from "../../schema/paths";
import { liveObject, storedObject } from "../../schema/types/object";
import type { Findings } from "../../values/findings";
import { getPath, overlaps } from "../../values/paths";
import { versionBasis } from "../basis";
import { accessAt, type Definition } from "../definition";
import { recordOf } from "../instance";
import { checkFields, runRules } from "../rules";

interface Plan {
  /** The whole row that it will be, with an upsert's equalities and defaults. */
  readonly replacement: Update;
  readonly live: Document;
  /** True for a path that it need not give. */
  unloaded(path: string): boolean;
}

export async function planReplacement(definition: Definition, operation: Update): Promise<Plan> {
  const { fields, idField, settings } = definition;
  const given = operation.change as Document;
  const access = accessAt(operation);
  if (access && operation.upsert) authorizeEqualities(access, operation);
  if (access) authorizeRow(access, fields, given);
  const whole = operation.upsert ? (withEqualities(given, operation.filter) as Document) : given;
  const live = liveObject(fields, whole);
  if (operation.upsert && live._id === undefined && idField.default !== undefined)
    live._id = await idOfMatch(operation);
  if (operation.upsert) completeRow(fields, live);
  const change = operation.upsert && !definition.open ? storedObject(fields, live, whole) : given;
  const kept = fields.immutable.filter(({ path, inArray }) => !inArray && getPath(whole, path) === undefined);
  const carried = {
    ...Object.fromEntries(kept.map(({ path }) => [path, getPath(change, path)])),
    ...(access && carriedPast(access, whole, change)),
  };
  const carry = Object.keys(carried).length > 0 ? carried : undefined;
  const version: unknown = settings.lock ? (given._version ?? undefined) : undefined;
  const basis = version === undefined ? undefined : versionBasis(definition, version);
  const unloaded = (path: string): boolean =>
    path === idField.name || Object.keys(carried).some((kept) => overlaps(kept, resolvePath(fields, path).stored));
  return { replacement: { ...operation, change, carry, basis }, live, unloaded };
}

/** Checks a replacement as the whole row that it will be. */
export async function checkedReplacement(
  definition: Definition,
  operation: Update,
  findings: Findings,
): Promise<Update> {
  const { fields } = definition;
  const { instance } = operation;
  const { replacement, live, unloaded } = await planReplacement(definition, operation);
  // Fields that are not stored are on the instance alone.
  const isElsewhere = (path: string): boolean => unloaded(path) || resolvePath(fields, path).field?.stored === false;
  if (!definition.open) checkObject(fields, live, "", { findings, unloaded: isElsewhere, self: instance });
  if (instance === undefined) return replacement;
  checkFields(
    recordOf(instance),
    fields.list.filter(({ stored }) => stored === false),
    { findings, self: instance },
  );
  await runRules(instance, findings, operation, operation.filter);
  return replacement;
}

/** A row that exists keeps its id, which the server would refuse to replace with a new default. */
async function idOfMatch(operation: Update): Promise<unknown> {
  const { filter, sort, hooks, context } = operation;
  const options = { collation: operation.options.collation };
  const query = { ...EVERYTHING, filter, sort, hooks, context, options, limit: 1, fields: ["_id"] };
  const rows = await findAsCaller(operation, query, { kind: "find" });
  return rows[0]?._id;
}
