import type { Sort } from "../query/sort";

/** What a chain reads and writes: a collection, and the class that stands for its rows, if one does. */
export interface Target {
  readonly collection: string;
  /** The configuration that a class calls its own. Its behaviours follow it through other handles. */
  readonly home?: string;
  /** As much of the class as the layers below it need. `sort` is its default order, in stored names. */
  readonly definition?: {
    readonly sort: Sort;
    readonly hookNames: readonly string[];
    readonly marks?: Marks;
    readonly settings: {
      readonly timeseries?: object;
      readonly capped?: object;
      readonly viewOn?: string;
      readonly collation?: object;
    };
  };
}

/** What tells a variant's rows from the others of its collection. */
export interface Marks {
  /** The stored name of the discriminator. */
  readonly key: string;
  readonly values: readonly string[];
}
