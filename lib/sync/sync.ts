import groupBy from "lodash/groupBy";
import { ConfigError, TransactionError } from "../errors";
import { nameOfDatabase } from "../operation/databases";
import { sourceBeside } from "../operation/internal";
import type { Source } from "../operation/operation";
import { checkOptions, flag } from "../query/options";
import type { SyncAction, SyncOptions } from "../types/sync";
import { carryOut } from "./carry-out";
import type { Described } from "./described";
import { existingAt } from "./existing";
import { planFor, type Step } from "./plan";
import { actionsOf, replaceIndexes } from "./replacing";

/** Plans everything first, so that nothing is changed if any of it cannot be done. A `Source` is a plain collection. */
export async function sync(
  through: Source,
  given: readonly (Described | Source)[],
  rawOptions: unknown,
): Promise<SyncAction[]> {
  const options = checkOptions<SyncOptions>(rawOptions, { dryRun: flag, drop: flag, validators: flag }, "sync");
  const refusals: string[] = [];
  const plan: [Source, Step][] = [];
  const sourceFor = (one: Described | Source): Source => {
    if ("handle" in one)
      return {
        ...one,
        database: one.database ?? (one.handle.pool === through.handle.pool ? through.database : undefined),
      };
    return one.target.home === undefined ? { ...through, target: one.target } : sourceBeside(through, one.target);
  };
  const nameOf = (source: Source): string =>
    `${source.handle.pool.name}\0${nameOfDatabase(source)}\0${source.target.collection}`;
  for (const group of Object.values(groupBy(given, (one) => nameOf(sourceFor(one))))) {
    const models = group.filter((one): one is Described => !("handle" in one));
    const source = sourceFor(models[0] ?? group[0]);
    if (source.handle.queue()?.transaction)
      throw new TransactionError("sync cannot run in a transaction. Call it before, or in db.outside.");
    for (const step of planFor(models, await existingAt(source), options, (why) => refusals.push(why)))
      plan.push([source, step]);
  }
  if (refusals.length > 0) throw new ConfigError(`Nothing was synced. ${refusals.join(" ")}`);
  for (const [source, step] of options.dryRun ? [] : plan)
    await ("old" in step ? replaceIndexes(source, step) : carryOut(source, step));
  return plan
    .flatMap(([{ target }, step]) => ("old" in step ? actionsOf(target.collection, step) : step))
    .map(({ request: _request, waitsFor: _waitsFor, ...action }) => action);
}
