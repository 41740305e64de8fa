import { ObjectId, type Document } from "mongodb";
import { QueryError } from "../errors";
import { isReplacement, parseChange, parseDocument, parseReplacement, type Change } from "../query/change";
import { checkOptions, flag, oneOf, rule, WRITE_RULES, type Rules, type WriteOptions } from "../query/options";
import { derive, type Query } from "../query/query";
import { isPlainObject } from "../values/objects";
import type { Request } from "./operation";
import type { Target } from "./target";
import type { ModifyOptions, RemoveOptions, UpdateOptions } from "./write-types";

export type UpdateCall = "update" | "updateAll" | "replace" | "upsert" | "modify";
type OwnOptions = UpdateOptions & ModifyOptions & RemoveOptions & { ordered?: boolean };

const { collation: _collation, hint: _hint, ...UNFILTERED_RULES } = WRITE_RULES;
export const arrayFilters = rule("an array of filters", (value) => Array.isArray(value) && value.every(isPlainObject));

const RULES = {
  insert: { ...UNFILTERED_RULES, ordered: flag },
  bulk: { ...UNFILTERED_RULES, ordered: flag },
  save: UNFILTERED_RULES,
  update: { ...WRITE_RULES, multi: flag, upsert: flag, arrayFilters },
  updateAll: { ...WRITE_RULES, upsert: flag, arrayFilters },
  replace: { ...WRITE_RULES, upsert: flag },
  upsert: { ...WRITE_RULES, multi: flag, arrayFilters },
  modify: { ...WRITE_RULES, upsert: flag, arrayFilters, returning: oneOf("before", "after") },
  remove: { ...WRITE_RULES, multi: flag, all: flag },
} satisfies Record<string, Rules>;

/** Checks a write's options, and moves those that any query may have into its query. */
export function splitOptions(query: Query, given: unknown, call: keyof typeof RULES): [Query, OwnOptions] {
  if (given === undefined) return [query, {}];
  const options = checkOptions<OwnOptions>(given, RULES[call], call);
  const shared: WriteOptions = Object.fromEntries(Object.entries(options).filter(([name]) => name in WRITE_RULES));
  return [derive(query, { options: { ...query.options, ...shared } }), options];
}

export function insertRequest({ mapper }: Target, given: readonly unknown[], ordered = true): Request {
  return { kind: "insert", given, ordered, ...(mapper ? mapper.admit(given) : admit(given)) };
}

/** All are checked before any is given an id. */
function admit(items: readonly unknown[]): Pick<Request, "documents" | "ownIds"> {
  const documents = items.map((item) => parseDocument(item));
  const ownIds = documents.map((document, place) => {
    const item = items[place] as Document;
    // The same object may be in the list twice.
    document._id ??= item._id;
    if (document._id !== undefined && document._id !== null) return undefined;
    Reflect.set(item, "_id", (document._id = new ObjectId()));
    return document._id as unknown;
  });
  return { documents, ownIds };
}

export function updateRequest(
  { mapper }: Target,
  query: Query,
  call: UpdateCall,
  given: unknown,
  options: OwnOptions,
): Request {
  const { change: cast, ...mapped } = mapper ? mapper.castChange(given, call) : { change: given };
  const change: Change = call === "replace" ? parseReplacement(cast) : parseChange(cast);
  const multi = call === "updateAll" || options.multi;
  const upsert = call === "upsert" || options.upsert;
  if (multi && isReplacement(change)) {
    throw new QueryError(
      "A plain document replaces one row, so it cannot update many. To change fields, use { $set: { … } }.",
    );
  }
  if (options.arrayFilters && (Array.isArray(change) || isReplacement(change))) {
    throw new QueryError(
      "arrayFilters go with update operators such as $set. Leave them out for a replacement or a pipeline.",
    );
  }
  if (upsert && (query.skip > 0 || query.limit === 0)) {
    throw new QueryError("An upsert after skip or limit(0) would make a new row each time. Leave the window out.");
  }
  if (call === "modify" && query.options.writeConcern?.w === 0) {
    throw new QueryError("modify gives a row, which a write with w: 0 never gets back. Use update, or w: 1.");
  }
  const returning = call === "modify" ? (options.returning ?? "after") : undefined;
  return {
    ...mapped,
    kind: "update",
    change,
    multi,
    upsert,
    returning,
    arrayFilters: options.arrayFilters as Document[] | undefined,
  };
}
