import type { Document } from "mongodb";
import { performDerived } from "../../behaviors/derived";
import { narrowed } from "../../database/filtering";
import { storedPlaces, type Operation, type Request, type Result } from "../../database/operation";
import { perform } from "../../database/perform";
import type { Next } from "../../database/steps";
import type { Source } from "../../database/target";
import { insertRequest } from "../../database/write-requests";
import { QueryError } from "../../errors";
import { loadsAll } from "../../query/projection";
import { EVERYTHING, type Query } from "../../query/query";
import { literal } from "../../query/selector";
import { accessOf } from "../../schema/access/access";
import { authorizeEdit } from "../../schema/access/writes";
import { checkValue } from "../../schema/check";
import { completeRow } from "../../schema/defaults";
import { liveObject, rowField } from "../../schema/types/object";
import { copyDocument } from "../../values/checked-copy";
import { isSame } from "../../values/equality";
import { Findings } from "../../values/findings";
import { getOwn } from "../../values/objects";
import type { Definition } from "../definition";
import { gone, isUnacknowledged } from "../instance/saving";
import { originOf } from "../instance/state";
import { unloadedIn } from "../instance/validation";
import { changeFor, doubt } from "./changes";
import type { ReferenceIds } from "./encode";
import { reachableFrom } from "./reachable";
import { madeIds, rowOf, snapshots, valuesOf, type Snapshot } from "./rows";
import { inTurn, isBeingWritten, writing } from "./turns";

declare module "../../database/operation" {
  interface Request {
    /** There for the insert of objects whose references are being saved already. */
    readonly referenceIds?: ReferenceIds;
  }
}

/** Saves what an object refers to, and then the object, so that a crash on the way leaves no reference dangling. */
export function saveObject(definition: Definition, source: Source, query: Query, object: object): Promise<unknown> {
  const graph = reachableFrom(definition, [object]);
  return source.handle.turn(async () => {
    const referenceIds = await graph.saveStored();
    const plan = (): Promise<Plan> => planned(definition, source, object, referenceIds);
    const known = snapshots.get(object);
    // Planned first, so that an object that is not valid stores nothing.
    const own = await plan();
    await saveReferenced(graph.rows, definition, source, query, referenceIds);
    await inTurn([object], async () =>
      write(snapshots.get(object) === known ? own : await plan(), source, query, referenceIds, true),
    );
  });
}

export async function insertObjects(definition: Definition, operation: Operation, next: Next): Promise<Result> {
  const { instances = [] } = operation;
  const graph = operation.referenceIds ? undefined : reachableFrom(definition, instances);
  const referenceIds = operation.referenceIds ?? (await graph?.saveStored());
  const plans: Plan[] = [];
  for (const object of instances) plans.push(await planned(definition, operation, object, referenceIds, true));
  if (graph) await saveReferenced(graph.rows, definition, operation, operation, referenceIds as ReferenceIds);
  const documents = plans.map(({ row }) => copyDocument(row));
  const ownIds = plans.map(({ object, row }, place) =>
    isSame(madeIds.get(object), row._id) ? documents[place]._id : undefined,
  );
  try {
    const result = await writing(instances, () => next({ ...operation, documents, ownIds }));
    for (const plan of plans) remember(plan, operation);
    return result;
  } catch (error) {
    for (const place of storedPlaces(operation, error)) remember(plans[place], operation);
    throw error;
  }
}

interface Plan {
  readonly definition: Definition;
  readonly object: object;
  readonly row: Document;
  readonly snapshot: Snapshot | undefined;
}

