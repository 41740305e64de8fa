import { inspect } from "node:util";
import type { Document } from "mongodb";
import type { Stored } from "../query/path-types";
import { EVERYTHING } from "../query/query";
import type { Insertable } from "../query/update-types";
import { refuseAsData } from "../values/checked-copy";
import { addCalls, COLLECTION_CALLS, type SHARED_CALLS } from "./collection-calls";
import type { SelectorCalls } from "./collection-types";
import { SOURCE } from "./deriving";
import { Scope } from "./scope";
import type { Source } from "./target";

export const ALL_ROWS = Symbol("all rows");

export type SharedCall = (typeof SHARED_CALLS)[number] | typeof Symbol.asyncIterator;

export interface Collection<T = Document>
  extends Pick<Scope<T>, SharedCall>, SelectorCalls<T, Stored<T>, Insertable<T>, Scope<T>> {}

/** The start of a chain. It holds no connection, so it may be kept in a module and used from anywhere. */
export class Collection<T = Document> {
  readonly [ALL_ROWS]: Scope<T>;

  constructor(source: Source) {
    this[ALL_ROWS] = everythingIn(source) as unknown as Scope<T>;
  }

  get name(): string {
    return this[ALL_ROWS][SOURCE].target.collection;
  }

  [inspect.custom](): string {
    return `Collection ${inspect({ name: this.name })}`;
  }
}

refuseAsData(Collection);
addCalls(Collection.prototype, COLLECTION_CALLS, (collection: Collection) => collection[ALL_ROWS]);

export function everythingIn(source: Source): Scope {
  return new (source.target.mapper?.Scope ?? Scope)(source, EVERYTHING);
}
