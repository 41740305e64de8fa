import sumBy from "lodash/sumBy";
import { QueryError } from "../errors";
import { isInstance, recordOf } from "../record/tracking/instance";
import { allPreloads } from "./relations/owners";

const FREE_ROWS = 1_000_000;
const MAX_REPEATS = 100;

/**
 * Owners share the instance of a row that they include, but JSON and plain rows spell it out for each of them. This
 * refuses a result that would be out of all proportion to what was loaded, before any of it is made.
 */
export function refuseRepeats(owners: readonly object[]): void {
  const sizes = new Map<unknown, number>();
  const sizeOf = (row: unknown): number => {
    const known = sizes.get(row);
    if (known !== undefined) return known;
    // A row that leads back to itself is left out the second time.
    sizes.set(row, 1);
    const related = isInstance(row) ? allPreloads(recordOf(row)) : [];
    if (related.length === 0) return 1;
    const size = 1 + sumBy(related, ({ rows }) => sumBy([rows ?? []].flat(), sizeOf));
    sizes.set(row, size);
    return size;
  };
  const total = sumBy(owners, sizeOf);
  if (total <= FREE_ROWS || total <= sizes.size * MAX_REPEATS) return;
  throw new QueryError(
    `The included relations would spell ${sizes.size} rows out as ${total}. Include less, give them a limit, or load the shared rows apart.`,
  );
}
