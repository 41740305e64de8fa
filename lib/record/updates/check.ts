import { acknowledged } from "../../operation/internal";
import type { Next, Update } from "../../operation/operation";
import type { Result } from "../../operation/result";
import { isReplacement } from "../../query/change";
import { authorizeEqualities, authorizeOperators } from "../../schema/access/writes";
import { marksOfUpdate } from "../../schema/marks";
import { castArrayFilters } from "../../schema/updates/array-filters";
import { copyStrictly } from "../../values/checked-copy";
import { isOperators } from "../../values/objects";
import { ValidationErrors } from "../../values/validation-errors";
import { checkConditionsAfter } from "../conditions";
import { accessAt, type Definition } from "../definition/definition";
import { checkedReplacement } from "./replacement";
import { faultsOfNewRow, planUpsert } from "./upsert";

/** Checks an update that a caller wrote, and gives it the defaults that an upsert needs. */
export async function checkUpdate(definition: Definition, operation: Update, next: Next): Promise<Result> {
  const errors = new ValidationErrors();
  for (const check of operation.checks ?? []) check(errors);
  const checked = isReplacement(operation.change)
    ? await checkedReplacement(definition, operation, errors)
    : checkedOperators(definition, operation);
  if (errors.waiting) await errors.settle();
  if (
    definition.rowFields.withConditions.length > 0 &&
    definition.isModel &&
    isOperators(checked.change) &&
    errors.isEmpty
  )
    await checkConditionsAfter(definition, checked, errors);
  errors.throwIfAny(definition.name);
  return checked.upsert ? upsert(definition, checked, next) : next(checked);
}

function checkedOperators({ rowFields: fields }: Definition, operation: Update): Update {
  const access = accessAt(operation);
  if (access && operation.upsert) authorizeEqualities(access, operation);
  const { change, arrayFilters } = operation;
  const cast = arrayFilters
    ? {
        ...operation,
        arrayFilters: copyStrictly(
          castArrayFilters(fields, change, arrayFilters, marksOfUpdate(operation.filter, arrayFilters)),
        ),
      }
    : operation;
  if (access) authorizeOperators(access, fields, cast);
  return cast;
}

async function upsert(definition: Definition, operation: Update, next: Next): Promise<Result> {
  const given = operation.change;
  const { change, ifNew } = isReplacement(given)
    ? { change: given, ifNew: faultsOfNewRow(definition, operation, given) }
    : planUpsert(definition, operation);
  await ifNew.settle();
  if (ifNew.isEmpty) return next({ ...operation, change });
  // The change may be fine for a row that exists, although it could not make one.
  const result = await next({ ...acknowledged(operation), upsert: false, needsCounts: "forCheck" });
  if (result.count === 0) ifNew.throwIfAny(definition.name);
  return result;
}
