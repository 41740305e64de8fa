import { ownerOf } from "../../behaviors/declarations";
import { performDerived } from "../../behaviors/derived";
import type { Source } from "../../database/target";
import { allOf } from "../../query/filters";
import { literal } from "../../query/selector";
import { isSame, keyOf } from "../../values/equality";
import type { Definition } from "../definition";
import { counters, type Counter } from "./counters";
import { updateDerived } from "./derived-writes";
import { idsFor } from "./keys";

const ROWS_PER_COMMAND = 1000;

/** Counts afresh for each of a class's counters. Gives the number of counts that were wrong. */
export function recount(definition: Definition): Promise<number> {
  const { source } = definition;
  return source.handle.turn(async () => {
    let mended = 0;
    for (const counter of counters.of(ownerOf(source))) mended += await recountOne(counter, source);
    return mended;
  });
}

async function recountOne({ counted, holder, key, field, where }: Counter, source: Source): Promise<number> {
  const holding = holder.sourceBeside(source, counted);
  const all = { fields: [field.key], sort: [["_id", 1]] as const, options: { batchSize: ROWS_PER_COMMAND } };
  const { stream } = await performDerived(holding, all, { kind: "find", streamed: true });
  let mended = 0;
  try {
    for (let rows = await stream?.next(); rows; rows = await stream?.next()) {
      const ids = {
        $in: idsFor(
          key,
          rows.map(({ _id }) => _id),
        ),
      };
      const pipeline = [
        { $project: { key: { $cond: [{ $isArray: `$${key.key}` }, { $setUnion: [`$${key.key}`] }, `$${key.key}`] } } },
        { $unwind: "$key" },
        { $group: { _id: "$key", count: { $sum: 1 } } },
      ];
      const groups = await performDerived(
        source,
        { filter: allOf({ [key.key]: ids }, where) },
        { kind: "aggregate", pipeline },
      );
      const counts = new Map(groups.rows.map(({ _id, count }) => [keyOf(_id), count as number]));
      const updates = rows.flatMap((row) => {
        const right = counts.get(keyOf(idsFor(key, row._id)[0] ?? null)) ?? 0;
        // On the condition that no write has moved it since it was read.
        const filter = { _id: literal(row._id), [field.key]: literal(row[field.key] ?? null) };
        return isSame(row[field.key], right) ? [] : [{ filter, change: { $set: { [field.key]: right } } }];
      });
      mended += await updateDerived(holding, updates);
    }
  } finally {
    await stream?.close();
  }
  return mended;
}
