// The options of a model that make its collection a time series, or capped.

import type { Document } from "mongodb";
import { suggest } from "../config/nearest";
import { ConfigError, QueryError } from "../errors";
import { checkOptions, count, oneOf, rule, type Rule, type Rules, text } from "../query/options";
import { Definition } from "../record/definition/definition";
import { allFields } from "../schema/field";
import { isPlainObject, childOf } from "../values/objects";

const SERIES_RULES: Rules = {
  timeField: text,
  metaField: text,
  granularity: oneOf("seconds", "minutes", "hours"),
  expireAfterSeconds: count(0),
};
const CAPPED_RULES: Rules = { size: count(1, Number.MAX_SAFE_INTEGER), max: count(1) };

export const SPECIAL_RULES: Rules = {
  timeseries: needing("timeField", SERIES_RULES, `{ timeField: "at" }`),
  capped: needing("size", CAPPED_RULES, "{ size: 1_000_000 }, in bytes"),
  collation: rule(
    `an object with a locale, such as { locale: "en", strength: 2 }`,
    (value) => typeof childOf(value, "locale") === "string",
  ),
};

function needing(key: string, rules: Rules, example: string): Rule {
  return (value, name) => {
    const options = isPlainObject(value) ? checkOptions<Document>(value, rules, name) : {};
    if (key in options) return options;
    throw new QueryError(`"${name}" needs its ${key}. Write ${name}: ${example}.`);
  };
}

/**
 * Fields may be declared after the collection, so the fields that a time series names are looked for only once
 * `isComplete`.
 */
export function checkTimeSeries({ settings, fields, name }: Definition, isComplete: boolean): void {
  const { timeseries, indexes } = settings;
  if (timeseries === undefined || settings.viewOn !== undefined) return;
  const hasUnique = indexes.some(({ unique }) => unique) || allFields(fields).some(({ field }) => field.unique);
  const unfit = hasUnique
    ? "unique"
    : (["versioned", "lock", "softDelete", "capped"] as const).find((option) => settings[option]);
  if (unfit) {
    throw new ConfigError(
      `${name} is a time series, whose rows the server keeps in buckets, so it cannot have ${unfit}. Leave out one of the two.`,
    );
  }
  if (!isComplete) return;
  const { timeField, metaField } = timeseries;
  const time = fields.named(timeField);
  if (time?.kind !== "date" || time.stored === false)
    throw new ConfigError(
      `The timeField of ${name} is "${timeField}", but must be a Date field. Declare ${timeField}: Date.`,
    );
  if (metaField !== undefined && (!fields.named(metaField) || metaField === timeField || metaField === "_id"))
    throw new ConfigError(
      `The metaField of ${name} is "${metaField}", but must be another of its fields.${suggest(metaField, fields.names)}`,
    );
}
