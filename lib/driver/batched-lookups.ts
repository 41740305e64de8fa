// Reads that differ only in the value that one field has to equal: a row by a unique field, or the rows of a relation.
// Collations, numbers of different types and arrays make it wrong to match here, so the server says whose each row is.
import type { Document } from "mongodb";
import type { Aggregate, Find } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { Batcher, type Sharing } from "../pool/batching";
import type { Connection } from "../pool/lender";
import { needsFind } from "../query/filters";
import { serverProjection, trim } from "../query/projection";
import { keyOf } from "../values/equality";
import { copyRow } from "../values/exact";
import { isObjectId } from "../values/objects";
import { alone, type Answers, type Batched, isOfWholeBatch, isOrdinaryFind, kindOfRead } from "./batched";
import { execute } from "./execute";
import { hintsOf } from "./lookup-hints";

const BYTES_PER_LOOKUP = 64;
/** On average, for reads with no limit. Beyond it the rows cost far more than the round trips. */
const ROWS_PER_VALUE = 100;
/** Where a row says which of the values it matched. */
const PLACE = "__poutine_value";
const UNSURE = -1;

type Lookup = Sharing<Find>;

const batcher = new Batcher<Find, Result>(lookUpTogether);

/** Gives nothing for a find that has to go alone. */
export function batchedLookup(operation: Find): Batched | undefined {
  const { pool, target, filter, sort, limit } = operation;
  const field = fieldOf(operation);
  if (field === undefined || !isOrdinaryFind(operation) || needsFind(filter)) return undefined;
  if (isObjectId(filter._id) || hintsOf(pool).goesAlone(operation, field)) return undefined;
  const read = kindOfRead(operation, field, sort);
  if (read === undefined) return undefined;
  const kind = `${read}\0${limit}\0${!!target.definition}`;
  const bytes = BYTES_PER_LOOKUP + (typeof filter[field] === "string" ? 6 * filter[field].length : 0);
  return { join: (sharer) => batcher.join(sharer, kind, operation, bytes), kindOfRead: kind };
}

/** The first field that has to equal a string, a number or an `ObjectId`. */
function fieldOf({ filter }: Find): string | undefined {
  const isKey = (value: unknown): boolean => typeof value === "string" || Number.isFinite(value) || isObjectId(value);
  return Object.keys(filter).find((field) => !field.startsWith("$") && isKey(filter[field]));
}

async function lookUpTogether(lookups: readonly Lookup[], connection: Connection): Answers {
  const operation = lookups[0].item;
  if (lookups.length === 1) return [await execute(operation, connection)];
  const field = fieldOf(operation) as string;
  const hints = hintsOf(operation.pool);
  if (!(await hints.hasIndex(operation, field, connection))) return lookups.map(alone);

  const values = new Map(lookups.map(({ item }) => [keyOf(item.filter[field]), item.filter[field] as unknown]));
  const rowsByValue = await rowsFor(operation, field, [...values.values()], connection);
  if (rowsByValue === undefined) {
    hints.sendAlone(operation, field);
    return lookups.map(alone);
  }
  const found = new Map([...values.keys()].map((key, place) => [key, rowsByValue[place]]));
  const taken = new Set<Document[]>();
  return lookups.map((lookup) => {
    const rows = found.get(keyOf(lookup.item.filter[field])) as Document[];
    // Which of them it gets is for the server to say.
    if (rows.length > (operation.limit ?? Infinity)) return alone(lookup);
    if (taken.has(rows)) return resultOf({ rows: rows.map(copyRow) });
    taken.add(rows);
    return resultOf({ rows });
  });
}

/** The rows of each value. Gives nothing if there are too many, or if one may belong to several. */
async function rowsFor(
  operation: Find,
  field: string,
  values: readonly unknown[],
  connection: Connection,
): Promise<Document[][] | undefined> {
  const most = values.length * Math.min(operation.limit ?? Infinity, ROWS_PER_VALUE);
  let rows: Document[];
  try {
    ({ rows } = await execute(sharedRead(operation, field, values, most + 1), connection));
  } catch (error) {
    if (isOfWholeBatch(error)) throw error;
    // It may be the fault of one row, or of their number.
    return undefined;
  }
  if (rows.length > most) return undefined;
  const byValue = values.map((): Document[] => []);
  for (const row of rows) {
    const place = Number(row[PLACE]);
    if (place === UNSURE) return undefined;
    delete row[PLACE];
    byValue[place].push(row);
  }
  trim(rows, serverProjection(operation));
  return byValue;
}

function sharedRead(operation: Find, field: string, values: readonly unknown[], limit: number): Aggregate {
  const given = { $literal: values };
  // Under the collection's collation, two of them may be one. The server works this out once, not for each row.
  const areDistinct = { $eq: [{ $size: { $setUnion: [given] } }, values.length] };
  const place = { $cond: [areDistinct, { $indexOfArray: [given, `$${field}`] }, UNSURE] };
  const { server } = serverProjection(operation);
  const shaping = server ? [{ $project: operation.fields ? { ...server, [PLACE]: 1 } : server }] : [];
  return {
    ...operation,
    kind: "aggregate",
    filter: { ...operation.filter, [field]: { $in: values } },
    pipeline: [{ $set: { [PLACE]: place } }, ...shaping],
    limit,
    fields: undefined,
    omit: [],
    options: {},
    deadline: undefined,
  };
}
