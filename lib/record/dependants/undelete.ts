import groupBy from "lodash/groupBy";
import type { Document } from "mongodb";
import { dependencies, type Dependency } from "../../behaviors/dependencies";
import { deletionKey, undeleted, viewpointOf } from "../../behaviors/own-rows";
import { withCommit } from "../../behaviors/upkeep-writes";
import { partlyApplied } from "../../operation/failure";
import type { Handler, Operation, Update } from "../../operation/operation";
import { writeInParts } from "../../operation/parts";
import { perform } from "../../operation/perform";
import { identityOf, idsOf } from "../../operation/row-identity";
import { EVERYTHING } from "../../query/query";
import { literal } from "../../query/selector";
import { keyOf } from "../../values/equality";
import { rowsToFollow, onlyFor, pointingAt, queryBeside, rowsToWrite, sourceOfDependants, withRows } from "./rows";

/** Brings back, after their parents, the dependants that were marked along with them: those with the very same date. */
export function undeleteDependantsStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "update") return undefined;
  const cascading = dependencies.on(operation).filter(({ onRemove }) => onRemove === "cascade");
  if (cascading.length === 0) return undefined;

  const key = deletionKey(operation) as string;
  const follow = async (parents: Document[]): Promise<void> => {
    try {
      for (const dependency of parents.length > 0 ? cascading : [])
        await bringBack(dependency, operation, parents, key);
    } catch (error) {
      throw partlyApplied(error, operation);
    }
  };
  return (next) =>
    writeInParts(operation, rowsToWrite(operation, [key]), async (rows) => {
      const result = await next(onlyFor(operation, rows, undeleted(operation))).catch(async (error: unknown) => {
        // The rows before a duplicate are back, and no later call could tell which dependants were theirs.
        if (!operation.queue?.transaction) await follow(await liveAmong(operation, rows).catch(() => []));
        throw error;
      });
      await follow(rows);
      return result;
    });
}

async function liveAmong(operation: Update, rows: Document[]): Promise<Document[]> {
  const live = new Set<string>();
  for await (const some of rowsToFollow(operation, withRows(operation, EVERYTHING, rows)))
    for (const row of some) live.add(identityOf(operation, row));
  return rows.filter((row) => live.has(identityOf(operation, row)));
}

async function bringBack(
  dependency: Dependency,
  operation: Update,
  parents: Document[],
  parentKey: string,
): Promise<void> {
  const source = sourceOfDependants(operation, dependency);
  const key = deletionKey(viewpointOf(source));
  if (key === undefined) return;
  const $or = Object.values(groupBy(parents, (row) => keyOf(row[parentKey]))).map((together) => ({
    ...pointingAt(dependency, idsOf(together)),
    [key]: literal(together[0][parentKey]),
  }));
  const query = { ...queryBeside(operation), filter: { $or }, deleted: "only" } as const;
  const request = { kind: "update", change: { $unset: { [key]: "" } }, multi: true } as const;
  await withCommit(operation, source, async () => {
    // By their ids, since a role may be refused a filter on the key.
    for await (const rows of rowsToFollow(source, query))
      await perform(source, withRows(source, query, rows), request, "undelete");
  });
}
