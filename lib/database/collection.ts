import { inspect } from "node:util";
import type { Document } from "mongodb";
import type { Source } from "../operation/operation";
import type { Stored } from "../query/path-types";
import { EVERYTHING, type Query } from "../query/query";
import type { Insertable } from "../query/update-types";
import { refuseAsData } from "../values/checked-copy";
import { addCalls, COLLECTION_CALLS, type SHARED_CALLS } from "./collection-calls";
import type { SelectorCalls } from "./collection-types";
import { SOURCE } from "./deriving";
import { Scope } from "./scope";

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

/** The subclasses that a model's chains are made of, which have its named scopes. */
export const chainClasses = new WeakMap<object, ChainClasses>();

interface ChainClasses {
  Scope: new (source: Source, query: Query) => Scope;
  Collection: new (source: Source) => Collection;
}

export function chainClassesOf(definition: object | undefined): ChainClasses {
  return (definition && chainClasses.get(definition)) ?? { Scope, Collection };
}

export function everythingIn(source: Source): Scope {
  return new (chainClassesOf(source.target.definition).Scope)(source, EVERYTHING);
}
