// The steps that stand between a class and its stored rows, for models and persisted classes alike.
import escapeRegExp from "lodash/escapeRegExp";
import type { Document } from "mongodb";
import { DuplicateKeyError, QueryError } from "../errors";
import { withIndex, withStored } from "../operation/failure";
import { returnsRows, type Handler, hasFilter, immediate, isRowWrite, type Operation } from "../operation/operation";
import { mapRows } from "../operation/result";
import { withOutcome } from "../pool/outcome";
import { needsIndexes } from "../schema/access/indexed";
import { authorizeReads } from "../schema/access/reads";
import { declaredPath, resolvePath } from "../schema/paths";
import { invalid } from "../values/validation-errors";
import { accessAt, type Definition, definitionIn } from "./definition/definition";
import { archivedState } from "./history";
import { listedIndexes } from "./listed-indexes";
import { loadObjects } from "./persisted/loading";
import { insertObjects } from "./persisted/saving";
import { insertRecords, isStoredAtOnce } from "./saving/insert";
import { Lifecycle } from "./saving/lifecycle";
import { whileSaving } from "./saving/turns";
import { recordOf } from "./tracking/instance";
import { checkUpdate } from "./updates/check";

/** Turns the rows of a result into objects. */
export function loadStep(operation: Operation): Handler | undefined {
  const definition = definitionIn(operation);
  const load = operation.kind === "aggregate" && operation.load;
  if (load) return immediate(async (next) => mapRows(await next(operation), (rows) => rows.map(load)));
  if (definition === undefined || !returnsRows(operation)) return undefined;
  if (operation.kind === "find" && operation.archived) {
    const { lean } = operation;
    const asState = (row: Document): Document => archivedState(definition.classOfRow(row), row, lean);
    return definition.open ? undefined : async (next) => mapRows(await next(operation), (rows) => rows.map(asState));
  }
  const { form } = definition;
  return typeof form === "object"
    ? form.load(definition, operation)
    : (next) => loadObjects(definition, operation, next);
}

/** Takes new objects through their lifecycle, and checks an update that a caller wrote. */
export function checkStep(operation: Operation): Handler | undefined {
  const definition = definitionIn(operation);
  if (definition === undefined || (operation.kind !== "insert" && operation.kind !== "update")) return undefined;
  if (definition.settings.viewOn !== undefined) return undefined;
  if (operation.kind === "update") return (next) => checkUpdate(definition, operation, next);
  if (!definition.isModel) return (next) => insertObjects(definition, operation, next);
  const { objects = [] } = operation;
  const insert: Handler = (next) => {
    const lifecycles = objects.map((object) => new Lifecycle(object, recordOf(object), operation));
    return whileSaving(
      lifecycles.map(({ record }) => record),
      () => insertRecords(lifecycles, operation, next),
    );
  };
  return operation.queue && objects.every((object) => isStoredAtOnce(recordOf(object))) ? immediate(insert) : insert;
}

export function accessStep(operation: Operation): Handler | undefined {
  const access = accessAt(operation);
  if (access === undefined || !hasFilter(operation)) return undefined;
  const sort = operation.target.definition?.sort ?? [];
  if (needsIndexes(access, operation))
    return async (next) => next(authorizeReads(access, operation, sort, await listedIndexes(operation)));
  return immediate(async (next) => next(authorizeReads(access, operation, sort)));
}

/** Refuses a write to a model's view, and reports a duplicate on the model's fields. */
export function classWriteStep(operation: Operation): Handler | undefined {
  const definition = definitionIn(operation);
  if (!definition?.isModel || !isRowWrite(operation)) return undefined;
  const { name, settings } = definition;
  if (settings.viewOn !== undefined)
    return () =>
      Promise.reject(new QueryError(`${name} is a view, which is read-only. Write to "${settings.viewOn}" instead.`));
  return immediate((next) =>
    next(operation).catch((error: unknown) => {
      throw error instanceof DuplicateKeyError && error.fields.length > 0 ? onFields(definition, error) : error;
    }),
  );
}

/**
 * An index has an entry for each item, and cannot leave out the empty items of a row in which another item has a value.
 */
const ITEMS_CLASH = "is unique, so items without a value clash with those of another row. Give each item one";

function onFields({ rowFields: fields, name }: Definition, error: DuplicateKeyError): unknown {
  const messageFor = (stored: string): string => {
    const isInItems = resolvePath(fields, stored, "key").spreads;
    const hasNoValue = new RegExp(`[{,] ${escapeRegExp(stored)}: (null|undefined)[, ]`).test(
      (error.cause as Error).message,
    );
    return isInItems && hasNoValue ? ITEMS_CLASH : "is already taken";
  };
  const errors = Object.fromEntries(error.fields.map((stored) => [declaredPath(fields, stored), [messageFor(stored)]]));
  const refusal = withOutcome(invalid(name, errors, error), error.outcome ?? "unapplied");
  return error.stored ? withStored(withIndex(refusal, error.index), error.stored) : refusal;
}
