// Time series, capped collections and a default collation.

import type { Document } from "mongodb";
import { FieldTable } from "../schema/field";
import { resolvePath } from "../schema/paths";
import { isSame } from "../values/equality";
import { byCommand, type PlannedAction, type Refuse } from "./actions";
import { hasCollation } from "./compare";
import type { Described } from "./described";

/** The server rounds a capped collection's size up to a multiple of this, and some versions to at least `LEAST_SIZE`. */
const SIZE_STEP = 256;
const LEAST_SIZE = 4096;

/** A time series can only go on to a later one. */
const GRANULARITIES = ["seconds", "minutes", "hours"];

/** What `create` takes for the collection of these models. */
export function creationOptions(models: readonly Described[], refuse: (why: string) => void): Document {
  const options: Document = {};
  for (const { settings, fields } of models) {
    for (const [name, value] of Object.entries(optionsOfModel(settings, fields))) {
      if (name in options && !isSame(options[name], value))
        refuse(`The models of "${settings.collection}" differ in their ${name}. Declare it alike, or on one of them.`);
      options[name] = value;
    }
  }
  return options;
}

function optionsOfModel({ timeseries, capped, collation }: Described["settings"], fields: FieldTable): Document {
  const options: Document = { ...(capped && { capped: true, ...capped }), ...(collation && { collation }) };
  if (timeseries === undefined) return options;
  const { timeField, metaField, expireAfterSeconds, ...rest } = timeseries;
  const stored = (name: string): string => resolvePath(fields, name).stored;
  return {
    ...options,
    timeseries: { timeField: stored(timeField), ...(metaField && { metaField: stored(metaField) }), ...rest },
    ...(expireAfterSeconds !== undefined && { expireAfterSeconds }),
  };
}

/** What would give a collection that exists its models' options. */
export function planOptions(name: string, wanted: Document, listed: Document, refuse: Refuse): PlannedAction[] {
  for (const option of unmetOptions(wanted, listed)) {
    const command = commandFor(option, wanted, listed);
    const fix = command
      ? `. Change the model, or the collection with the command collMod and ${command}`
      : ", which a collection gets when it is made. Change the model, or copy the rows into a new collection";
    refuse(`"${name}" differs from its model in the option ${option}${fix}.`);
  }
  if (!wanted.timeseries || isSame(wanted.expireAfterSeconds, listed.expireAfterSeconds)) return [];
  const { expireAfterSeconds = "off" } = wanted;
  const what = `set expireAfterSeconds to ${expireAfterSeconds}`;
  return [{ ...byCommand("createIndex", name, what, { collMod: name, expireAfterSeconds }), expireAfterSeconds }];
}

/** What the server can change in place but cannot undo, so that it is left to a person. */
function commandFor(option: string, wanted: Document, listed: Document): string | undefined {
  if (option === "capped" && listed.capped) return "cappedSize or cappedMax, which removes the rows that no longer fit";
  if (option !== "timeseries" || !hasSameFields(wanted.timeseries, listed.timeseries)) return undefined;
  const { granularity } = wanted.timeseries;
  const isCoarser = GRANULARITIES.indexOf(granularity) > GRANULARITIES.indexOf(listed.timeseries.granularity);
  return isCoarser ? `timeseries: { granularity: "${granularity}" }, which cannot be undone` : undefined;
}

function hasSameFields(series: Document, actual: Document | undefined): boolean {
  return ["timeField", "metaField"].every((key) => actual?.[key] === series[key]);
}

/** The model's options that a collection does not meet, apart from its expiry. One that no model declares is not looked at. */
export function unmetOptions(wanted: Document, listed: Document): string[] {
  const [series, actual] = [wanted.timeseries, listed.timeseries];
  const met = {
    timeseries:
      !series || (hasSameFields(series, actual) && (series.granularity ?? actual.granularity) === actual.granularity),
    capped:
      !wanted.capped ||
      (listed.size >= wanted.size &&
        listed.size < Math.max(wanted.size, LEAST_SIZE) + SIZE_STEP &&
        isSame(wanted.max, listed.max || undefined)),
    collation: !wanted.collation || hasCollation(listed.collation, wanted.collation),
  };
  return Object.entries(met).flatMap(([name, isMet]) => (isMet ? [] : [name]));
}

/** From MongoDB 6.3, a time series comes with an index on its two fields. */
export function comesWithSeries({ key }: Document, { timeseries }: Document = {}): boolean {
  return timeseries?.metaField !== undefined && isSame(key, { [timeseries.metaField]: 1, [timeseries.timeField]: 1 });
}
