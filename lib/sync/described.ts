import type { Document } from "mongodb";
import type { Marks, Target } from "../operation/target";
import type { Index } from "../query/index-keys";
import type { Field, FieldTable } from "../schema/field";
import type { CappedOptions, TimeSeriesOptions } from "../types/sync";

/** All that `sync` needs to know of a model. */
export interface Described {
  readonly target: Target;
  readonly fields: FieldTable;
  readonly settings: {
    readonly collection?: string;
    readonly indexes: readonly Index[];
    readonly mongoose?: object;
    readonly viewOn?: string;
    readonly viewed?: Target;
    readonly pipeline?: Document[];
    readonly timeseries?: TimeSeriesOptions;
    readonly capped?: CappedOptions;
    readonly collation?: Document;
  };
  readonly parent?: Described;
  readonly mark?: string;
  readonly marks?: Marks;
  /** The same object for all the classes that one discriminator tells apart. */
  readonly variants?: { readonly base: Described; readonly field: Field; readonly all: readonly Described[] };
}
