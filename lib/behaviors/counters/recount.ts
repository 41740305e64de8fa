import type { Document } from "mongodb";
import { performInternal, sourceBeside } from "../../operation/internal";
import type { Source } from "../../operation/operation";
import { batchesIn } from "../../operation/result";
import { idsOf, rowFilter } from "../../operation/row-identity";
import { allOf } from "../../query/filters";
import { distinctItems } from "../../query/id-filters";
import { sameAt } from "../../query/precondition";
import { isSame } from "../../values/equality";
import { joinKey } from "../../values/join-key";
import { ownerOf } from "../declarations";
import { ofHolders } from "../holders";
import { sendInternalUpdates } from "../internal-updates";
import { amongVisibleRows, viewpointOf } from "../soft-delete/visible-rows";
import { byTenant } from "../tenants/following";
import { acrossTenants, tenancyOf } from "../tenants/tenant";
import { type Counter, counters } from "./counters";

const ROWS_PER_COMMAND = 1000;

/** Counts afresh for each of a class's counters. Returns the number of counts that were wrong. */
export function recount(source: Source): Promise<number> {
  return source.handle.turn(async () => {
    let mended = 0;
    for (const counter of counters.of(ownerOf(source))) mended += await recountOne(counter, source);
    return mended;
  });
}

async function recountOne(counter: Counter, source: Source): Promise<number> {
  const { counted, holder, field } = counter;
  const holding = sourceBeside(source, holder, counted);
  const key = tenancyOf(viewpointOf(holding))?.key;
  const all = {
    filter: ofHolders([counter]),
    fields: key ? [field, key] : [field],
    sort: [["_id", 1]] as const,
    options: { batchSize: ROWS_PER_COMMAND },
  };
  let mended = 0;
  for await (const rows of batchesIn(await performInternal(holding, all, { kind: "find", streamed: true }))) {
    // A tenant's row counts only that tenant's rows, and a row of no tenant counts those of all.
    const groups: [Document[], Document][] = key ? byTenant(rows, {}, (row) => row[key]) : [[rows, acrossTenants({})]];
    const counts = new Map<Document, number>();
    for (const [some, context] of groups) {
      const byId = await countsOf(counter, { ...source, context }, idsOf(some));
      for (const row of some) counts.set(row, byId.get(joinKey(row._id)) ?? 0);
    }
    const updates = rows.flatMap((row) => {
      const right = counts.get(row);
      // On the condition that no write has changed the count since it was read.
      return isSame(row[field], right)
        ? []
        : [{ filter: allOf(rowFilter(holding, row), sameAt(row, [field])), change: { $set: { [field]: right } } }];
    });
    mended += await sendInternalUpdates(holding, updates);
  }
  return mended;
}

async function countsOf(counter: Counter, source: Source, ids: readonly unknown[]): Promise<Map<string, number>> {
  const { counted, key, where, keysFor, holderIds } = counter;
  const keys = ids.map((id) => keysFor([id]));
  // A row whose list spells one id in two ways counts once, so such lists have to come back whole.
  const unwind = keys.every((spellings) => spellings.length < 2) ? [{ $unwind: "$key" }] : [];
  const pipeline = [
    { $project: { key: distinctItems(key) } },
    ...unwind,
    { $group: { _id: "$key", count: { $sum: 1 } } },
  ];
  const pointing = allOf({ [key]: { $in: keys.flat() } }, where);
  const filter = amongVisibleRows({ target: counted, pool: source.handle.pool }, pointing);
  const counts = new Map<string, number>();
  for (const { _id, count } of (await performInternal(source, { filter }, { kind: "aggregate", pipeline })).rows)
    for (const holder of holderIds(_id).map(joinKey)) counts.set(holder, (counts.get(holder) ?? 0) + Number(count));
  return counts;
}
