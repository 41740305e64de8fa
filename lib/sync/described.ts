import type { Document } from "mongodb";
import type { Target } from "../operation/operation";
import type { Index } from "../query/index-keys";
import type { FieldTable } from "../schema/field";

/** All that `sync` needs to know of a model. */
export interface Described {
  readonly target: Target;
  readonly fields: FieldTable;
  readonly settings: {
    readonly collection?: string;
    readonly indexes: readonly Index[];
    readonly viewOn?: string;
    readonly pipeline?: Document[];
  };
  readonly parent?: Described;
}
