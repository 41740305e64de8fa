import { VetoError } from "../../errors";
import { asUpdate, hasFilter, type Operation } from "../../operation/operation";
import type { HookOperation } from "../../types/hooks";
import { copyDocument } from "../../values/checked-copy";
import type { Chosen } from "./list";

type Subject = (view: HookOperation) => unknown;

/** What hooks see of an operation. They may edit it, so its filter, change and context are copies. */
export function hookView(operation: Operation): HookOperation {
  const { db, kind, target, context } = operation;
  const filter = hasFilter(operation) ? copyDocument(operation.filter) : {};
  const change = copyDocument(asUpdate(operation).change);
  return { db, kind, collection: target.collection, filter, change, context: { ...context }, args: undefined };
}

export function callHook({ hook, args }: Chosen, subject: unknown, view: HookOperation): unknown {
  view.args = args;
  // Called as a method, `fn` would get the `Hook` object as `this`, and whatever it assigned there would be lost.
  return hook.fn.call(subject, subject as never, view);
}

/** Runs an event's `before` hooks and guards, in the order they were added. */
export async function runBefore(
  chosen: readonly Chosen[],
  event: string,
  subjectOf: Subject,
  view: HookOperation,
): Promise<void> {
  for (const one of chosen) {
    const { kind, name, fn } = one.hook;
    if (one.hook.event !== event || kind === "after") continue;
    const answer = await callHook(one, subjectOf(view), view);
    if (kind === "guard" && !answer) {
      const which = name || fn.name ? `The guard "${name ?? fn.name}"` : "A guard";
      throw new VetoError(
        `${which} refused this ${event === "filter" ? view.kind : event} on "${view.collection}". A guard allows it by returning something truthy.`,
      );
    }
  }
}

export async function runAfter(
  chosen: readonly Chosen[],
  event: string,
  subject: unknown,
  view: HookOperation,
): Promise<void> {
  try {
    for (const one of chosen)
      if (one.hook.event === event && one.hook.kind === "after") await callHook(one, subject, view);
  } catch (error) {
    if (error instanceof Error) thrownAfterwards.add(error);
    throw error;
  }
}

const thrownAfterwards = new WeakSet<Error>();

/** True for the error of an `after` hook, which says nothing about the operation that the hook followed. */
export function isOfAfterHook(error: Error): boolean {
  return thrownAfterwards.has(error);
}
