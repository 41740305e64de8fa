// A class has two kinds of hook: hooks on its objects' events belong to the class, and the rest to its collection.

import { ownerOf } from "../../behaviors/declarations";
import { addHook, clearHooks, EVENTS, type Hook, hooksOf, parseHook } from "../../behaviors/hooks/list";
import { QueryError } from "../../errors";
import type { Source } from "../../operation/operation";
import { functionOf } from "../../query/options";
import type { HookKind } from "../../types/hooks";
import { INSTANCE_EVENTS } from "../saving/lifecycle";
import { Definition, definitionIn, withHook } from "./definition";

const PERSISTED_CLASS_EVENTS = INSTANCE_EVENTS.filter((event) => event !== "validate");

function objectEventsOf(definition: Definition | undefined): readonly string[] {
  if (definition === undefined) return [];
  return definition.isModel ? INSTANCE_EVENTS : PERSISTED_CLASS_EVENTS;
}

export function isObjectEvent(definition: Definition | undefined, event: unknown): boolean {
  return objectEventsOf(definition).includes(event as string);
}

/** Returns a function that removes the hook. */
export function declareHook(source: Source, kind: HookKind, args: unknown[]): () => void {
  const definition = definitionIn(source);
  const hook = parseHook(kind, args, [...(kind === "transform" ? [] : objectEventsOf(definition)), ...EVENTS[kind]]);
  if (!definition || !isObjectEvent(definition, hook.event)) return addHook(ownerOf(source), hook);
  definition.hooks = withHook(definition.hooks, hook);
  return () => void (definition.hooks = definition.hooks.filter((other) => other !== hook));
}

export function declareAfterLoad(source: Source, given: unknown): () => void {
  const definition = definitionIn(source);
  if (definition === undefined)
    throw new QueryError(`afterLoad is for the objects of a class. For plain rows, use transform("load", fn).`);
  const hook = functionOf(given, "afterLoad");
  definition.afterLoad = [...definition.afterLoad, hook];
  return () => void (definition.afterLoad = definition.afterLoad.filter((other) => other !== hook));
}

/**
 * With no event, a model's collection means only the collection's hooks: the class lists and clears its instances'
 * hooks.
 */
function reachesObjects(definition: Definition | undefined, event: unknown): boolean {
  return event === undefined ? definition?.isModel === false : isObjectEvent(definition, event);
}

export function listHooks(source: Source, event: unknown): Hook[] {
  const definition = definitionIn(source);
  const ofClass = definition && reachesObjects(definition, event) ? definition.inherited("hooks") : [];
  return [
    ...ofClass.filter((hook) => event === undefined || hook.event === event),
    ...(isObjectEvent(definition, event) ? [] : hooksOf(ownerOf(source), event)),
  ].map((hook) => ({ ...hook }));
}

export function dropHooks(source: Source, event: unknown): void {
  const definition = definitionIn(source);
  if (definition && reachesObjects(definition, event))
    definition.hooks = definition.hooks.filter((hook) => event !== undefined && hook.event !== event);
  if (!isObjectEvent(definition, event)) clearHooks(ownerOf(source), event);
}
