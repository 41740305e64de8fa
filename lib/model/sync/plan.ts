import { inspect } from "node:util";
import { BSON, type Document } from "mongodb";
import { fingerprint } from "../../query/values";
import type { Definition } from "../definition";
import { isSame } from "../fields/values";
import { clashes, indexesOf, satisfies, type NamedIndex } from "./indexes";
import { jsonSchemaOf } from "./json-schema";

export interface SyncOptions {
  readonly dryRun?: boolean;
  /** Allows indexes to be dropped: those that no model declares, and those that have to be made anew. */
  readonly drop?: boolean;
  /** Has the server check rows against a `$jsonSchema` too. */
  readonly validators?: boolean;
}

export interface SyncAction {
  readonly action:
    "createCollection" | "createView" | "updateView" | "dropView" | "setValidator" | "createIndex" | "dropIndex";
  readonly collection: string;
  readonly index?: string;
  /** One line for a person. */
  readonly description: string;
}

export interface PlannedAction extends SyncAction {
  readonly command: Document;
}

/** What the server has under one name. */
export interface Existing {
  readonly info: Document | undefined;
  readonly indexes: readonly Document[];
}

/** What would make one collection or view match its models. `refuse` hears of what cannot be done as things stand. */
export function planFor(
  models: readonly Definition[],
  existing: Existing,
  options: SyncOptions,
  refuse: (why: string) => void,
): PlannedAction[] {
  const collection = models[0].settings.collection as string;
  const step = (
    action: SyncAction["action"],
    description: string,
    command: Document,
    index?: string,
  ): PlannedAction => ({
    action,
    collection,
    ...(index !== undefined && { index }),
    description: `${collection}: ${description}`,
    command,
  });
  const { info } = existing;
  const view = models.find(({ settings }) => settings.viewOn !== undefined);
  if (view) {
    const wanted = { viewOn: view.settings.viewOn, pipeline: view.settings.pipeline ?? [] };
    if (info === undefined)
      return [step("createView", `create the view on ${wanted.viewOn}`, { create: collection, ...wanted })];
    if (info.type !== "view")
      refuse(
        `"${collection}" is a collection, which may hold rows, so it is never dropped for a view. Drop or rename it yourself.`,
      );
    const same =
      info.options.viewOn === wanted.viewOn &&
      fingerprint(info.options.pipeline) === fingerprint(BSON.deserialize(BSON.serialize(wanted)).pipeline);
    return same ? [] : [step("updateView", `update the view on ${wanted.viewOn}`, { collMod: collection, ...wanted })];
  }

  const actions: PlannedAction[] = [];
  const isView = info?.type === "view";
  if (isView && !options.drop)
    refuse(`"${collection}" is a view, but its model is not. Pass drop: true to replace it with a collection.`);
  if (isView) actions.push(step("dropView", "drop the view", { drop: collection }));
  if (info === undefined || isView)
    actions.push(step("createCollection", "create the collection", { create: collection }));
  const validator = options.validators ? validatorOf(models) : undefined;
  if (validator && !isSame(info?.options.validator, validator)) {
    // "moderate" lets rows from before the rules still be updated.
    actions.push(
      step("setValidator", "set the $jsonSchema validator", {
        collMod: collection,
        validator,
        validationLevel: "moderate",
      }),
    );
  }

  const wanted = [...new Map(models.flatMap(indexesOf).map((index) => [index.name, index])).values()];
  const missing = wanted.filter((index) => !existing.indexes.some((listed) => satisfies(listed, index)));
  const spare = existing.indexes.filter(
    (listed) => listed.name !== "_id_" && !wanted.some((index) => satisfies(listed, index)),
  );
  const inTheWay = spare.filter((listed) => missing.some((index) => clashes(listed, index)));
  for (const { name } of options.drop ? [] : inTheWay)
    refuse(
      `The index ${name} of "${collection}" differs from the one that its model declares. Pass drop: true to make it anew.`,
    );
  const dropping = ({ name }: Document): PlannedAction =>
    step("dropIndex", `drop the index ${name}`, { dropIndexes: collection, index: name }, name);
  const creating = ({ keys, ...index }: NamedIndex): PlannedAction =>
    step(
      "createIndex",
      `create the index ${index.name}${optionsText(index)}`,
      { createIndexes: collection, indexes: [{ key: keys, ...index }] },
      index.name,
    );
  // What is merely spare goes last, so that a query is never left with no index.
  const last = options.drop ? spare.filter((listed) => !inTheWay.includes(listed)) : [];
  return [...actions, ...inTheWay.map(dropping), ...missing.map(creating), ...last.map(dropping)];
}

/** A row of a collection that several models share has to suit one of them. */
function validatorOf(models: readonly Definition[]): Document {
  const schemas = models.map(({ fields }) => jsonSchemaOf(fields));
  return { $jsonSchema: schemas.length === 1 ? schemas[0] : { anyOf: schemas } };
}

function optionsText({ name: _name, partialFilterExpression, ...options }: Omit<NamedIndex, "keys">): string {
  const parts = Object.entries(options).map(([option, value]) =>
    value === true ? option : `${option} ${inspect(value, { breakLength: Infinity })}`,
  );
  if (partialFilterExpression) parts.push("partial");
  return parts.length > 0 ? ` (${parts.join(", ")})` : "";
}
