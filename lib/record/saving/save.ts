// The calls of a model's instance on its own row.
import type { Document } from "mongodb";
import { inDatabaseOf } from "../../operation/databases";
import { contextOf } from "../../operation/hook-context";
import type { Operation, Remove, Request, Route, Source } from "../../operation/operation";
import { operationOf, perform } from "../../operation/perform";
import type { Receipt } from "../../operation/result";
import { EVERYTHING, type Query } from "../../query/query";
import { withStoredFormOf } from "../../values/exact";
import { insertRequest } from "../requests";
import { giveTenant } from "../tenant";
import { recordOf } from "../tracking/instance";
import { asLoaded, gone, queryForRecord, refuseWithoutRow, sourceForSave } from "../tracking/stored-row";
import { Tracked } from "../tracking/tracked";
import { loadCleared } from "../unselected/clearing";
import { Lifecycle, lifecycleOf } from "./lifecycle";
import { checkFields } from "./rules";
import { inTurn, whileSaving } from "./turns";
import { updateRecord, writtenRow } from "./update";

export function saveInstance(through: Source, given: Query, instance: object): Promise<unknown> {
  const record = recordOf(instance);
  const [source, query] = [sourceForSave(record, through), asLoaded(record, given)];
  if (record.snapshot === undefined) record.ensureId(source);
  const save = (): Promise<unknown> =>
    record.snapshot ? saveEdits(source, query, instance) : perform(source, query, insertRequest(source, [instance]));
  return inTurn("save", source, query, record, () => whileSaving([record], save));
}

function saveEdits(source: Source, query: Query, instance: object): Promise<void> {
  const record = recordOf(instance);
  const lifecycle = lifecycleOf(instance, record, source, query);
  return lifecycle.save({
    prepare() {
      refuseWithoutRow(record);
      const loading = loadCleared(record, lifecycle.operation);
      return loading ? loading.then(() => lifecycle.prepare()) : lifecycle.prepare();
    },
    async write() {
      if (lifecycle.hasHooks) await loadCleared(record, lifecycle.operation);
      if ((await updateRecord(lifecycle, query)) === "gone") throw gone(record.definition);
    },
  });
}

/** Returns `false` if the row had gone already. The `after` hooks then do not run, so racing removals count once. */
export function removeInstance(
  instance: object,
  query: Query,
  request: Request<Remove> = { kind: "remove" },
  route: Route = "record",
): Promise<boolean> {
  const record = recordOf(instance);
  const { source } = record;
  return inTurn("remove", source, query, record, async () => {
    if (record.removed) return false;
    const rowQuery = queryForRecord(record, query);
    const lifecycle = new Lifecycle(instance, record, operationOf(source, rowQuery, { kind: "remove" }));
    const receipt: Receipt = {};
    giveTenant(record, lifecycle.operation, true)?.();
    if (lifecycle.hasHooks) await lifecycle.before("destroy");
    try {
      await perform(source, rowQuery, { ...request, multi: false, receipt }, route);
    } finally {
      if (receipt.result?.count) lifecycle.settle(settleRemoval(record, receipt));
    }
    if (!receipt.result?.count) return false;
    if (lifecycle.hasHooks) await lifecycle.after("destroy");
    return true;
  });
}

/** A soft-deleted row may come back, so its instance just takes on the date. Returns a function that undoes this. */
function settleRemoval(record: Tracked, receipt: Receipt): () => void {
  const { snapshot = {}, definition, origin } = record;
  if (receipt.change) {
    const undo = record.settle(snapshot, writtenRow(snapshot, {}, receipt, definition), origin);
    withStoredFormOf(snapshot, record.snapshot as Document);
    return undo;
  }
  record.removed = true;
  return () => (record.removed = false);
}

/** Checks every field that was loaded. */
export function validateInstance(instance: object): Promise<Record<string, string[]>> {
  return inDatabaseOf(recordOf(instance).source, () => validate(instance));
}

async function validate(instance: object): Promise<Record<string, string[]>> {
  const record = recordOf(instance);
  const lifecycle = new Lifecycle(instance, record, unsent(record));
  const filled = [...record.fillDefaults(instance), giveTenant(record, lifecycle.operation, false)];
  try {
    return (
      await lifecycle.validate((errors) =>
        checkFields(record, record.definition.fields.list, { errors, self: instance }),
      )
    ).byPath;
  } finally {
    for (const undo of filled) undo?.();
  }
}

/** What the hooks and rules of `validate` are shown. It looks for a configuration only if a rule makes a query. */
function unsent({ source, snapshot }: Tracked): Operation {
  const request = { kind: snapshot ? "update" : "insert" };
  const reach = {
    get pool() {
      return source.handle.pool;
    },
  };
  // No step gets this operation, so it needs neither documents nor a change.
  return Object.assign(reach, source, EVERYTHING, request, { context: contextOf(EVERYTHING) }) as Operation;
}
