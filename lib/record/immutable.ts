// Keeps an update from changing an immutable field. To give the same value again is no change, so the rows are read.
import partition from "lodash/partition";
import type { Document } from "mongodb";
import { acknowledged, innerOperation } from "../operation/internal";
import type { Handler, Next, Operation, Update } from "../operation/operation";
import { batchesIn } from "../operation/result";
import { isReplacement } from "../query/change";
import { allOf } from "../query/filters";
import { holding } from "../query/unchanged";
import { IMMUTABLE } from "../schema/check-edit";
import { FieldTable } from "../schema/field";
import { declaredPath, resolvePath } from "../schema/paths";
import { isSame } from "../values/equality";
import { pickKeys } from "../values/objects";
import { getPath, headOf, isWithin } from "../values/paths";
import { invalid } from "../values/validation-errors";
import { definitionIn } from "./definition/definition";
import { type Reading, writeAfterReading } from "./reading-first";

/** Stands for a value that only the server can work out. */
const COMPUTED = Symbol("computed");

/** What an update would leave at a path that is, or lies in, an immutable field. */
interface Written {
  readonly path: string;
  readonly value: unknown;
}

export function immutableStep(operation: Operation): Handler | undefined {
  const definition = operation.kind === "update" ? definitionIn(operation) : undefined;
  // A pipeline that could change an immutable field was refused when it was cast.
  if (!definition?.rowFields.immutable.length || operation.kind !== "update" || Array.isArray(operation.change))
    return undefined;
  const { rowFields: fields, name } = definition;
  const written = isReplacement(operation.change) ? inReplacement(fields, operation) : inOperators(fields, operation);
  if (written.length === 0) return undefined;

  const refuse = (changed: readonly Written[]): never => {
    throw invalid(name, Object.fromEntries(changed.map(({ path }) => [declaredPath(fields, path), [IMMUTABLE]])));
  };
  const read = async (next: Next): Promise<Reading> => {
    const { hasRows, changed } = await compare(written, operation, next);
    if (changed.length > 0) refuse(changed);
    const write = acknowledged(onlyForNewRows(operation, fields, written));
    if (!hasRows) return { hasRows, write };
    // A row that has come to match since the read is written only if it has the same values.
    const same = holding(written.map(({ path, value }) => [path, value]));
    return { hasRows, write: { ...write, filter: allOf(write.filter, same) } };
  };
  return (next) => writeAfterReading(operation, "immutable", () => read(next), next);
}

function inReplacement({ immutable }: FieldTable, { change, carry = {} }: Update): Written[] {
  return immutable
    .filter(({ path, inArray }) => !inArray && !Object.hasOwn(carry, path))
    .map(({ path }) => ({ path, value: getPath(change, path) }));
}

function inOperators(fields: FieldTable, { change }: Update): Written[] {
  return Object.entries<Document>(change).flatMap(([operator, operands]) =>
    Object.entries(operator === "$setOnInsert" ? {} : operands).flatMap(([path, operand]) => {
      if (operator === "$set" || operator === "$unset")
        return reachedBy(fields, path, operator === "$set" ? operand : undefined);
      const paths = operator === "$rename" ? [path, String(operand)] : [path];
      return paths.flatMap((one) => reachedBy(fields, one, COMPUTED));
    }),
  );
}

/**
 * An item that is written whole is a new item, so the immutable fields inside an array are reached only by their own
 * paths.
 */
function reachedBy(fields: FieldTable, path: string, value: unknown): Written[] {
  const { trail } = resolvePath(fields, path, "key");
  if (trail.some(({ immutable }) => immutable)) return [{ path, value: path.includes(".$") ? COMPUTED : value }];
  return fields.immutable
    .filter((inner) => !inner.inArray && isWithin(inner.path, path))
    .map((inner) => ({
      path: inner.path,
      value: value === COMPUTED ? value : getPath(value, inner.path.slice(path.length + 1)),
    }));
}

/** Reads the rows that the update would write, and finds the values that it would change. */
async function compare(
  written: readonly Written[],
  operation: Update,
  next: Next,
): Promise<{ hasRows: boolean; changed: Written[] }> {
  const { filter, sort, skip, multi, limit, options } = operation;
  const query = {
    filter,
    sort,
    skip,
    limit: multi || limit === 0 ? limit : 1,
    fields: written.map(({ path }) => headOf(path)),
    options: { collation: options.collation, hint: options.hint },
  };
  const isChanged = (row: Document, { path, value }: Written): boolean =>
    value === COMPUTED || !isSame(getPath(row, path), value);
  let hasRows = false;
  for await (const rows of batchesIn(await next(innerOperation(operation, { kind: "find", streamed: true }, query)))) {
    const changed = written.filter((one) => rows.some((row) => isChanged(row, one)));
    hasRows ||= rows.length > 0;
    if (changed.length > 0) return { hasRows, changed };
  }
  return { hasRows, changed: [] };
}

/** A row that has come to match since the read keeps its values too. */
function onlyForNewRows(operation: Update, { immutable }: FieldTable, written: readonly Written[]): Update {
  const { change, carry } = operation as Update & { change: Document };
  const whole = written.filter(({ path }) => immutable.some((one) => one.path === path && !one.inArray));
  const values = Object.fromEntries(whole.map(({ path, value }) => [path, value]));
  if (isReplacement(change)) return { ...operation, carry: { ...carry, ...values } };
  const { $set = {}, $setOnInsert } = change;
  const [moved, rest] = partition(Object.keys($set), (path) => Object.hasOwn(values, path));
  if (moved.length === 0) return operation;
  const operators = { $set: pickKeys($set, rest), $setOnInsert: { ...$setOnInsert, ...pickKeys($set, moved) } };
  return { ...operation, change: { ...change, ...operators } };
}
