import type { Document } from "mongodb";
import { forFilter, performInternal } from "../operation/internal";
import { type Handler, immediate, type Insert, type Issued, type Operation, type Update } from "../operation/operation";
import { alsoSetting, type Change, isReplacement, writtenPaths } from "../query/change";
import { allOf } from "../query/filters";
import { checkOptions, rule } from "../query/options";
import { literal } from "../query/selector";
import { equalitiesOf } from "../query/upsert";
import type { TimestampOptions } from "../types/hooks";
import { getOwn } from "../values/objects";
import { isFreeKey, overlaps } from "../values/paths";
import { Declarations, type Owner } from "./declarations";

export type Stamps = Required<TimestampOptions>;

interface Declared extends Stamps {
  /** The server lets an update of a time series change only its metaField, so a row keeps the times of its insert. */
  readonly isOfSeries: boolean;
}

const name = rule(
  "the name of a top-level field other than _id and _version, or false",
  (value) => value === false || (typeof value === "string" && isFreeKey(value)),
);
const declared = new Declarations<Declared>(true);

export function declareTimestamps(owner: Owner, options: unknown, isOfSeries = false): Stamps {
  const stamps = parseTimestamps(options);
  declared.add(owner, { ...stamps, isOfSeries }, "timestamps");
  return stamps;
}

export function parseTimestamps(options: unknown): Stamps {
  return {
    created: "created_at",
    updated: "updated_at",
    ...checkOptions<TimestampOptions>(options, { created: name, updated: name }, "timestamps"),
  };
}

export function stampsOn(where: Pick<Issued, "target" | "pool">): Declared | undefined {
  return declared.on(where).at(-1);
}

export function timestampsStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "insert" && operation.kind !== "update") return undefined;
  const stamps = stampsOn(operation);
  if (stamps === undefined) return undefined;
  if (operation.keepsTimes) return operation.kind === "update" ? keepingTimes(stamps, operation) : undefined;
  if (operation.kind === "insert") return immediate((next) => next(stampedInsert(stamps, operation)));
  if (stamps.isOfSeries) return undefined;
  if (!isReplacement(operation.change))
    return (next) => next({ ...operation, change: stampedChange(stamps, operation) });
  return async (next) => next({ ...operation, ...(await stampedReplacement(stamps, operation)) });
}

/** A replacement that names no times keeps the stored times. */
function keepingTimes({ created, updated }: Stamps, operation: Update): Handler | undefined {
  const { change, carry } = operation;
  if (!isReplacement(change)) return undefined;
  const kept = [created, updated].flatMap((key) => (key && !Object.hasOwn(change, key) ? [[key, undefined]] : []));
  return immediate((next) => next({ ...operation, carry: { ...carry, ...Object.fromEntries(kept) } }));
}

function stampedInsert({ created, updated }: Stamps, operation: Insert): Insert {
  const now = Date.now();
  for (const document of operation.documents) {
    for (const field of [created, updated])
      if (field && !Object.hasOwn(document, field)) document[field] = new Date(now);
  }
  return operation;
}

function stampedChange({ created, updated }: Stamps, { change: given, filter, upsert }: Update): Change {
  const now = new Date();
  const written = Array.isArray(given)
    ? given.flatMap((stage) => writtenPaths([stage]) ?? [])
    : (writtenPaths(given) ?? []);
  const isFree = (field: string | false): field is string =>
    field !== false && !written.some((path) => overlaps(path, field));
  const change = isFree(updated) ? alsoSetting(given, { [updated]: now }) : given;
  if (!upsert || created === updated || !isFree(created) || equalitiesOf(filter).some(([path]) => path === created))
    return change;
  if (Array.isArray(change)) return [...change, { $set: { [created]: { $ifNull: [`$${created}`, now] } } }];
  return { ...change, $setOnInsert: { ...change.$setOnInsert, [created]: now } };
}

async function stampedReplacement(
  { created, updated }: Stamps,
  operation: Update,
): Promise<Pick<Update, "change" | "carry">> {
  const now = new Date();
  const change: Document = { ...operation.change };
  if (updated && !(await isCallersOwn(updated, operation))) change[updated] = now;
  if (!created || Object.hasOwn(change, created)) return { change, carry: operation.carry };
  const fromFilter = equalitiesOf(operation.filter).find(([path]) => path === created)?.[1];
  return { change, carry: { ...operation.carry, [created]: operation.upsert ? (fromFilter ?? now) : undefined } };
}

/** A document that was loaded, edited and saved brings back the stored time, which its caller did not choose. */
async function isCallersOwn(field: string, operation: Update): Promise<boolean> {
  const given = getOwn(operation.change as Document, field);
  if (given === undefined) return false;
  const query = {
    filter: allOf(operation.filter, { [field]: literal(given) }),
    limit: 1,
    options: { ...forFilter(operation.options), collation: operation.options.collation },
  };
  return (await performInternal(operation, query, { kind: "count" })).count === 0;
}
