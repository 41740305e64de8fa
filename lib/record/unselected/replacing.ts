// A replacement keeps a field with `select: false` that it leaves out, unless that lies in an array's items, which it
// cannot pair with the stored items, or a default has taken its place. Then it must not wipe a stored value.

import countBy from "lodash/countBy";
import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { performInternal } from "../../operation/internal";
import type { Update } from "../../operation/operation";
import { coverage } from "../../query/projection";
import type { Field, FieldTable } from "../../schema/field";
import { declaredPath, resolvePath } from "../../schema/paths";
import { liveObject, rowField } from "../../schema/types/object";
import { copyValue } from "../../values/copy";
import { contentKey } from "../../values/equality";
import { hasChildren } from "../../values/objects";
import { joined, valuesAt } from "../../values/paths";
import { chosenBy } from "../chosen-rows";
import type { Definition } from "../definition/definition";
import { isInstance, recordOf } from "../tracking/instance";

/** The stored paths of the fields with `select: false` that a live value lacks, in any of its items. */
function leftOut(field: Field, value: unknown, path = ""): string[] {
  return (hasChildren(value) ? field.children(value) : []).flatMap((child) => {
    const inner = child.field.name ? joined(path, child.field.key) : path;
    if (child.field.select !== false) return leftOut(child.field, child.value, inner);
    return child.value === undefined ? inner : [];
  });
}

/** The stored paths with `select: false` at which `row`, which was made of `given`, may wipe a stored value. */
export function unselectedAtRisk(fields: FieldTable, given: object, row: Document): string[] {
  if (fields.unselected.length === 0) return [];
  const inItems = leftOut(rowField(fields), liveObject(fields, row)).filter(
    (path) => resolvePath(fields, path, "key").spreads,
  );
  if (isInstance(given)) {
    const { origin } = recordOf(given);
    return inItems.filter((path) => !origin || coverage(origin, path) !== "all");
  }
  const isDefault = (path: string): boolean =>
    resolvePath(fields, path, "key").field?.default !== undefined && valuesAt(row, path) !== undefined;
  return [...inItems, ...leftOut(rowField(fields), given).filter(isDefault)];
}

export async function refuseWipingUnselected({ fields, name }: Definition, operation: Update): Promise<void> {
  const paths = [...new Set(operation.atRisk)];
  if (paths.length === 0) return;
  const query = { ...(await chosenBy(operation)), fields: paths };
  const [stored = {}] = (await performInternal(operation, query, { kind: "find" })).rows;
  const wiped = paths.find((path) => !hasAll(valuesIn(operation.change, path), valuesIn(stored, path)));
  if (wiped === undefined) return;
  throw new QueryError(
    `This replacement would wipe what it lacks, since "${declaredPath(fields, wiped)}" has select: false. Load the ${name} with withFields, give the field a value or null wherever it stands, or use save, which keeps it.`,
  );
}

/** Whether each stored value is among the new ones, as often as it is stored. */
function hasAll(values: unknown[], stored: unknown[]): boolean {
  const counts = countBy(values, contentKey);
  return Object.entries(countBy(stored, contentKey)).every(([key, count]) => counts[key] >= count);
}

function valuesIn(row: Document, path: string): unknown[] {
  return [copyValue(valuesAt(row, path))].flat(Infinity).filter((value) => value !== undefined);
}
