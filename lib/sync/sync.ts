import groupBy from "lodash/groupBy";
import { MongoServerError } from "mongodb";
import { ConfigError, TransactionError } from "../errors";
import { nameOfDatabase } from "../operation/databases";
import type { Source } from "../operation/operation";
import { performUpkeep, sourceBeside } from "../operation/upkeep";
import { checkOptions, flag } from "../query/options";
import type { SyncAction, SyncOptions } from "../types/sync";
import type { PlannedAction } from "./actions";
import type { Described } from "./described";
import { existingAt } from "./existing";
import { planFor } from "./plan";

/** IndexNotFound and NamespaceExists: another process that starts at the same time has done it first. */
const DONE_ALREADY: unknown[] = [27, 48];

/** Plans everything first, so that nothing is changed if any of it cannot be done. A `Source` is a plain collection. */
export async function sync(
  through: Source,
  given: readonly (Described | Source)[],
  rawOptions: unknown,
): Promise<SyncAction[]> {
  const options = checkOptions<SyncOptions>(rawOptions, { dryRun: flag, drop: flag, validators: flag }, "sync");
  const refusals: string[] = [];
  const plan: [Source, PlannedAction][] = [];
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
    for (const action of planFor(models, await existingAt(source), options, (why) => refusals.push(why)))
      plan.push([source, action]);
  }
  if (refusals.length > 0) throw new ConfigError(`Nothing was synced. ${refusals.join(" ")}`);
  for (const [source, action] of options.dryRun ? [] : plan) await carryOut(source, action);
  return plan.map(([, { request: _request, ...action }]) => action);
}

async function carryOut(source: Source, { request, collection, shardKey }: PlannedAction): Promise<void> {
  try {
    await performUpkeep({ ...source, target: { collection }, ...(shardKey && { database: "admin" }) }, {}, request);
  } catch (error) {
    if (!(error instanceof MongoServerError && DONE_ALREADY.includes(error.code))) throw error;
  }
}
