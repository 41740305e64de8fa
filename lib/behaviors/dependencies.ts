import type { Document } from "mongodb";
import type { Target } from "../operation/target";
import { Declarations } from "./declarations";

export type OnRemove = "cascade" | "restrict" | "unset";

/** Rows that point at parents in another collection, and what becomes of them when a parent is removed. */
export interface Dependency {
  readonly dependant: Target;
  readonly parent: Target;
  /** The stored path of the dependant's key. */
  readonly key: string;
  /** Missing for a key of no declared type, which is a list in some rows. */
  readonly isList: boolean | undefined;
  readonly onRemove: OnRemove;
  /** What else a row must meet to be a dependant, in stored names. */
  where(): Document;
  /** What the key holds to point at these rows. */
  keysFor(ids: readonly unknown[]): unknown[];
}

/** Declared on the parent's collection. */
export const dependencies = new Declarations<Dependency>();
