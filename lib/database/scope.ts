import type { Document } from "mongodb";
import type { Names } from "../query/filter-types";
import type { Omitted, Path, Picked, Stored } from "../query/path-types";
import type { Insertable } from "../query/update-types";
import { projectedPaths } from "../record/casting";
import { refuseAsData } from "../values/checked-copy";
import { derived, QUERY, SOURCE } from "./deriving";
import { Writing } from "./writing";

/**
 * An immutable, reusable query. `Loaded` is what `fields` leaves of a row, and `Left` is the paths that `omit` takes
 * from that, kept apart so that the two calls may come in any order.
 */
export class Scope<T = Document, Loaded = Stored<T>, Left = never> extends Writing<
  T,
  Omitted<Loaded, Left>,
  Insertable<T>
> {
  /** Loads only these fields, and `_id`. A later call replaces an earlier one. */
  fields<P extends Path<T> = never>(...names: Names<P>[]): Scope<T, Picked<Stored<T>, P | "_id">, Left>;
  fields(...names: unknown[]): unknown {
    return derived(this, { fields: projectedPaths(this[SOURCE], names, "fields") });
  }

  omit<P extends Path<T> = never>(...names: Names<P>[]): Scope<T, Loaded, Left | P>;
  omit(...names: unknown[]): unknown {
    return derived(this, { omit: [...this[QUERY].omit, ...projectedPaths(this[SOURCE], names, "omit")] });
  }
}

refuseAsData(Scope);
