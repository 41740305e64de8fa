import { narrowed } from "../../database/filtering";
import { operationOf, perform } from "../../database/perform";
import { FIND } from "../../database/reading";
import { EVERYTHING, type Query } from "../../query/query";
import { Lifecycle } from "./lifecycle";
import { gone, ownRow } from "./saving";
import { stateOf } from "./state";
import { inTurn } from "./turns";

/** Gives `false` if the row had gone already. The `after` hooks then do not run, so racing removals count once. */
export function removeInstance(instance: object, query: Query): Promise<boolean> {
  const state = stateOf(instance);
  const { source } = state;
  return inTurn("remove", source, query, state, async () => {
    if (state.removed) return false;
    const own = narrowed(query, ownRow(state));
    const lifecycle = new Lifecycle(instance, operationOf(source, own, { kind: "remove" }));
    if (lifecycle.hasHooks) await lifecycle.before("destroy");
    const { count } = await perform(source, own, { kind: "remove", multi: false, checked: true });
    if (count === 0) return false;
    state.removed = true;
    lifecycle.onUndo(() => (state.removed = false));
    lifecycle.written();
    if (lifecycle.hasHooks) await lifecycle.after("destroy");
    return true;
  });
}

/** Loads the whole row again, and drops unsaved changes and preloaded relations. */
export function reloadInstance(instance: object, query: Query): Promise<void> {
  const state = stateOf(instance);
  const { source } = state;
  return inTurn("reload", source, query, state, async () => {
    const own = { ...narrowed(query, ownRow(state)), limit: 1 };
    const { stored, origin, values, whole, related } = state;
    // The row that a transaction reads may never come to be.
    source.handle.uncommitted?.onRollback.push(() => Object.assign(state, { stored, origin, values, whole, related }));
    const { rows } = await perform(source, own, { ...FIND, into: instance, fresh: true });
    if (rows.length === 0) throw gone(state.definition.name);
  });
}

export async function validateInstance(instance: object): Promise<Record<string, string[]>> {
  const { source, stored } = stateOf(instance);
  const operation = operationOf(source, EVERYTHING, { kind: stored ? "update" : "insert" });
  return (await new Lifecycle(instance, operation).validate("all")).errors;
}
