// `required: (row) => …` depends on other fields, so a write that leaves a field alone can still make it required.

import type { Document } from "mongodb";
import { performInternal } from "../operation/internal";
import type { Update } from "../operation/operation";
import { batchesIn } from "../operation/result";
import { editOf, editsIn, type PathEdit, withEdits } from "../query/edits";
import { holds } from "../schema/check";
import { type Field, holdsCondition, isEmbedded } from "../schema/field";
import { resolvePath } from "../schema/paths";
import { childOf, itemsOf, mapValues } from "../values/objects";
import { getPath, joined } from "../values/paths";
import type { ValidationErrors } from "../values/validation-errors";
import { chosenBy } from "./chosen-rows";
import type { Definition } from "./definition/definition";
import { hydrate, recordOf } from "./tracking/instance";

const POSITION = /^(.+?)\.\$(?:\[\w*\])?(\..+|)$/s;

/** Reports the values that an instance lacks, unless its stored row lacked them too. */
export function checkConditions(
  instance: object,
  errors: ValidationErrors,
  unloaded?: (path: string) => boolean,
  stored = recordOf(instance).snapshot,
): void {
  const { definition, origin } = recordOf(instance);
  const missing = missingIn(instance).filter((path) => !unloaded?.(path));
  const old = missing.length > 0 && stored ? missingIn(hydrate(definition, stored, origin)) : [];
  for (const path of missing) if (!old.includes(path)) errors.add(path, "is required");
}

/** Reads the rows that update operators would change, and checks what each row would become. */
export async function checkConditionsAfter(
  definition: Definition,
  operation: Update,
  errors: ValidationErrors,
): Promise<void> {
  const query = await chosenBy(operation);
  for await (const rows of batchesIn(await performInternal(operation, query, { kind: "find", streamed: true }))) {
    for (const row of rows) {
      const after = withEdits(row, editsFor(definition, operation.change, row));
      checkConditions(hydrate(definition.classOfRow(after), after, undefined), errors, undefined, row);
      if (!errors.isEmpty) return;
    }
  }
}

/** What the operators do to a row, as far as that can be told without the server. */
function editsFor({ rowFields }: Definition, change: Document, row: Document): PathEdit[] {
  const { $set = {}, $unset = {}, $inc = {}, $push, $addToSet } = change;
  const items = mapValues({ ...$push, ...$addToSet }, (given) => ({ $each: childOf(given, "$each") ?? [given] }));
  const sums = mapValues($inc, (amount, path) => Number(getPath(row, path) ?? 0) + Number(amount));
  // Only the server knows which items a position means, so a value that is cleared counts as cleared in each.
  const cleared = [...Object.keys($unset), ...Object.keys($set).filter((path) => isBlank($set[path]))]
    .filter((path) => POSITION.test(path) && resolvePath(rowFields, path, "key").field?.requiredIf)
    .flatMap((path) => inEachItem(row, path));
  return [
    ...editsIn({ $set: { ...$set, ...sums }, $unset, $push: items }),
    ...cleared.map((path) => editOf(path, null)),
  ];
}

function inEachItem(row: Document, path: string): string[] {
  const [, array, rest] = POSITION.exec(path) ?? [];
  if (array === undefined) return [path];
  return itemsOf(getPath(row, array)).flatMap((_, place) => inEachItem(row, `${array}.${place}${rest}`));
}

function missingIn(instance: object): string[] {
  const record = recordOf(instance);
  return record.definition.fields.withConditions.flatMap((field) =>
    missingAt(field, record.read(field), field.name, instance),
  );
}

function missingAt(field: Field, value: unknown, path: string, row: object): string[] {
  if (!holdsCondition(field)) return [];
  if (isBlank(value) && field.requiredIf && holds(field.requiredIf, row)) return [path];
  if (isBlank(value) && !field.implied) return [];
  const self = isEmbedded(field) ? (value as object) : row;
  return field
    .children(value ?? {})
    .flatMap((child) => missingAt(child.field, child.value, joined(path, child.at ?? ""), self));
}

function isBlank(value: unknown): boolean {
  return value === undefined || value === null || value === "";
}
