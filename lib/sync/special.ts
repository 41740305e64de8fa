// Time series, capped collections and a default collation. A collection gets these when it is made.

import type { Document } from "mongodb";
import { FieldTable } from "../schema/field";
import { resolvePath } from "../schema/paths";
import { isSame } from "../values/equality";
import { hasCollation } from "./compare";
import type { Described } from "./described";

/** The server rounds a capped collection's size up to a multiple of this, and some versions to at least `LEAST_SIZE`. */
const SIZE_STEP = 256;
const LEAST_SIZE = 4096;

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

/** The model's options that a collection does not meet. One that no model declares is not looked at. */
export function unmetOptions(wanted: Document, listed: Document): string[] {
  const [series, actual] = [wanted.timeseries, listed.timeseries];
  const met = {
    timeseries:
      !series ||
      (["timeField", "metaField"].every((key) => actual?.[key] === series[key]) &&
        (series.granularity ?? actual.granularity) === actual.granularity &&
        isSame(wanted.expireAfterSeconds, listed.expireAfterSeconds)),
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
