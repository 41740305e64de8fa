import type { Document } from "mongodb";
import { performDerived } from "../../behaviors/derived";
import { narrowed } from "../../database/filtering";
import type { Result } from "../../database/operation";
import { operationOf, perform } from "../../database/perform";
import type { Source } from "../../database/target";
import { insertRequest } from "../../database/write-requests";
import { ConflictError, NotFoundError, QueryError } from "../../errors";
import type { Query } from "../../query/query";
import { literal } from "../../query/selector";
import { Diff } from "../../schema/diff";
import { copyDocument } from "../../values/checked-copy";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { put } from "../../values/objects";
import { dropPath, fillPath } from "../../values/paths";
import { editsOf, type FieldChange } from "./changes";
import { giveId } from "./creating";
import { Lifecycle } from "./lifecycle";
import { settle } from "./settle";
import { stateOf, type Origin, type State } from "./state";
import { inTurn, whileSaving } from "./turns";

export function saveInstance(source: Source, query: Query, instance: object): Promise<unknown> {
  const state = stateOf(instance);
  if (state.stored === undefined) giveId(state);
  return inTurn("save", source, query, state, () =>
    whileSaving<unknown>([state], () =>
      state.stored ? update(source, query, instance) : perform(source, query, insertRequest(source.target, [instance])),
    ),
  );
}

/** The filter of an instance's own row. */
export function ownRow({ stored, definition, removed }: State): Document {
  if (stored === undefined) throw new QueryError(`This ${definition.name} has not been stored yet. Save it first.`);
  if (stored._id === undefined)
    throw new QueryError(
      `This ${definition.name} was loaded without its _id, so its row cannot be found. Load _id too.`,
    );
  if (removed) throw gone(definition.name);
  return { _id: literal(stored._id) };
}

/** With `w: 0` every count is 0, which says nothing about the row. */
export function isUnacknowledged({ handle }: Source, { options }: Query): boolean {
  return (options.writeConcern ?? handle.pool.connection?.db.writeConcern)?.w === 0;
}

export function gone(name: string): NotFoundError {
  return new NotFoundError(
    `The row of this ${name} is not there: it was removed, or a hook filters it out. To store it again, insert it.`,
  );
}

async function update(source: Source, query: Query, instance: object): Promise<void> {
  const lifecycle = new Lifecycle(instance, operationOf(source, query, { kind: "update" }));
  const { state } = lifecycle;
  try {
    ownRow(state);
    await lifecycle.prepare();
    const edits = editsOf(state);
    if (edits.length > 0) await write(lifecycle, source, query, edits);
  } catch (error) {
    lifecycle.undo();
    throw error;
  }
  // A hook may save the instance again, which must not wait for this save.
  state.saving = undefined;
  if (lifecycle.hasHooks) await lifecycle.after("save");
}

async function write(lifecycle: Lifecycle, source: Source, query: Query, edits: readonly FieldChange[]): Promise<void> {
  const { state } = lifecycle;
  const { name, settings } = state.definition;
  const stored = state.stored as Document;
  const sent = { ...stored };
  const { access } = state;
  const diff = new Diff(state.origin as Origin, state.identities, (path) => access?.rewriting(path));
  for (const { field, before, after } of edits) {
    if (field.key === "_id") throw new QueryError(`The _id of a stored ${name} cannot change. Make a new one instead.`);
    diff.add(field, field.key, before, after);
    put(sent, field.key, after);
  }
  if (diff.isEmpty) return settle(lifecycle, sent, sent, state.origin);

  const row = ownRow(state);
  const assumed = settings.lock ? { ...diff.assumed, _version: stored._version ?? { $exists: false } } : diff.assumed;
  const request = { kind: "update", change: copyDocument(diff.change), checked: true } as const;
  const result = await perform(source, narrowed(query, { ...row, ...assumed }), request);
  if (result.count === 0 && !isUnacknowledged(source, query)) {
    const isThere =
      Object.keys(assumed).length > 0 &&
      (await performDerived(source, { filter: row, limit: 1 }, { kind: "count" })).count > 0;
    throw isThere ? conflict(state) : gone(name);
  }
  settle(lifecycle, sent, writtenRow(sent, diff.change, result, !!settings.lock), state.origin);
}

function conflict({ definition: { name, settings } }: State): ConflictError {
  const what = settings.lock
    ? "was changed by someone else after it was loaded"
    : "has an array whose items are not stored at the places where they were loaded";
  return new ConflictError(`This ${name} ${what}. Reload it, and make the change again.`);
}

/** What was sent, with what the steps have added to the change. */
function writtenRow(sent: Document, change: Document, { written, versions }: Result, locks: boolean): Document {
  const { $set = {}, $unset = {} } = (written?.change ?? {}) as Document;
  const version: unknown = versions?.[0] ?? (locks ? Number(sent._version ?? 0) + 1 : undefined);
  const edits: [string, unknown][] = [
    ...Object.entries($set).filter(([path, value]) => !isSame(change.$set?.[path], value)),
    ...Object.keys($unset).flatMap((path): [string, unknown][] =>
      change.$unset?.[path] === undefined ? [[path, undefined]] : [],
    ),
  ];
  if (version !== undefined) edits.push(["_version", version]);
  if (edits.length === 0) return sent;
  const row = { ...sent };
  for (const [path, value] of edits) {
    const [key] = path.split(".");
    put(row, key, copyValue(row[key]));
    dropPath(row, path);
    if (value !== undefined) fillPath(row, path, copyValue(value));
  }
  return row;
}
