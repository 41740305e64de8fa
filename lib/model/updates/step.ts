import type { Operation, Result } from "../../database/operation";
import type { Next } from "../../database/steps";
import { isReplacement, type Change } from "../../query/change";
import type { Access } from "../../schema/access/access";
import { authorizeEqualities, authorizeOperators } from "../../schema/access/writes";
import { castArrayFilters } from "../../schema/updates/array-filters";
import { copyStrictly } from "../../values/checked-copy";
import { Findings } from "../../values/findings";
import type { Definition } from "../definition";
import { checkedReplacement } from "./replacement";
import { faultsOfNewRow, planUpsert } from "./upsert";

/** Checks an update that a caller wrote, and gives it the defaults that an upsert needs. */
export async function checkUpdate(
  definition: Definition,
  access: Access | undefined,
  operation: Operation,
  next: Next,
): Promise<Result> {
  if (operation.verbatim) {
    if (access) throw access.refusal("restore a row, which writes all of its fields");
    return next(operation);
  }
  if (access && operation.upsert) authorizeEqualities(access, operation);
  const findings = new Findings();
  for (const check of operation.checks ?? []) check(findings);
  const checked = isReplacement(operation.change as Change)
    ? await checkedReplacement(definition, access, operation, findings)
    : checkedOperators(definition, access, operation);
  if (findings.waiting) await findings.settle();
  findings.throwIfAny(definition.name);
  return checked.upsert ? upsert(definition, checked, next) : next(checked);
}

function checkedOperators({ fields }: Definition, access: Access | undefined, operation: Operation): Operation {
  const { change = {}, arrayFilters } = operation;
  const cast = arrayFilters
    ? { ...operation, arrayFilters: copyStrictly(castArrayFilters(fields, change, arrayFilters)) }
    : operation;
  if (access) authorizeOperators(access, fields, cast);
  return cast;
}

async function upsert(definition: Definition, operation: Operation, next: Next): Promise<Result> {
  const given = operation.change as Change;
  const { change, ifNew } = isReplacement(given)
    ? { change: given, ifNew: faultsOfNewRow(definition, operation, given) }
    : planUpsert(definition, operation);
  await ifNew.settle();
  if (ifNew.isEmpty) return next({ ...operation, change });
  // The change may be fine for a row that exists, although it could not make one.
  const result = await next({ ...operation, upsert: false, observed: true });
  if (result.count === 0) ifNew.throwIfAny(definition.name);
  return result;
}
