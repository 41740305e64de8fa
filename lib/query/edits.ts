// A tracked object's edits are `$set`, `$unset` and `$push`. Unlike other operators, these can be carried out here.
import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { copyDocument } from "../values/checked-copy";
import { describe, getOwn, isContainer, isPlainObject, mapValues, put, setOwn } from "../values/objects";
import { headOf } from "../values/paths";

export interface PathEdit {
  readonly operator: string;
  readonly path: string;
  readonly operand: unknown;
}

function isEdit(operator: string, operand: unknown): boolean {
  if (operator !== "$push") return operator === "$set" || operator === "$unset";
  return isPlainObject(operand) && Object.keys(operand).join() === "$each";
}

export function editsIn(change: Document): PathEdit[] {
  const edits: PathEdit[] = [];
  for (const operator of Object.keys(change)) {
    for (const [path, operand] of Object.entries(change[operator]))
      if (isEdit(operator, operand) && !/\.\$(?:\.|\[|$)/.test(path)) edits.push({ operator, path, operand });
  }
  return edits;
}

/** The row that the edits leave. It shares the top-level values that they do not touch. */
export function withEdits(row: Document, edits: readonly PathEdit[]): Document {
  const edited = { ...row };
  for (const key of new Set(edits.map(({ path }) => headOf(path)))) put(edited, key, copyDocument(getOwn(row, key)));
  for (const edit of edits) carryOut(edited, edit);
  return edited;
}

function carryOut(row: Document, { operator, path, operand }: PathEdit): void {
  const keys = path.split(".");
  const last = keys.pop() as string;
  let holder = row;
  for (const key of keys) {
    const inner = getOwn(holder, key) ?? null;
    if (operator === "$unset" && !isContainer(inner)) return;
    if (inner === null) setOwn(holder, key, {});
    else if (!isContainer(inner)) throw inTheWay(path, inner);
    holder = holder[key];
  }
  if (operator !== "$push") return put(holder, last, operator === "$set" ? copyDocument(operand) : undefined);
  const items = getOwn(holder, last) ?? [];
  if (!Array.isArray(items)) throw inTheWay(path, items);
  setOwn(holder, last, [...items, ...copyDocument((operand as Document).$each)]);
}

function inTheWay(path: string, value: unknown): QueryError {
  return new QueryError(
    `"${path}" cannot be written, since ${describe(value)} is stored in its way. Assign all of the field.`,
  );
}

/** The same change, but with the edits given up for these top-level values. One that is `undefined` is unset. */
export function withValuesFor(change: Document, edits: readonly PathEdit[], values: Document): Document {
  const rest = mapValues(change, (fields) => ({ ...(fields as Document) }));
  for (const { operator, path } of edits) delete rest[operator][path];
  for (const { operator, path, operand } of Object.entries(values).map((entry) => editOf(...entry)))
    setOwn((rest[operator] ??= {}), path, operand);
  return rest;
}

/** The edit that gives a path this value, or none. */
export function editOf(path: string, value: unknown): PathEdit {
  return value === undefined ? { operator: "$unset", path, operand: "" } : { operator: "$set", path, operand: value };
}
