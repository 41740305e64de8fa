import compact from "lodash/compact";
import partition from "lodash/partition";
import uniqBy from "lodash/uniqBy";
import { BSON, type Document } from "mongodb";
import { onLiveRows } from "../behaviors/soft-delete/joined-rows";
import { deletionKey, ofVariant } from "../behaviors/soft-delete/visible-rows";
import { tenancyOf } from "../behaviors/tenants/tenant";
import { ignore } from "../pool/lender";
import { collationFault } from "../query/index-keys";
import { mustComeFirst } from "../query/pipeline";
import { objectSchema } from "../schema/json-schema";
import { variantsSchema } from "../schema/variants";
import type { SyncOptions } from "../types/sync";
import { fingerprint, isSame } from "../values/equality";
import { byCommand, creating, dropping, type PlannedAction, type Refuse } from "./actions";
import { clashes, differences, isForEncryption, isPrimaryKey, satisfies } from "./compare";
import type { Described } from "./described";
import type { Existing } from "./existing";
import { indexesFor, type NamedIndex } from "./indexes";
import { warnOfLanguageFields } from "./language";
import { type Replacement, standInFor } from "./replacing";
import { indexesForKey, indexesOfCluster, planArchive, planSharding, refuseUniqueIndexes } from "./sharding";
import { comesWithSeries, creationOptions, planOptions, unmetOptions } from "./special";

export type Step = PlannedAction | Replacement;

/** What would make one collection or view match its models. `refuse` hears of what cannot be done as things stand. */
export function planFor(
  models: readonly Described[],
  existing: Existing,
  options: SyncOptions,
  refuse: Refuse,
): Step[] {
  const view = models.find(({ settings }) => settings.viewOn !== undefined);
  if (view) return planView(view, existing, refuse);
  // A plain collection declares no indexes or fields, so it has none to spare and nothing to validate.
  const allowed = models.length > 0 ? options : {};
  return [
    ...planCollection(models, existing, allowed, refuse),
    ...planIndexes(models, existing, allowed, refuse),
    ...planSharding(existing, refuse),
    ...planArchive(existing),
  ];
}

function planView({ settings, parent }: Described, { name, info, where }: Existing, refuse: Refuse): PlannedAction[] {
  const { viewOn, viewed, pipeline: given = [] } = settings;
  const variantStages = viewed?.definition?.marks ? [{ $match: ofVariant(viewed) }] : [];
  const pipeline = onLiveRows(viewOn, given.toSpliced(mustComeFirst(given[0]) ? 1 : 0, 0, ...variantStages), where);
  // Those that it inherits are its parent's.
  if (settings.indexes.length > (parent?.settings.indexes.length ?? 0))
    refuse(`"${name}" is a view, which has no indexes. Declare them for "${viewOn}".`);
  const own = settings.collation ? { collation: settings.collation } : {};
  if (info === undefined)
    return [byCommand("createView", name, `create the view on ${viewOn}`, { create: name, viewOn, pipeline, ...own })];
  if (unmetOptions(own, info.options).length > 0)
    refuse(
      `The view "${name}" has another collation than its model, which cannot be changed. Drop the view, and sync again.`,
    );
  if (info.type !== "view")
    refuse(
      `"${name}" is a collection, which may hold rows, so it is never dropped for a view. Drop or rename it yourself.`,
    );
  // The listed pipeline has been through BSON, which changes the types of some values.
  const asListed = BSON.deserialize(BSON.serialize({ pipeline })).pipeline as unknown;
  if (info.options.viewOn === viewOn && fingerprint(info.options.pipeline) === fingerprint(asListed)) return [];
  return [byCommand("updateView", name, `update the view on ${viewOn}`, { collMod: name, viewOn, pipeline })];
}

function planCollection(
  models: readonly Described[],
  { name, info }: Existing,
  { drop, validators }: SyncOptions,
  refuse: Refuse,
): PlannedAction[] {
  const actions: PlannedAction[] = [];
  const isView = info?.type === "view";
  if (isView && !drop)
    refuse(`"${name}" is a view, but its model is not. Pass drop: true to replace it with a collection.`);
  if (isView) actions.push(byCommand("dropView", name, "drop the view", { drop: name }));
  const wanted = creationOptions(models, refuse);
  const kind = wanted.timeseries ? "time series" : wanted.capped ? "capped collection" : "collection";
  if (info === undefined || isView)
    actions.push(byCommand("createCollection", name, `create the ${kind}`, { create: name, ...wanted }));
  else actions.push(...planOptions(name, wanted, info.options, refuse));
  // A time series takes no validator.
  const validator = validators && !wanted.timeseries ? validatorOf(models) : undefined;
  if (validator && !isSame(info?.options.validator, validator)) {
    // "moderate" lets rows from before the rules still be updated.
    const command = { collMod: name, validator, validationLevel: "moderate" };
    actions.push(byCommand("setValidator", name, "set the $jsonSchema validator", command));
  }
  return actions;
}

