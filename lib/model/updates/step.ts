import type { Document } from "mongodb";
import type { Operation, Result } from "../../database/operation";
import type { Next } from "../../database/steps";
import { isReplacement, type Change } from "../../query/change";
import { copyStrictly } from "../../query/copy";
import { overlaps } from "../../query/paths";
import { withEqualities } from "../../query/upsert";
import type { Guard } from "../access/guard";
import { carriedPast, guardDifferences, guardEqualities, guardOperators } from "../access/writes";
import type { Definition } from "../definition";
import { castObject, checkObject } from "../fields/check";
import { fillDefaults } from "../fields/defaults";
import { Findings } from "../fields/findings";
import { resolvePath } from "../fields/paths";
import { liveObject, storedObject } from "../fields/values";
import { runRules } from "../instance/validation";
import { castArrayFilters } from "./array-filters";
import { planUpsert } from "./upsert";

/** Checks an update that a caller wrote, and gives it the defaults that an upsert needs. */
export async function checkUpdate(
  definition: Definition,
  guard: Guard | undefined,
  operation: Operation,
  next: Next,
): Promise<Result> {
  if (operation.verbatim) {
    if (guard) throw guard.refusal("restore a row, which writes all of its fields");
    return next(operation);
  }
  if (guard && operation.upsert) guardEqualities(guard, operation);
  const findings = new Findings();
  for (const check of operation.checks ?? []) check(findings);
  const checked = isReplacement(operation.change as Change)
    ? await checkedReplacement(definition, guard, operation, findings)
    : checkedOperators(definition, guard, operation);
  if (findings.waiting) await findings.settle();
  findings.throwIfAny(definition.name);
  return checked.upsert && !isReplacement(checked.change as Change) ? upsert(definition, checked, next) : next(checked);
}

function checkedOperators({ fields }: Definition, guard: Guard | undefined, operation: Operation): Operation {
  const { change = {}, arrayFilters } = operation;
  const cast = arrayFilters
    ? { ...operation, arrayFilters: copyStrictly(castArrayFilters(fields, change, arrayFilters)) }
    : operation;
  if (guard) guardOperators(guard, fields, cast);
  return cast;
}

async function upsert(definition: Definition, operation: Operation, next: Next): Promise<Result> {
  const { change, ifNew } = planUpsert(definition.fields, operation);
  await ifNew.settle();
  if (ifNew.isEmpty) return next({ ...operation, change });
  // The change may be fine for a row that exists, although it could not make one.
  const result = await next({ ...operation, upsert: false, observed: true });
  if (result.count === 0) ifNew.throwIfAny(definition.name);
  return result;
}

async function checkedReplacement(
  definition: Definition,
  guard: Guard | undefined,
  operation: Operation,
  findings: Findings,
): Promise<Operation> {
  const { fields, form } = definition;
  const given = operation.change as Document;
  if (guard) guardDifferences(guard, fields, { _id: given._id }, given);
  const whole = operation.upsert ? (withEqualities(given, operation.filter) as Document) : given;
  const live = liveObject(fields, whole);
  if (operation.upsert) fillDefaults(fields, live, live);
  castObject(fields, live);
  const change = operation.upsert && !form.open ? storedObject(fields, live, whole) : given;
  const carried = guard ? carriedPast(guard, whole, change) : {};
  const unloaded = (path: string): boolean =>
    path === definition.idField.name ||
    Object.keys(carried).some((kept) => overlaps(kept, resolvePath(fields, path).stored));
  if (!form.open) checkObject(fields, live, "", { findings, unloaded });
  const [instance] = operation.instances ?? [];
  if (instance) await runRules(instance, findings, operation, operation.filter);
  if (Object.keys(carried).length === 0) return { ...operation, change };
  return { ...operation, change, carry: carried };
}
