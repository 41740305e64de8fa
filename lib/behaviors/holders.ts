// Several variants may declare one counter or copy. Each declaration replaces the one before it, and serves them all.
import type { Document } from "mongodb";
import type { Target } from "../operation/target";
import { isSame } from "../values/equality";
import { ofVariant } from "./soft-delete/visible-rows";

export interface Held {
  readonly holder: Target;
  /** The other variants that have declared the same. */
  readonly otherHolders?: readonly Target[];
}

function holdersOf({ holder, otherHolders = [] }: Held): Target[] {
  return [holder, ...otherHolders];
}

export function succeeding<T extends Held>(declared: T, earlier: Held | undefined): T {
  if (earlier === undefined) return declared;
  const isOther = (holder: Target): boolean => !isSame(ofVariant(holder), ofVariant(declared.holder));
  return { ...declared, otherHolders: holdersOf(earlier).filter(isOther) };
}

/** Matches the rows that have the field. Another variant may have a field of its own by that name. */
export function ofHolders(alike: readonly Held[]): Document {
  const holders = alike.flatMap(holdersOf);
  return holders.every(({ definition }) => definition?.marks) ? { $or: holders.map(ofVariant) } : {};
}
