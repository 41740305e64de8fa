import { givenKeyFilter } from "../../behaviors/shard-keys";
import { amongVisibleRows, viewpointOf } from "../../behaviors/soft-delete/visible-rows";
import { QueryError } from "../../errors";
import { inDatabaseOf, keepingDatabase } from "../../operation/databases";
import { performInternal, sourceBeside } from "../../operation/internal";
import type { Insert, Next, Source } from "../../operation/operation";
import { operationOf, perform } from "../../operation/perform";
import type { Result } from "../../operation/result";
import { loadsAll } from "../../query/projection";
import { EVERYTHING, narrowed, type Query } from "../../query/query";
import { literal } from "../../query/selector";
import { castValue, toStored } from "../../schema/values";
import { copyDocument } from "../../values/checked-copy";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import type { Definition } from "../definition/definition";
import { insertRequest } from "../requests";
import { insertRecords } from "../saving/insert";
import { Lifecycle, lifecycleOf } from "../saving/lifecycle";
import { saveInstance } from "../saving/save";
import { afterSaves, isInsideWrite, isWaitingForUs, onBehalfOf, whileSaving } from "../saving/turns";
import { updateRecord, writeRecord } from "../saving/update";
import { gone, refuseStranger, sourceForSave, storedKeyFilter } from "../tracking/stored-row";
import { originOf, type Tracked } from "../tracking/tracked";
import { trackedAs } from "../tracking/tracked-as";
import { planReplacement } from "../updates/replacement";
import type { ReferenceIds } from "./encode";
import { type Reachable, reachableFrom } from "./reachable";
import { PersistedRecord, persistedRecordOf } from "./record";

/** Saves what an object refers to, and then the object, so that a crash on the way leaves no reference dangling. */
export function saveObject(definition: Definition, through: Source, query: Query, object: object): Promise<unknown> {
  const source = keepingDatabase(sourceForSave(persistedRecordOf(definition, object), through));
  return inDatabaseOf(source, () => saveGraph(definition, source, query, object));
}

function saveGraph(definition: Definition, source: Source, query: Query, object: object): Promise<unknown> {
  const graph = reachableFrom(definition, source, [object]);
  const record = persistedRecordOf(definition, object);
  return source.handle.turn(async () => {
    const saving = { source, query, referenceIds: await graph.saveStored() };
    const due = dueIn(graph);
    const saveDue = (): Promise<void> => saveReferenced(due, saving);
    await inPersistedTurn([record, ...due.keys()], async () => {
      if (record.unconfirmedInsert) await record.unconfirmedInsert.confirm();
      await (record.isFresh ? insert([record], saving, saveDue) : save(record, saving, saveDue));
    });
  });
}

export async function insertObjects(definition: Definition, operation: Insert, next: Next): Promise<Result> {
  const { objects = [] } = operation;
  const graph = reachableFrom(definition, operation, objects);
  const saving = {
    source: operation,
    query: { ...EVERYTHING, ...pickQuery(operation) },
    referenceIds: await graph.saveStored(),
  };
  const records = objects.map((object) => persistedRecordOf(definition, object));
  const due = dueIn(graph);
  const saveDue = (): Promise<void> => inPersistedTurn([...due.keys()], () => saveReferenced(due, saving));
  const send = (insert: Insert): Promise<Result> => onBehalfOf(records, () => next(insert));
  return insertRecords(lifecyclesOf(records, operation, saving), operation, send, saveDue);
}

interface Saving {
  readonly source: Source;
  readonly query: Query;
  readonly referenceIds: ReferenceIds;
}

function pickQuery({ context, options }: Pick<Query, "context" | "options">): Partial<Query> {
  return { context, options };
}

/** The objects that the roots lead to, farthest first, except objects that a surrounding write has in hand. */
function dueIn({ rows }: Reachable): Map<Tracked, object> {
  const due = [...rows].map(([object, definition]) => [trackedAs(definition, object), object] as const);
  return new Map(due.filter(([record]) => !isWaitingForUs(record)).reverse());
}

/** A model's instance takes its own turn. */
function inPersistedTurn<T>(records: readonly Tracked[], write: () => Promise<T>): Promise<T> {
  const persisted = records.filter((record) => record instanceof PersistedRecord);
  const work = (): Promise<T> => whileSaving(persisted, () => onBehalfOf(persisted, write));
  // A hook that saves must not wait for a write that may be waiting for the hook.
  return isInsideWrite() ? work() : afterSaves(persisted, work);
}

