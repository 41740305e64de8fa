// The dependants that were soft-deleted along with a parent are the rows with exactly the parent's date.
import groupBy from "lodash/groupBy";
import type { Document } from "mongodb";
import { dependencies } from "../../behaviors/dependencies";
import { withCommit } from "../../behaviors/internal-updates";
import { deletionKey, viewpointOf } from "../../behaviors/soft-delete/visible-rows";
import type { Cascade, RowChange } from "../../operation/operation";
import { perform } from "../../operation/perform";
import { identityOf, idsOf } from "../../operation/row-identity";
import { allOf } from "../../query/filters";
import { literal } from "../../query/selector";
import { isSame, keyOf } from "../../values/equality";
import { Follower } from "./follow";
import { asTheyAreNow, pointingAt, queryBeside, rowsToFollow, sourceOfDependants, withRows } from "./rows";

/** `parents` are the rows with the dates that they had. */
export async function bringBack(write: RowChange, parents: readonly Document[]): Promise<void> {
  for (const dependency of parents.length > 0 ? dependencies.on(write) : []) {
    const source = sourceOfDependants(write, dependency);
    const key = deletionKey(viewpointOf(source));
    if (key === undefined || dependency.onRemove !== "cascade") continue;
    const $or = byDate(write, parents).map(([date, rows]) =>
      allOf(pointingAt(dependency, idsOf(rows)), { [key]: literal(date) }),
    );
    const query = { ...queryBeside(write), filter: { $or }, deleted: "only" } as const;
    const request = { kind: "update", change: { $unset: { [key]: "" } }, multi: true } as const;
    await withCommit(write, source, async () => {
      // By their ids, since a role may be refused a filter on the key.
      for await (const rows of rowsToFollow(source, query))
        await perform(source, withRows(source, query, rows), request, "undelete");
    });
  }
}

export async function deleteAlong(write: RowChange, parents: readonly Document[], cascade: Cascade): Promise<void> {
  for (const [date, rows] of byDate(write, parents)) await new Follower(write, cascade, date).follow(rows);
}

/**
 * With no transaction, a rival may soft-delete or undelete a parent while its dependants are being written. So the
 * parents are read again, and the dependants follow them, until nothing has changed. `assumed` are the parents with the
 * dates that their dependants have been given.
 */
export async function keepInStep(write: RowChange, assumed: readonly Document[], cascade: Cascade): Promise<void> {
  const key = deletionKey(write) as string;
  for (let before = assumed; before.length > 0;) {
    const now = await asTheyAreNow(write, before, [key]);
    const hasChanged = (row: Document): boolean => {
      const current = now.get(identityOf(write, row));
      return current !== undefined && !isSame(current[key] ?? null, row[key] ?? null);
    };
    const outdated = before.filter(hasChanged);
    before = outdated.map((row) => now.get(identityOf(write, row)) as Document);
    await bringBack(
      write,
      outdated.filter((row) => row[key]),
    );
    await deleteAlong(
      write,
      before.filter((row) => row[key]),
      cascade,
    );
  }
}

function byDate(write: RowChange, parents: readonly Document[]): [date: Date, rows: Document[]][] {
  const key = deletionKey(write) as string;
  return Object.values(groupBy(parents, (row) => keyOf(row[key]))).map((rows) => [rows[0][key], rows]);
}
