// What the models have declared of views, so that any route to a view can find the collections behind it.
import type { Document } from "mongodb";
import type { Issued } from "../operation/operation";
import { childOf, isContainer } from "../values/objects";
import { Declarations, type Owner } from "./declarations";

type Where = Pick<Issued, "target" | "pool">;

interface View {
  readonly source: string;
  /** The collections that its pipeline reads too. */
  readonly joined: readonly string[];
}

const views = new Declarations<View>();

export function declareView(owner: Owner, source: string, pipeline: readonly Document[] = []): void {
  views.add(owner, { source, joined: joinedIn(pipeline) }, "view");
}

function joinedIn(value: unknown): string[] {
  if (!isContainer(value)) return [];
  const { $lookup, $graphLookup, $unionWith } = value as Document;
  const named: unknown = childOf($lookup ?? $graphLookup, "from") ?? $unionWith;
  const name = childOf(named, "coll") ?? named;
  return [...(typeof name === "string" ? [name] : []), ...Object.values(value).flatMap(joinedIn)];
}

export function beside({ target, pool }: Where, collection: string): Where {
  return { target: { ...target, collection }, pool };
}

/** The collections that a view is made of, through views of views, nearest first. */
export function behindView(where: Where): { sources: string[]; joined: string[] } {
  const [sources, joined] = [new Set<string>(), new Set<string>()];
  const viewOf = (collection: string): View | undefined => views.on(beside(where, collection)).at(-1);
  for (let view = views.on(where).at(-1); view && !sources.has(view.source); view = viewOf(view.source)) {
    sources.add(view.source);
    for (const name of view.joined) joined.add(name);
  }
  // A set's loop also visits what is added on the way.
  for (const view of joined)
    for (const name of [viewOf(view)?.source ?? [], viewOf(view)?.joined ?? []].flat()) joined.add(name);
  return { sources: [...sources], joined: [...joined] };
}

export function isView(where: Where): boolean {
  return views.on(where).length > 0;
}
