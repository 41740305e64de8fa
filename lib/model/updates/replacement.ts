import type { Document } from "mongodb";
import type { Operation } from "../../database/operation";
import { perform } from "../../database/perform";
import { EVERYTHING } from "../../query/query";
import { withEqualities } from "../../query/upsert";
import type { Findings } from "../../values/findings";
import { overlaps } from "../../values/paths";
import type { Access } from "../access/access";
import { authorizeDifferences, carriedPast } from "../access/writes";
import type { Definition } from "../definition";
import { castObject, checkObject } from "../fields/check";
import { fillDefaults } from "../fields/defaults";
import { resolvePath } from "../fields/paths";
import { liveObject, storedObject } from "../fields/values";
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
  if (access) authorizeDifferences(access, fields, { _id: given._id }, given);
  const whole = operation.upsert ? (withEqualities(given, operation.filter) as Document) : given;
  const live = liveObject(fields, whole);
  if (operation.upsert && live._id === undefined && definition.idField.default !== undefined)
    live._id = await idOfMatch(operation);
  if (operation.upsert) fillDefaults(fields, live, live);
  castObject(fields, live);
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
