import type { Source } from "../operation/operation";
import { batchesIn } from "../operation/result";
import { rowFilter } from "../operation/row-identity";
import { performUpkeep, sourceBeside } from "../operation/upkeep";
import { sameAt } from "../query/basis";
import { allOf } from "../query/filters";
import { distinctItems } from "../query/id-filters";
import { isSame, keyOf } from "../values/equality";
import { type Counter, counters } from "./counters";
import { ownerOf } from "./declarations";
import { amongOwnRows } from "./own-rows";
import { sendUpkeep } from "./upkeep-writes";

const ROWS_PER_COMMAND = 1000;

/** Counts afresh for each of a class's counters. Gives the number of counts that were wrong. */
export function recount(source: Source): Promise<number> {
  return source.handle.turn(async () => {
    let mended = 0;
    for (const counter of counters.of(ownerOf(source))) mended += await recountOne(counter, source);
    return mended;
  });
}

async function recountOne({ counted, holder, key, field, where, keysFor }: Counter, source: Source): Promise<number> {
  const holding = sourceBeside(source, holder, counted);
  const all = { fields: [field], sort: [["_id", 1]] as const, options: { batchSize: ROWS_PER_COMMAND } };
  const pipeline = [
    { $project: { key: distinctItems(key) } },
    { $unwind: "$key" },
    { $group: { _id: "$key", count: { $sum: 1 } } },
  ];
  let mended = 0;
  for await (const rows of batchesIn(await performUpkeep(holding, all, { kind: "find", streamed: true }))) {
    const pointing = allOf({ [key]: { $in: keysFor(rows.map(({ _id }) => _id)) } }, where);
    const filter = amongOwnRows({ target: counted, pool: source.handle.pool }, pointing);
    const groups = await performUpkeep(source, { filter }, { kind: "aggregate", pipeline });
    const counts = new Map(groups.rows.map(({ _id, count }) => [keyOf(_id), count as number]));
    const updates = rows.flatMap((row) => {
      const right = counts.get(keyOf(keysFor(row._id)[0] ?? null)) ?? 0;
      // On the condition that no write has moved it since it was read.
      return isSame(row[field], right)
        ? []
        : [{ filter: allOf(rowFilter(holding, row), sameAt(row, [field])), change: { $set: { [field]: right } } }];
    });
    mended += await sendUpkeep(holding, updates);
  }
  return mended;
}
