// An instance's calls on its row wait for its save that is under way, so that they see what it has stored.
import { Ambient } from "../../context";
import type { Source } from "../../database/target";
import { QueryError } from "../../errors";
import { Deadline } from "../../pool/deadline";
import { ignore } from "../../pool/lender";
import type { Query } from "../../query/query";
import type { State } from "./state";

type Call = "save" | "remove" | "reload";

/** The instances whose saves are waiting for the code that runs now. */
const awaitedBy = new Ambient<readonly Set<State>[]>();

/** Runs `work` at this call's place in a pin, and after the instance's save that is under way. */
export function inTurn<T>(call: Call, source: Source, query: Query, state: State, work: () => Promise<T>): Promise<T> {
  if (awaitedBy.current?.some((states) => states.has(state))) {
    throw new QueryError(
      `A hook or rule cannot ${call} the ${state.definition.name} whose save is waiting for it. Set the values, which that save will store, or use an after hook.`,
    );
  }
  return Deadline.within(query.options, (deadline) =>
    source.handle.turn(async () => {
      while (state.saving) await state.saving;
      deadline?.check();
      if (deadline) deadline.writing = call !== "reload";
      return work();
    }),
  );
}

/** Makes these instances' later calls wait, until `work` is over or sets their `saving` to `undefined`. */
export async function whileSaving<T>(states: readonly State[], work: () => Promise<T>): Promise<T> {
  let finish = ignore;
  const saving = new Promise<void>((resolve) => (finish = resolve));
  for (const state of states) state.saving ??= saving;
  try {
    return await work();
  } finally {
    for (const state of states) if (state.saving === saving) state.saving = undefined;
    finish();
  }
}

/** Runs users' code on the way to a save. A call from there that would wait for that save is refused. */
export async function beforeSaving(state: State, work: () => Promise<void>): Promise<void> {
  const states = new Set([state]);
  try {
    await awaitedBy.run([...(awaitedBy.current ?? []), states], work);
  } finally {
    // What a hook left for later may use the instance again.
    states.clear();
  }
}
