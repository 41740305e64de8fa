// Whether stored rows suit their models.
import type { Document } from "mongodb";
import { transformOf } from "../../behaviors/hooks/transforms";
import { withRole } from "../../behaviors/role";
import type { Source } from "../../operation/operation";
import { operationOf } from "../../operation/perform";
import { EVERYTHING } from "../../query/query";
import type { Definition } from "../../record/definition/definition";
import { runRules } from "../../record/saving/rules";
import { hydrate, recordOf } from "../../record/tracking/instance";
import { originOf } from "../../record/tracking/tracked";
import { checkValue } from "../../schema/check";
import { asking, type Field } from "../../schema/field";
import { resolvePath } from "../../schema/paths";
import { copyRow } from "../../values/exact";
import { isError } from "../../values/objects";
import { getPath, joined } from "../../values/paths";
import { ValidationErrors } from "../../values/validation-errors";
import { inspectClass } from "../inspection";
import type { Breach, Invariant } from "./invariant";
import { batchesOfRows } from "./scan";

const isSecret = ({ hidden, select }: Field): boolean => !!hidden || select === false;
const holdsSecret = asking(isSecret);
const holdsUnstored = asking(({ stored }) => stored === false);

/** `classes` share one collection, and a row has to suit one of them. */
export function rowInvariant(classes: readonly Definition[]): Invariant {
  const { target } = classes[0];
  async function* breaches(): AsyncGenerator<Breach> {
    for await (const { rows, source } of batchesOfRows(target, {})) {
      const load = transformOf(
        operationOf(source, { ...EVERYTHING, context: source.context }, { kind: "find" }),
        "load",
      );
      for (const row of rows) {
        const breach = await withRole("app", async (): Promise<Breach | undefined> => {
          try {
            const problem = await problemOf(classes, load ? await load(copyRow(row)) : row, source);
            return problem === undefined ? undefined : { id: row._id, problem };
          } catch (error) {
            return { id: row._id, problem: messageOf(error), isUnchecked: true };
          }
        });
        if (breach) yield breach;
      }
    }
  }
  return { kind: "row", collection: target.collection, path: "", lookups: [], breaches };
}

async function problemOf(classes: readonly Definition[], row: Document, source: Source): Promise<string | undefined> {
  const admitting = classes.filter(({ marks }) => !marks || marks.values.includes(row[marks.key]));
  let problem: string | undefined;
  for (const definition of new Set(admitting.map((one) => one.classOfRow(row)))) {
    const { isEmpty, byPath } = await errorsOf(definition, row, { ...source, target: definition.target });
    if (isEmpty) return undefined;
    problem ??= Object.entries(byPath)
      .map(([path, messages]) => `${path} ${messages.join(", ")}`.trim())
      .join("; ");
  }
  return problem;
}

/** Unlike `validate()`, it runs no hooks, and asks for no value that is never stored. */
async function errorsOf(definition: Definition, row: Document, source: Source): Promise<ValidationErrors> {
  inspectClass(definition);
  const { fields } = definition;
  const self = hydrate(definition, row, originOf(definition, source, { ...EVERYTHING, deleted: "with" }));
  const errors = new ValidationErrors();
  const hasHooks = definition.inherited("hooks").length > 0;
  const isKept = (path: string): boolean => {
    const { field, stored } = resolvePath(fields, path);
    if (field?.stored === false) return true;
    // A hook may have stored a hash in place of the secret that the rules are for.
    return hasHooks && !!field && isSecret(field) && typeof getPath(row, stored) === "string";
  };
  for (const field of fields.list) {
    // A model that does not declare its `_id` may have rows with any.
    if (field.automatic && field.key === "_id") continue;
    let value: unknown;
    try {
      value = recordOf(self).read(field);
    } catch (error) {
      errors.add(field.name, `cannot be loaded: ${messageOf(error)}`);
      continue;
    }
    const mayKeep = holdsUnstored(field) || (hasHooks && holdsSecret(field));
    checkValue(field, value, field.name, { errors, self, ...(mayKeep && { isKept }) });
    checkStoredType(field, value, field.name, errors);
  }
  await errors.settle();
  if (errors.isEmpty) await runRules(self, errors, source);
  return errors;
}

/** A value of another type passes validation if it can be cast, but no filter finds it. */
function checkStoredType(field: Field, value: unknown, path: string, errors: ValidationErrors): void {
  if (value === undefined || value === null || field.custom) return;
  const cast = field.cast(value);
  if (cast === undefined) return;
  const isNumber = field.numeric && typeof value !== "string";
  if (Array.isArray(cast) !== Array.isArray(value) || (typeof cast !== typeof value && !isNumber))
    return errors.add(path, `is stored as another type, but must be ${field.expected}`);
  for (const child of field.children(value))
    checkStoredType(child.field, child.value, joined(path, child.at ?? ""), errors);
}

function messageOf(error: unknown): string {
  return isError(error) ? error.message : String(error);
}