function planIndexes(models: readonly Described[], existing: Existing, { drop }: SyncOptions, refuse: Refuse): Step[] {
  const { name: collection, info, indexes, where } = existing;
  const collation = info?.options.collation as Document | undefined;
  const isShared = models.some(({ settings }) => settings.mongoose);
  const declared = indexesFor(
    models,
    { deletionKey: deletionKey(where), tenantKey: tenancyOf(where)?.key },
    refuse,
  ).map((index) => {
    // Mongoose needs `sparse` for what `unique` means here, so an index that it made is taken with or without.
    const sparse = { ...index, sparse: true };
    return isShared && indexes.some((listed) => satisfies(listed, sparse, collation)) ? sparse : index;
  });
  for (const fault of compact(declared.map(collationFault))) refuse(fault);
  warnOfLanguageFields(models, declared);
  const wanted = [...declared, ...indexesForKey(existing, declared, creationOptions(models, ignore))];
  const serversOwn = drop ? indexesOfCluster(existing, wanted) : [];
  const missing = wanted.filter((index) => !indexes.some((listed) => satisfies(listed, index, collation)));
  const spare = indexes.filter(
    (listed) =>
      !isPrimaryKey(listed) &&
      !isForEncryption(listed) &&
      !comesWithSeries(listed, info?.options) &&
      !wanted.some((index) => satisfies(listed, index, collation)),
  );
  const inTheWay = spare.filter((listed) => missing.some((index) => clashes(listed, index, collation)));
  for (const listed of drop ? [] : inTheWay) {
    const index = missing.find((one) => clashes(listed, one, collation)) as NamedIndex;
    refuse(
      `The index ${listed.name} of "${collection}" differs from the one that its model declares: ${differences(listed, index, collation).join("; ")}. Pass drop: true to make it anew.`,
    );
  }
  for (const { name } of inTheWay.filter((listed) => serversOwn.includes(listed)))
    refuse(
      `The index ${name} of "${collection}" serves its shard key, so it cannot be made anew. Declare it as it is.`,
    );
  const droppingSpare = ({ name }: Document): PlannedAction => {
    // An index is listed while it is still being built, and until then it needs its stand-in.
    const index = wanted.find((one) => standInFor(one)?.name === name && indexes.some((of) => of.name === one.name));
    return { ...dropping(collection, name), ...(index && { waitsFor: creating(collection, index).request }) };
  };
  // What is merely spare goes last, so that a query is never left with no index.
  const last = drop ? spare.filter((listed) => !inTheWay.includes(listed) && !serversOwn.includes(listed)) : [];
  const staying = spare.filter((listed) => !inTheWay.includes(listed) && !last.includes(listed));
  refuseUniqueIndexes(existing, wanted, staying, refuse);
  const building = replacements(missing, inTheWay, collation).map((step) =>
    step.old.length > 0 ? step : creating(collection, step.wanted[0]),
  );
  return [...building, ...last.map(droppingSpare)];
}

/** Each missing index with those in its way. Two that have the same one in their way go together. */
function replacements(
  missing: readonly NamedIndex[],
  inTheWay: readonly Document[],
  collation: Document | undefined,
): Replacement[] {
  let all: Replacement[] = [];
  for (const index of missing) {
    const old = inTheWay.filter((listed) => clashes(listed, index, collation));
    const [joined, apart] = partition(all, (other) => other.old.some((listed) => old.includes(listed)));
    const wanted = [...joined.flatMap((other) => other.wanted), index];
    all = [...apart, { old: [...new Set([...joined.flatMap((other) => other.old), ...old])], wanted }];
  }
  return all;
}

/** A row of a collection that several models share has to suit one of them. */
function validatorOf(models: readonly Described[]): Document {
  const schemas = uniqBy(models, (model) => model.variants ?? model).map(schemaOf);
  return { $jsonSchema: schemas.length === 1 ? schemas[0] : { anyOf: schemas } };
}

function schemaOf({ fields, variants }: Described): Document {
  if (variants === undefined) return objectSchema(fields);
  const byVariant = variants.all.map(({ mark = "", fields }) => ({ mark, fields }));
  return variantsSchema(variants.base.fields, variants.field.key, byVariant);
}
