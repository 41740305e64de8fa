// A replacement keeps a field with `select: false` that it leaves out, unless that lies in an array's items, which it
// cannot pair with the stored items, or a default has taken its place. Then it must not wipe a stored value.

import differenceWith from "lodash/differenceWith";
import type { Document } from "mongodb";
import { findAsCaller } from "../../behaviors/hooks/step";
import { QueryError } from "../../errors";
import type { Update } from "../../operation/operation";
import { allOf } from "../../query/filters";
import { EVERYTHING } from "../../query/query";
import type { Field, FieldTable } from "../../schema/field";
import { declaredPath, resolvePath } from "../../schema/paths";
import { liveObject, rowField } from "../../schema/types/object";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { hasChildren } from "../../values/objects";
import { joined, valuesAt } from "../../values/paths";
import type { Definition } from "../definition/definition";

/** The stored paths of the fields with `select: false` that a live value lacks, in any of its items. */
function leftOut(field: Field, value: unknown, path = ""): string[] {
  return (hasChildren(value) ? field.children(value) : []).flatMap((child) => {
    const inner = child.field.name ? joined(path, child.field.key) : path;
    if (child.field.select !== false) return leftOut(child.field, child.value, inner);
    return child.value === undefined ? inner : [];
  });
}

/** The stored paths at which `row` has a default, in place of a field with `select: false` that was not given. */
export function defaultedUnselected(fields: FieldTable, given: object, row: Document): string[] {
  if (fields.unselected.length === 0) return [];
  const hasDefault = (path: string): boolean => resolvePath(fields, path, "key").field?.default !== undefined;
  const isFilled = (path: string): boolean => hasDefault(path) && valuesAt(row, path) !== undefined;
  return leftOut(rowField(fields), given).filter(isFilled);
}

export async function refuseWipingUnselected({ fields, name }: Definition, operation: Update): Promise<void> {
  if (fields.unselected.length === 0) return;
  const { change, filter, hooks, context, deleted, defaulted = [] } = operation;
  const lacking = leftOut(rowField(fields), liveObject(fields, change));
  for (const path of new Set([...defaulted, ...lacking.filter((one) => resolvePath(fields, one, "key").spreads)])) {
    const having = allOf(filter, { [path]: { $exists: true } });
    const query = { ...EVERYTHING, filter: having, hooks, context, deleted, fields: [path], limit: 1 };
    const [stored = {}] = await findAsCaller(operation, query, { kind: "find" });
    if (differenceWith(valuesIn(stored, path), valuesIn(change, path), isSame).length === 0) continue;
    throw new QueryError(
      `This replacement would wipe what it lacks, since "${declaredPath(fields, path)}" has select: false. Load the ${name} with withFields, give the field a value or null wherever it stands, or use save, which keeps it.`,
    );
  }
}

function valuesIn(row: Document, path: string): unknown[] {
  return [copyValue(valuesAt(row, path))].flat(Infinity).filter((value) => value !== undefined);
}
