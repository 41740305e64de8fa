import type { Document } from "mongodb";
import { isConditional } from "../../behaviors/conditional-write";
import { hooks } from "../../behaviors/hooks/list";
import { QueryError } from "../../errors";
import { isUnacknowledged } from "../../operation/internal";
import type { Request, Update } from "../../operation/operation";
import { perform } from "../../operation/perform";
import type { Receipt } from "../../operation/result";
import { isUnknown } from "../../pool/outcome";
import { editsIn, type PathEdit, withEdits } from "../../query/edits";
import { type Query } from "../../query/query";
import { Diff } from "../../schema/diff";
import { ANYTHING } from "../../schema/types/any";
import { copyDocument } from "../../values/checked-copy";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { promoted, storedForms, withStoredFormOf } from "../../values/exact";
import { getOwn, isOperators, childOf, put } from "../../values/objects";
import { headOf, withoutPositionsIn } from "../../values/paths";
import type { Definition } from "../definition/definition";
import { lockKey } from "../definition/version-keys";
import { withNextVersion } from "../mongoose/version";
import { amongAllItems, type Edited, slicesEditedBy } from "../tracking/slices";
import { queryForRecord } from "../tracking/stored-row";
import type { Origin, Tracked } from "../tracking/tracked";
import { lacksOnlyUnselected, withUnselected } from "../unselected/saving";
import { preconditionOf, stale } from "./conflicts";
import { countedKeys, type Lifecycle } from "./lifecycle";

/** A record's row at the start of a save. */
interface Rows extends Edited {
  /** With the object's own values, where `wanted` has the stored values of what the library counts. */
  readonly live: Document;
}

/** Sends what differs from the snapshot, and says what came of it. */
export async function updateRecord(lifecycle: Lifecycle, query: Query): Promise<"written" | "unchanged" | "gone"> {
  const { record, operation } = lifecycle;
  const rows = rowsOf(lifecycle);
  let diff = diffOf(record, rows);
  if (diff.isEmpty) {
    settleUnchanged(lifecycle, rows);
    return "unchanged";
  }

  // An edit of an array that was loaded in part has to be placed among all of its items.
  const slices = slicesEditedBy(diff.change, rows.origin);
  let edited = slices.length > 0 ? await amongAllItems(record, rows, slices, operation) : rows;
  if (edited && edited !== rows) diff = diffOf(record, edited);
  // An array that is written whole must not lose the fields of its items that `select: false` kept from loading.
  if (edited && diff.toLoad.length > 0) {
    edited = await withUnselected(record, edited, diff.toLoad, operation);
    if (edited) diff = diffOf(record, edited);
  }
  if (edited === undefined) return "gone";

  const precondition = preconditionOf(record.definition, edited, diff.assumptions);
  const [change, wanted] = withNextVersion(record.definition, diff.change, rows);
  const request = { kind: "update", change: copyDocument(change), precondition } as const;
  const settle = (receipt: Receipt): (() => void) => settleWritten(lifecycle, { ...rows, wanted }, change, receipt);
  return (await writeRecord(lifecycle, queryForRecord(record, query), request, wanted, settle)) ? "written" : "gone";
}

function rowsOf({ record, operation }: Lifecycle): Rows {
  const { definition } = record;
  const [snapshot, live] = [record.snapshot as Document, record.row()];
  if (!isSame(live._id, snapshot._id))
    throw new QueryError(`The _id of a stored ${definition.name} cannot change. Make a new one instead.`);
  const lock = lockKey(definition.settings);
  if (lock && !isSame(live[lock] ?? snapshot[lock], snapshot[lock])) throw stale(definition);
  const wanted = { ...live };
  for (const key of countedKeys(definition, operation)) put(wanted, key, getOwn(snapshot, key));
  return { snapshot, live, wanted, origin: record.origin as Origin };
}

function settleUnchanged(lifecycle: Lifecycle, { snapshot, live, wanted }: Rows): void {
  const { record } = lifecycle;
  lifecycle.settle(record.settle(live, wanted, record.origin));
  withStoredFormOf(snapshot, record.snapshot as Document);
}

/** Makes the written row the record's snapshot. Returns a function that undoes this. */
function settleWritten(
  { record, operation }: Lifecycle,
  { snapshot, live, wanted }: Rows,
  change: Document,
  receipt: Receipt,
): () => void {
  const undo = record.settle(live, writtenRow(wanted, change, receipt, record.definition), record.origin);
  if (hooks.on(operation).length > 0 || storedForms.has(snapshot))
    storedForms.set(record.snapshot as Document, storedFormAfter(snapshot, receipt));
  return undo;
}

/**
 * Sends a record's update, and settles the record if the write stood, whatever fails afterwards. `row` is what the
 * update should leave.
 */
export async function writeRecord(
  lifecycle: Lifecycle,
  query: Query,
  request: Request<Update>,
  row: Document,
  settle: (receipt: Receipt) => () => void,
): Promise<boolean> {
  const { record, operation } = lifecycle;
  const receipt: Receipt = {};
  const stood = (): boolean => {
    const { result } = receipt;
    // A write on a condition is acknowledged, whatever its caller asked for.
    const hasNoCounts = isUnacknowledged(operation) && !isConditional(request);
    return result !== undefined && (result.count > 0 || result.upsertedId !== null || hasNoCounts);
  };
  try {
    await perform(operation, query, { ...request, receipt }, "record");
  } catch (error) {
    if (isUnknown(error)) record.unconfirmed = [...(record.unconfirmed ?? []), row];
    throw error;
  } finally {
    if (stood()) lifecycle.settle(settle(receipt));
  }
  return stood();
}

function diffOf(record: Tracked, { snapshot, wanted: row, origin }: Edited): Diff {
  const { definition, identities, unconfirmed = [] } = record;
  const refusal = (path: string): Error | undefined => record.access?.rewriting(path);
  const canLoad = (path: string): boolean => lacksOnlyUnselected(record, origin, withoutPositionsIn(snapshot, path));
  const diff = new Diff({ projection: origin, identities, snapshot, unconfirmed, refusal, canLoad });
  for (const key of diff.keysIn("", snapshot, row))
    diff.add(definition.fields.storedAs(key) ?? ANYTHING, key, getOwn(snapshot, key), getOwn(row, key));
  return diff;
}

/** What was sent, with what the steps have added to the change. */
export function writtenRow(
  sent: Document,
  asked: Document,
  { change = {}, result }: Receipt,
  { settings }: Definition,
): Document {
  const isAdded = ({ operator, path, operand }: PathEdit): boolean => !isSame(childOf(asked[operator], path), operand);
  const edits = isOperators(change)
    ? editsIn(change).filter((edit) => isAdded(edit) && !(edit.operator === "$push" && childOf(asked.$push, edit.path)))
    : [];
  const row = edits.length > 0 ? withEdits(sent, edits) : sent;
  const version =
    result?.versions?.[0] ?? (lockKey(settings) === "_version" ? Number(sent._version ?? 0) + 1 : undefined);
  return version === undefined ? row : { ...row, _version: version };
}

/** The stored form, as far as it holds nothing of another writer's that the snapshot lacks. */
function storedFormAfter(snapshot: Document, { change = {}, sent }: Receipt): Document {
  const before = storedForms.get(snapshot) ?? snapshot;
  const written = sent?.change ?? change;
  const edits = isOperators(written) ? editsIn(written) : [];
  const over = sent && promoted(sent.over);
  const isOurs = ({ path }: PathEdit): boolean => !over || isSame(copyValue(before[headOf(path)]), over[headOf(path)]);
  return copyValue(withEdits(before, edits.filter(isOurs)));
}