async function planned(
  definition: Definition,
  source: Source,
  object: object,
  referenceIds?: ReferenceIds,
  asNew = false,
): Promise<Plan> {
  const { fields, name } = definition;
  const known = asNew ? undefined : snapshots.get(object);
  const values = valuesOf(definition, object, referenceIds);
  if (known && known.stored._id === undefined)
    throw new QueryError(`This ${name} was loaded without its _id. Load that too.`);
  // An object that was given another id is another row.
  const snapshot = known && isSame(known.stored._id, values[definition.idField.name]) ? known : undefined;
  const access = accessOf(definition.fields, source.handle.configuration);
  const given = rowOf(definition, values, snapshot?.stored);
  const before = liveObject(fields, snapshot?.stored ?? { _id: given._id });
  if (access) authorizeEdit(access, { field: rowField(fields), value: liveObject(fields, given), before }, "");
  if (!snapshot && (asNew || madeIds.has(object))) {
    completeRow(fields, values, object);
    for (const { name } of fields.list)
      if (values[name] !== undefined) (object as Document)[name] ??= copyDocument(values[name]);
  }
  const findings = new Findings();
  const checking = { findings, self: object, unloaded: unloadedIn(definition, snapshot?.origin) };
  for (const field of fields.list) checkValue(field, getOwn(values, field.name), field.name, checking);
  await findings.settle();
  findings.throwIfAny(name);
  return { definition, object, row: rowOf(definition, values, snapshot?.stored), snapshot };
}

/** New objects go in one insert for each class. */
function saveReferenced(
  rows: ReadonlyMap<object, Definition>,
  root: Definition,
  from: Source,
  { context, options }: Query,
  referenceIds: ReferenceIds,
): Promise<void> {
  const query = { ...EVERYTHING, context, options };
  const fresh = new Map<Definition, object[]>();
  const due = [...rows].filter(([object]) => !isBeingWritten(object)).reverse();
  return inTurn(
    due.map(([object]) => object),
    async () => {
      for (const [object, definition] of due) {
        const source = definition.sourceBeside(from, root);
        if (definition.form.isModel) await definition.form.save(definition, source, query, object);
        else if (isFresh(object)) (fresh.get(definition) ?? fresh.set(definition, []).get(definition))?.push(object);
        else await write(await planned(definition, source, object, referenceIds), source, query, referenceIds, false);
      }
      for (const [definition, objects] of fresh) {
        const source = definition.sourceBeside(from, root);
        await perform(source, query, { ...insertRequest(source.target, objects), referenceIds });
      }
    },
  );
}

function isFresh(object: object): boolean {
  return madeIds.has(object) && !snapshots.has(object);
}

/** `asked` is for the object that was given to `save`, which is stored afterwards whatever became of its row. */
async function write(
  plan: Plan,
  source: Source,
  query: Query,
  referenceIds: ReferenceIds,
  asked: boolean,
): Promise<unknown> {
  const { definition, object, row, snapshot } = plan;
  if (isFresh(object)) return perform(source, query, { ...insertRequest(source.target, [object]), referenceIds });
  const filter = { _id: literal(row._id) };
  const change = snapshot && changeFor(definition, snapshot, row);
  if (snapshot && !change && !asked) return undefined;
  const send = (request: Omit<Request, "kind">): Promise<Result> =>
    perform(source, narrowed(query, filter), { kind: "update", ...request });
  // Until the write is known to have worked. It may be stored and still fail, in a hook or on the way back.
  if (change) doubt(object);
  const found = change
    ? send({ change, checked: true })
    : snapshot && performDerived(source, { filter, limit: 1 }, { kind: "count" });
  const unacknowledged = isUnacknowledged(source, query);
  if (!(await found)?.count && !(change && unacknowledged)) {
    if (snapshot && (!asked || !loadsAll(snapshot.origin))) throw gone(definition.name);
    await send({ change: copyDocument(row), upsert: true });
  }
  return remember(plan, source);
}

function remember({ definition, object, row, snapshot }: Plan, source: Source): void {
  const earlier = snapshots.get(object);
  snapshots.set(object, { stored: row, origin: snapshot?.origin ?? originOf(definition, source, EVERYTHING) });
  source.handle.uncommitted?.onRollback.push(() =>
    earlier ? snapshots.set(object, earlier) : snapshots.delete(object),
  );
}
