import groupBy from "lodash/groupBy";
import { type Document, MongoServerError } from "mongodb";
import { viewpointOf } from "../behaviors/own-rows";
import { ConfigError, TransactionError } from "../errors";
import type { Request, Source } from "../operation/operation";
import { performUpkeep, sourceBeside } from "../operation/upkeep";
import { checkOptions, flag } from "../query/options";
import type { SyncAction, SyncOptions } from "../types/sync";
import type { Described } from "./described";
import { type Existing, planFor, type PlannedAction } from "./plan";

/** IndexNotFound and NamespaceExists: another process that starts at the same time has done it first. */
const DONE_ALREADY: unknown[] = [27, 48];

/** Plans everything first, so that nothing is changed if any of it cannot be done. */
export async function sync(through: Source, models: readonly Described[], rawOptions: unknown): Promise<SyncAction[]> {
  const options = checkOptions<SyncOptions>(rawOptions, { dryRun: flag, drop: flag, validators: flag }, "sync");
  const refusals: string[] = [];
  const plan: [Source, PlannedAction][] = [];
  const sourceFor = ({ target }: Described): Source =>
    target.home === undefined ? { ...through, target } : sourceBeside(through, target);
  for (const group of Object.values(
    groupBy(models, (model) => `${sourceFor(model).handle.pool.name}\0${model.settings.collection}`),
  )) {
    const source = sourceFor(group[0]);
    if (source.handle.queue()?.transaction)
      throw new TransactionError("sync cannot run in a transaction. Call it before, or in db.outside.");
    for (const action of planFor(group, await existing(source), options, (why) => refusals.push(why)))
      plan.push([source, action]);
  }
  if (refusals.length > 0) throw new ConfigError(`Nothing was synced. ${refusals.join(" ")}`);
  for (const [source, { request }] of options.dryRun ? [] : plan) await carryOut(source, request);
  return plan.map(([, { request: _request, ...action }]) => action);
}

async function existing(source: Source): Promise<Existing> {
  const name = source.target.collection;
  const list = async (command: Document): Promise<Document[]> =>
    ((await performUpkeep(source, {}, { kind: "command", command, isRead: true })).value as Document).cursor.firstBatch;
  const [info] = await list({ listCollections: 1, filter: { name } });
  // A collection has at most 64 indexes, so they come in one batch.
  const indexes = info && info.type !== "view" ? await list({ listIndexes: name }) : [];
  return { name, info, indexes, where: viewpointOf(source) };
}

async function carryOut(source: Source, request: Request): Promise<void> {
  try {
    await performUpkeep(source, {}, request);
  } catch (error) {
    if (!(error instanceof MongoServerError && DONE_ALREADY.includes(error.code))) throw error;
  }
}
