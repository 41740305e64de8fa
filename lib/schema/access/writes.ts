import type { Document } from "mongodb";
import type { Update } from "../../operation/operation";
import { writtenPaths } from "../../query/change";
import { expressionReferences, filterReferences } from "../../query/references";
import { equalitiesOf } from "../../query/upsert";
import { isSame } from "../../values/equality";
import type { Identities } from "../../values/identities";
import { isPlainObject } from "../../values/objects";
import { getPath, joined } from "../../values/paths";
import type { Edit, Field, FieldTable } from "../field";
import { resolvePath } from "../paths";
import { liveObject, rowField } from "../types/object";
import { arrayFilterPaths } from "../updates/array-filters";
import { toLive } from "../values";
import type { Access } from "./access";
import { checkReferences } from "./reads";

/** What these do does not depend on the value that is there, so they give nothing away. */
const BLIND = ["$set", "$setOnInsert", "$unset", "$currentDate"];

export function authorizeOperators(access: Access, table: FieldTable, { change, arrayFilters = [] }: Update): void {
  if (Array.isArray(change)) return authorizePipeline(access, change);
  for (const [operator, fields] of Object.entries<Document>(change)) {
    for (const [path, operand] of Object.entries(fields)) {
      authorizeInside(access, table, path);
      if (operator === "$push" && !operand?.$sort && operand?.$slice === undefined) {
        authorizePush(access, table, path, operand);
      } else if (BLIND.includes(operator)) {
        access.overwrite(path);
      } else {
        access.read(path, `use ${operator} on`);
        access.write(path);
      }
      if (operator === "$rename") {
        authorizeInside(access, table, String(operand));
        access.overwrite(String(operand));
      }
    }
  }
  const arrays = arrayFilterPaths(change);
  for (const reference of arrayFilters.flatMap((filter) => filterReferences(filter))) {
    const path = reference.path.replace(/^\w+/, (name) => arrays.get(name) ?? name);
    checkReferences(access, [{ ...reference, path }], "filter by");
  }
}

/** The row that an upsert makes gets its filter's values. */
export function authorizeEqualities(access: Access, { filter }: Update): void {
  // The id picks the row, and an upsert by id is no different from one that is given a new id.
  for (const [path] of equalitiesOf(filter)) if (path !== "_id") access.write(path);
}

/** Refuses each value of a row, in stored form, that the role may not write. */
export function authorizeRow(access: Access, table: FieldTable, { _id, ...row }: Document): void {
  authorizeEdit(access, { field: rowField(table), value: liveObject(table, row), before: undefined }, "");
}

/** Refuses each difference between two live values that lies in a field that the role may not write. */
export function authorizeEdit(
  access: Access,
  { field, value, before }: Edit,
  path: string,
  identities?: Identities,
): void {
  if (field.stored === false || isSame(before, value)) return;
  if (access.isAbove(field.write)) throw access.refusal(`write "${path}"`, field.write);
  for (const child of field.copy ? [] : field.children(value, before, identities))
    authorizeEdit(access, child, field.item ? path : joined(path, child.field.key), identities);
}

/** The stored values that a replacement keeps: those that the role could not have given. */
export function carriedPast(access: Access, document: Document, defaults: Document): Document {
  const restricted = [...access.unreadable, ...access.unwritable].filter(({ path }) => path !== "_id");
  const outermost = restricted.filter(({ path }) => !restricted.some((other) => path.startsWith(`${other.path}.`)));
  const inArray = outermost.find((placed) => placed.inArray);
  if (inArray)
    throw access.refusal(
      `replace a row, which would wipe "${inArray.path}"`,
      inArray.field.write ?? inArray.field.read,
    );
  const absent = outermost.filter(({ path }) => getPath(document, path) === undefined);
  return Object.fromEntries(absent.map(({ path }) => [path, getPath(defaults, path)]));
}

/** Where a path does not fit what is stored, the server's error quotes the value that is in the way. */
function authorizeInside(access: Access, table: FieldTable, path: string): void {
  const { field, trail } = resolvePath(table, path, "key");
  const hidden = trail.findIndex(access.hides);
  const isUndeclared = hidden >= 0 && (!field || trail.slice(hidden).some(({ key }) => key === ""));
  if (isUndeclared) access.read(path, "write into part of");
}

function authorizePush(access: Access, table: FieldTable, path: string, operand: Document | undefined): void {
  const { field, trail } = resolvePath(table, path, "key");
  const above = trail.find(({ write }) => access.isAbove(write));
  if (above || !field?.item) return access.write(path);
  for (const item of operand?.$each ?? [operand])
    authorizeEdit(
      access,
      { field: field.item, value: toLive(field.item, withoutDefaults(field.item, item)), before: undefined },
      path,
    );
}

function withoutDefaults({ fields }: Field, item: unknown): unknown {
  if (!fields || !isPlainObject(item)) return item;
  const given = Object.entries(item).filter(([key, value]) => {
    const preset = fields.storedAs(key)?.default;
    return typeof preset === "function" || !isSame(preset, value);
  });
  return Object.fromEntries(given);
}

function authorizePipeline(access: Access, stages: Document[]): void {
  const paths = writtenPaths(stages);
  if (paths === undefined) throw access.refusal("update with stages other than $set, $addFields and $unset");
  for (const path of paths) access.overwrite(path);
  checkReferences(access, expressionReferences(stages), "read");
}
