import { checkOptions, flag, oneOf, type Rules, uncopied, WRITE_RULES, type WriteOptions } from "../query/options";
import { derive, type Query } from "../query/query";
import type { ModifyOptions, RemoveOptions, UpdateOptions } from "../types/writes";
import { isPlainObject } from "../values/objects";

type CallOptions = UpdateOptions & ModifyOptions & RemoveOptions & { ordered?: boolean; validate?: boolean };

const FILTERED_RULES = { ...WRITE_RULES, timestamps: flag };
const { collation: _collation, hint: _hint, ...UNFILTERED_RULES }: Rules = FILTERED_RULES;
/** `updateRequest` copies the filters, since it knows whether a field has yet to convert their instances. */
export const arrayFilters = uncopied(
  "an array of filters",
  (value) => Array.isArray(value) && value.every(isPlainObject),
);

const RULES = {
  insert: { ...UNFILTERED_RULES, ordered: flag },
  create: { ...UNFILTERED_RULES, ordered: flag, validate: flag },
  bulk: { ...UNFILTERED_RULES, ordered: flag },
  save: { ...UNFILTERED_RULES, validate: flag },
  destroy: UNFILTERED_RULES,
  update: { ...FILTERED_RULES, multi: flag, upsert: flag, arrayFilters },
  updateAll: { ...FILTERED_RULES, upsert: flag, arrayFilters },
  replace: { ...FILTERED_RULES, upsert: flag },
  upsert: { ...FILTERED_RULES, multi: flag, arrayFilters },
  modify: { ...FILTERED_RULES, upsert: flag, arrayFilters, returning: oneOf("before", "after") },
  remove: { ...FILTERED_RULES, multi: flag, all: flag },
  removeOne: FILTERED_RULES,
} satisfies Record<string, Rules>;

/** Checks a write's options, and moves the options that any query may have into its query. */
export function splitOptions(
  query: Query,
  given: unknown,
  kind: keyof typeof RULES,
  call: string = kind,
): [Query, CallOptions] {
  if (given === undefined) return [query, {}];
  const options = checkOptions<CallOptions>(given, RULES[kind], call);
  const shared: WriteOptions = Object.fromEntries(Object.entries(options).filter(([name]) => name in WRITE_RULES));
  const times = options.timestamps === false && { keepsTimes: true };
  return [derive(query, { options: { ...query.options, ...shared }, ...times }), options];
}

export function savingQuery(scoped: Query, given: unknown): Query {
  return validating(...splitOptions(scoped, given, "save"));
}

/** With `validate: false`, the write checks the types of its values, and no rule. */
export function validating(query: Query, { validate }: CallOptions): Query {
  return validate === false ? { ...query, typesOnly: true } : query;
}
