import { suggest } from "../../config/nearest";
import { QueryError } from "../../errors";
import type { Issued } from "../../operation/operation";
import { anything, checkOptions, oneOf, text } from "../../query/options";
import type { HookChoice, Query } from "../../query/query";
import type { HookInfo, HookKind, HookOperation, HookOptions } from "../../types/hooks";
import { Declarations, type Owner } from "../declarations";

export interface Hook extends HookInfo {
  readonly fn: (subject: never, operation: HookOperation) => unknown;
}

/** A hook that is to run, with the arguments that the query gave it. */
export interface Chosen {
  readonly hook: Hook;
  readonly args: unknown;
}

const AFTER_EVENTS = ["insert", "update", "remove", "count", "find", "aggregate"];
export const EVENTS: Record<HookKind, readonly string[]> = {
  before: [...AFTER_EVENTS, "filter"],
  guard: [...AFTER_EVENTS, "filter"],
  after: AFTER_EVENTS,
  transform: ["store", "load"],
};
const HOOK_RULES = { name: text, run: oneOf("always", "default", "requested") };

export const hooks = new Declarations<Hook>();

/** Reads `(event, fn, options?)`. The options may also come before the function. */
export function parseHook(kind: HookKind, [event, second, third]: unknown[], events = EVENTS[kind]): Hook {
  const [fn, options] = typeof second === "function" ? [second, third] : [third, second];
  if (typeof event !== "string" || !events.includes(event)) {
    throw new QueryError(
      `${kind} has no event "${String(event)}".${suggest(String(event), events)} It takes: ${events.join(", ")}.`,
    );
  }
  if (typeof fn !== "function")
    throw new QueryError(`${kind} takes an event and a function: ${kind}("${event}", (subject, operation) => { … }).`);
  const { name, run = "always" } = checkOptions<HookOptions>(options, HOOK_RULES, kind);
  if (name === undefined && run !== "always")
    throw new QueryError(`A hook that runs as "${run}" needs a name, by which a query can ask for it.`);
  return { kind, event, name, run, fn: fn as Hook["fn"] };
}

/** A name may cover several events, so that one choice turns on a set of hooks. */
export function hookKey({ kind, event, name }: Hook): string | undefined {
  return name === undefined ? undefined : `${kind} ${event} ${name}`;
}

export function addHook(owner: Owner, hook: Hook): () => void {
  return hooks.add(owner, hook, hookKey(hook));
}

export function hooksOf(owner: Owner, event: unknown): Hook[] {
  if (event !== undefined) oneOf(...EVENTS.before, ...EVENTS.transform)(event, "event");
  return hooks.of(owner).filter((hook) => event === undefined || hook.event === event);
}

export function clearHooks(owner: Owner, event: unknown): void {
  const dropped = hooksOf(owner, event);
  hooks.remove((hook) => dropped.includes(hook));
}

export function parseChoices(choices: readonly unknown[]): HookChoice[] {
  return choices.flat().map((choice) => {
    const { name, args } = checkOptions<HookChoice>(
      typeof choice === "string" ? { name: choice } : choice,
      { name: text, args: anything },
      "hooks",
    );
    return { name: text(name, "name") as string, args };
  });
}

/** The hooks that an operation runs, in order. */
export function choose(
  all: readonly Hook[],
  { hooks: asked, alsoHooks = [] }: Pick<Query, "hooks" | "alsoHooks">,
): Chosen[] {
  const choices = [...alsoHooks, ...(asked ?? [])];
  return all.flatMap((hook) => {
    const choice = choices.findLast(({ name }) => name === hook.name);
    const runs = choice !== undefined || hook.run === "always" || (hook.run === "default" && asked === undefined);
    return runs ? [{ hook, args: choice?.args }] : [];
  });
}

export function refuseUnknownHooks(all: readonly Hook[], { hooks: asked = [], alsoHooks = [], target }: Issued): void {
  const known = [...new Set([...all.flatMap(({ name }) => name ?? []), ...(target.definition?.hookNames ?? [])])];
  const unknown = [...asked, ...alsoHooks].find(({ name }) => !known.includes(name));
  if (unknown === undefined) return;
  const listed = known.length > 0 ? `Its named hooks are: ${known.join(", ")}.` : "It has no named hooks.";
  throw new QueryError(
    `"${target.collection}" has no hook named "${unknown.name}".${suggest(unknown.name, known)} ${listed}`,
  );
}