/** New objects go in one insert for each class. */
async function saveReferenced(
  due: ReadonlyMap<Tracked, object>,
  { source, query, referenceIds }: Saving,
): Promise<void> {
  const savingOf = ({ target }: Definition): Saving => ({
    source: sourceBeside(source, target, source.target),
    query: { ...EVERYTHING, ...pickQuery(query) },
    referenceIds,
  });
  const fresh = new Map<Definition, PersistedRecord[]>();
  for (const [record, object] of due) {
    const saving = savingOf(record.definition);
    // A reference does not say in which database its row is.
    refuseStranger(record, saving.source);
    if (record instanceof PersistedRecord) await record.unconfirmedInsert?.confirm();
    if (!(record instanceof PersistedRecord)) await saveInstance(saving.source, saving.query, object);
    else if (!record.isFresh) await save(record, saving);
    else if (!fresh.get(record.definition)?.push(record)) fresh.set(record.definition, [record]);
  }
  for (const [definition, records] of fresh) await insert(records, savingOf(definition));
}

function lifecyclesOf(records: readonly PersistedRecord[], operation: Insert, { referenceIds }: Saving): Lifecycle[] {
  return records.map((record) => {
    record.replaces = false;
    record.capture(referenceIds);
    return new Lifecycle(record.object, record, operation);
  });
}

function insert(
  records: readonly PersistedRecord[],
  saving: Saving,
  beforeSending?: () => Promise<void>,
): Promise<unknown> {
  const { source, query } = saving;
  const request = insertRequest(
    source,
    records.map(({ object }) => object),
  );
  const operation = operationOf(source, query, request);
  const send = ({ documents, generatedIds, receipt }: Insert): Promise<Result> =>
    perform(source, query, { ...request, documents, generatedIds, receipt }, "record");
  return insertRecords(lifecyclesOf(records, operation, saving), operation, send, beforeSending);
}

/** `saveDue` comes with the object that was given to `save`, which is stored afterwards whatever became of its row. */
async function save(
  record: PersistedRecord,
  { source, query, referenceIds }: Saving,
  saveDue?: () => Promise<void>,
): Promise<void> {
  const lifecycle = lifecycleOf(record.object, record, source, query);
  const prepare = async (): Promise<void> => {
    forgetOtherRow(lifecycle, record);
    record.replaces = true;
    record.capture(referenceIds);
    const mayHaveRow = lifecycle.hasHooks && record.snapshot === undefined;
    await lifecycle.prepare(mayHaveRow ? !(await isThere(record, source)) : undefined);
  };
  const write = async (): Promise<void> => {
    const { snapshot } = record;
    await saveDue?.();
    // Saving the referenced objects may have saved this object too. Its hooks have already run.
    if (record.snapshot !== snapshot) await (lifecycle.hasHooks ? record.capture(referenceIds) : prepare());
    const outcome = record.snapshot ? await updateRecord(lifecycle, query) : "new";
    const isStored =
      outcome === "written" || (outcome === "unchanged" && (!saveDue || (await isThere(record, source))));
    if (!isStored && record.origin && (!saveDue || !loadsAll(record.origin))) throw gone(record.definition);
    if (!isStored) await writeWhole(lifecycle, source, query);
  };
  // The object is checked before the objects that it refers to are saved, so that an invalid object stores nothing.
  return lifecycle.save({ prepare, write });
}

async function writeWhole(lifecycle: Lifecycle, source: Source, query: Query): Promise<void> {
  const { record } = lifecycle;
  const row = record.row();
  const origin = originOf(record.definition, source, EVERYTHING);
  const rowQuery = narrowed(query, { _id: literal(row._id) });
  const request = { kind: "update", change: copyDocument(row), upsert: true } as const;
  const { change, carry } = (await planReplacement(record.definition, operationOf(source, rowQuery, request)))
    .replacement;
  await writeRecord(lifecycle, rowQuery, { kind: "update", change, carry, upsert: true }, row, () =>
    record.settle(row, row, origin),
  );
}

/** An object that was given another id is another row. */
function forgetOtherRow(lifecycle: Lifecycle, record: PersistedRecord): void {
  const { snapshot, origin, definition } = record;
  if (snapshot === undefined) return;
  if (snapshot._id === undefined)
    throw new QueryError(`This ${definition.name} was loaded without its _id. Load that too.`);
  if (isSame(snapshot._id, toStored(definition.idField, castValue(definition.idField, copyValue(record.id))))) return;
  Object.assign(record, { snapshot: undefined, origin: undefined });
  lifecycle.onUndo(() => Object.assign(record, { snapshot, origin }));
}

async function isThere(record: Tracked, source: Source): Promise<boolean> {
  const values = record.snapshot ?? record.row();
  const row = {
    _id: literal(values._id),
    ...(record.snapshot ? storedKeyFilter(record) : givenKeyFilter(source, values)),
  };
  const filter = amongVisibleRows({ ...viewpointOf(source), deleted: record.origin?.deleted }, row);
  return (await performInternal(source, { filter, limit: 1 }, { kind: "count" })).count > 0;
}
