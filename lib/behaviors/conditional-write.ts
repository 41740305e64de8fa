// Sends a change that was worked out from a snapshot, on the condition that the change still means the same. Usually
// the row still matches the snapshot, and one command is enough. Otherwise the row is read and checked here.
import type { Document } from "mongodb";
import { acknowledged, innerOperation } from "../operation/internal";
import type { Handler, Next, Operation, Request, Update } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { rowFilter } from "../operation/row-identity";
import type { Change } from "../query/change";
import { editsIn, withEdits, withValuesFor, type PathEdit } from "../query/edits";
import { allOf, clausesOf, filterOf } from "../query/filters";
import { needsRow, sameUnwritables, takenFrom } from "../query/from-row";
import { sameAt, type Precondition } from "../query/precondition";
import { promoted } from "../values/exact";
import { isContainer, isOperators } from "../values/objects";
import { getPath, headOf, parentsOf } from "../values/paths";
import { hasUnwritable } from "../values/unwritable";
import { storedEdits } from "./hooks/stored-edits";
import { storeTransform, transformOf, type Transform } from "./hooks/transforms";
import { untilWon } from "./row-loop/races";

/** The server seeks each position from the start of its array, so above this it is quicker to send the whole field. */
const MAX_PATHS_IN_FIELD = 100;

export function conditionalWriteStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "update" || operation.precondition === undefined) return undefined;
  const { precondition, change } = operation;
  // A hook may have turned the edits into a pipeline.
  const edits = isOperators(change) ? editsIn(change) : [];
  const store = edits.length > 0 ? storeTransform(operation) : undefined;
  if (!store && !isConditional(operation) && keysToWriteWhole(edits).length === 0) return undefined;
  return (next) => write({ operation: acknowledged(operation), precondition, edits, store, next });
}

interface Job {
  readonly operation: Update;
  readonly precondition: Precondition;
  readonly edits: readonly PathEdit[];
  readonly store: Transform | undefined;
  readonly next: Next;
}

async function write(job: Job): Promise<Result> {
  const { operation, precondition, edits, store, next } = job;
  if (
    precondition.filter &&
    !store &&
    !needsRow(edits) &&
    (precondition.snapshot || keysToWriteWhole(edits).length === 0)
  ) {
    const { snapshot = {} } = precondition;
    const { change, keys } = await changeFor(job, snapshot);
    const result = await send(job, change, precondition.filter, sameAt(snapshot, keys));
    if (result.count > 0) return result;
  }
  const { filter, sort, skip, options } = operation;
  const query = { filter, sort, skip, limit: 1, options: { collation: options.collation } };
  let result = resultOf({});
  await untilWon(operation, "precondition", async () => {
    const [row] = (await next(innerOperation(operation, { kind: "find", exact: true }, query))).rows;
    if (row === undefined && operation.upsert) result = await next(operation);
    if (row === undefined) return true;
    if (!(await holds(job, row))) throw precondition.conflict();
    const { change, keys } = await changeFor(job, row);
    const condition = allOf(precondition.filterFor(row), sameAt(row, keys));
    const placed = edits.length > 0 ? takenFrom(row, change) : change;
    if (edits.length > 0 && needsRow(placed)) throw precondition.conflict();
    result = await send(
      job,
      placed,
      rowFilter(operation, row),
      sameUnwritables(row, keys),
      filterOf(clausesOf(condition).filter(([, test]) => canBeSent(test))),
    );
    if (operation.receipt) operation.receipt.sent = { change, over: row };
    return result.count > 0;
  });
  return result;
}

/** A filter cannot name a value that the driver cannot write, so it would never match such a value. */
function canBeSent(value: unknown): boolean {
  if (isContainer(value)) return Object.values(value).every(canBeSent);
  return value !== undefined && !hasUnwritable(value);
}

/** Under a `store` transform the edits apply to the loaded row. Otherwise their positions refer to the stored row. */
async function holds({ operation, precondition, store }: Job, stored: Document): Promise<boolean> {
  const load = store && transformOf(operation, "load");
  return precondition.holdsFor(load ? await load(promoted(stored)) : promoted(stored), promoted(stored));
}

function send({ operation, next }: Job, change: Change, ...conditions: Document[]): Promise<Result> {
  return next({ ...operation, filter: allOf(operation.filter, ...conditions), change, skip: 0, upsert: false });
}

/** The change to send for a row. The fields `keys` are written whole, with all that was not edited as that row has it. */
async function changeFor({ operation, edits, store }: Job, row: Document): Promise<{ change: Change; keys: string[] }> {
  const keys = keysToWriteWhole(edits, row);
  const replaced = store ? edits : edits.filter(({ path }) => keys.includes(headOf(path)));
  const edited = store ? undefined : withEdits(row, replaced);
  const values = store
    ? await storedEdits(row, edits, store, transformOf(operation, "load"))
    : Object.fromEntries(keys.map((key) => [key, edited?.[key]]));
  const change = replaced.length > 0 ? withValuesFor(operation.change, replaced, values) : operation.change;
  return { change, keys: Object.keys(values) };
}

/**
 * The top-level fields whose edits the server would be slow at, or refuse: a path in an array that is also appended to,
 * or a path through `null`. An unwritable value takes a pipeline, which has no positions, so then every edited field is
 * written whole.
 */
function keysToWriteWhole(edits: readonly PathEdit[], row: Document = {}): string[] {
  const isSpecial = hasUnwritable(edits);
  if (!isSpecial && edits.every(({ operator, path }) => operator !== "$push" && !path.includes("."))) return [];
  const appended = new Set(edits.filter(({ operator }) => operator === "$push").map(({ path }) => path));
  const counts = new Map<string, number>();
  const keys = new Set<string>();
  for (const { operator, path } of edits) {
    const [key, parents] = [headOf(path), parentsOf(path)];
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    const passed = operator === "$push" ? [...parents, path] : parents;
    const isBlocked = operator !== "$unset" && passed.some((one) => getPath(row, one) === null);
    if (isSpecial || count > MAX_PATHS_IN_FIELD || isBlocked || parents.some((parent) => appended.has(parent)))
      keys.add(key);
  }
  return [...keys];
}

/** False for an update that goes out as it is, whatever the row is like by now. */
export function isConditional({ precondition }: Request<Update>): boolean {
  return (
    precondition !== undefined && (precondition.filter === undefined || Object.keys(precondition.filter).length > 0)
  );
}
