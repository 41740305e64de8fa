import type { Document } from "mongodb";
import type { Operation } from "../../database/operation";
import { perform } from "../../database/perform";
import { EVERYTHING } from "../../query/query";
import { withEqualities } from "../../query/upsert";
import type { Access } from "../../schema/access/access";
import { authorizeRow, carriedPast } from "../../schema/access/writes";
import { checkObject } from "../../schema/check";
import { completeRow } from "../../schema/defaults";
import { resolvePath } from "../../schema/paths";
import { liveObject, storedObject } from "../../schema/types/object";
import type { Findings } from "../../values/findings";
import { overlaps } from "../../values/paths";
import type { Definition } from "../definition";
import { checkFields, runRules } from "../instance/validation";

/** Checks a replacement as the whole row that it will be, with an upsert's equalities and defaults. */
export async function checkedReplacement(
  definition: Definition,
  access: Access | undefined,
  operation: Operation,
  findings: Findings,
): Promise<Operation> {
  const { fields, form } = definition;
  const given = operation.change as Document;
  if (access) authorizeRow(access, fields, given);
  const whole = operation.upsert ? (withEqualities(given, operation.filter) as Document) : given;
  const live = liveObject(fields, whole);
  if (operation.upsert && live._id === undefined && definition.idField.default !== undefined)
    live._id = await idOfMatch(operation);
  if (operation.upsert) completeRow(fields, live);
  const change = operation.upsert && !form.open ? storedObject(fields, live, whole) : given;
  const carried = access ? carriedPast(access, whole, change) : {};
  const unloaded = (path: string): boolean =>
    path === definition.idField.name ||
    resolvePath(fields, path).field?.stored === false ||
    Object.keys(carried).some((kept) => overlaps(kept, resolvePath(fields, path).stored));
  const [instance] = operation.instances ?? [];
  if (!form.open) checkObject(fields, live, "", { findings, unloaded, self: instance });
  // Fields that are not stored are on the instance alone.
  const unstored = fields.list.filter(({ stored }) => stored === false);
  if (instance && form.isModel) checkFields(instance, unstored, findings);
  if (instance) await runRules(instance, findings, operation, operation.filter);
  if (Object.keys(carried).length === 0) return { ...operation, change };
  return { ...operation, change, carry: carried };
}

/** A row that exists keeps its id, which the server would refuse to replace with a new default. */
async function idOfMatch(operation: Operation): Promise<unknown> {
  const { filter, sort, hooks, context } = operation;
  const options = { collation: operation.options.collation, readPreference: "primary" } as const;
  const query = { ...EVERYTHING, filter, sort, hooks, context, options, limit: 1, fields: ["_id"] };
  const { rows } = await perform(operation, query, { kind: "find", verbatim: true });
  return rows[0]?._id;
}
