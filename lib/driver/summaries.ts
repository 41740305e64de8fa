import { Code, type CommandOperationOptions, type Document } from "mongodb";
import { ConfigError } from "../errors";
import type { Count, Distinct, MapReduce } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import { filtersForRows, rowsFilter } from "../operation/row-identity";
import type { Connection } from "../pool/lender";
import { retryRawRead } from "../pool/retry";
import { needsFind } from "../query/filters";
import { hasWindow } from "../query/query";
import { keyOf } from "../values/equality";
import { choosingStages, geoNearOf } from "./choosing-stages";
import { chosenRows } from "./chosen-rows";
import { decodedValues } from "./decode";
import { distinctStages } from "./distinct-stages";
import { collectionOf, readOptions, sortOf } from "./options";
import { sendRead } from "./read";
import { ALL_AT_ONCE } from "./read-command";
import { warnOfLocalRead } from "./read-concern";

export async function count(operation: Count, connection: Connection): Promise<Result> {
  const { filter, skip, limit } = operation;
  const collection = collectionOf(operation, connection);
  const isWhole = Object.keys(filter).length === 0 && !hasWindow(operation);
  // The metadata knows nothing of a transaction's own rows.
  if (operation.estimated && isWhole && !connection.session?.inTransaction()) {
    const estimate = await sendRead(operation, connection, (options) => collection.estimatedDocumentCount(options));
    return resultOf({ count: Number(estimate) });
  }
  if (geoNearOf(operation)) {
    const stages = [...choosingStages({ ...operation, sort: [] }), { $count: "rows" }];
    const [found] = await sendRead(operation, connection, (options) => collection.aggregate(stages, options).toArray());
    return resultOf({ count: Number(found?.rows ?? 0) });
  }
  if (needsFind(filter)) return resultOf({ count: (await chosenRows(operation, connection)).length });
  const counted = await sendRead(operation, connection, (options) =>
    collection.countDocuments(filter, { ...options, skip: skip || undefined, limit }),
  );
  return resultOf({ count: Number(counted) });
}

export async function distinct(operation: Distinct, connection: Connection): Promise<Result> {
  const { options } = operation;
  const collection = collectionOf(operation, connection);
  // The command is no part of the Stable API, and takes no variables. On a sharded collection it also returns the
  // values of orphans, and is refused in a transaction.
  const byPipeline =
    connection.client.options.serverApi?.strict || options.let !== undefined || connection.servers.hasRouters;
  const distinctOf = async (filter: Document, how: CommandOperationOptions): Promise<unknown[]> => {
    if (!byPipeline) return collection.distinct(operation.field, filter, how);
    const stages = [{ $match: filter }, ...distinctStages(operation.field)];
    return (await collection.aggregate(stages, { batchSize: ALL_AT_ONCE, ...how }).toArray()).map(({ _id }) => _id);
  };
  // Servers before 7.1 take no hint for distinct, so there it guides the choice of rows.
  const filters =
    hasWindow(operation) || options.hint || (byPipeline && needsFind(operation.filter))
      ? filtersForRows(operation, await chosenRows(operation, connection))
      : [operation.filter];
  const values = new Map<string, unknown>();
  for (const filter of filters) {
    const some = await sendRead(operation, connection, ({ hint: _hint, ...how }) =>
      decodedValues(connection, (decoding) => distinctOf(filter, { ...how, ...decoding })),
    );
    if (filters.length === 1) return resultOf({ value: some });
    for (const value of some) values.set(keyOf(value), value);
  }
  return resultOf({ value: [...values.values()] });
}

export async function mapReduce(operation: MapReduce, connection: Connection): Promise<Result> {
  const { client, db, session } = connection;
  if (client.serverApi?.strict) {
    throw new ConfigError(
      `mapReduce is not in the Stable API, to which "serverApi" with strict: true holds "${operation.pool.name}". Use aggregate.`,
    );
  }
  warnOfLocalRead(operation, connection);
  const { hint, collation, comment, maxTimeMS, ...options } = readOptions(operation, connection);
  const { target, filter, sort, limit, map, reduce } = operation;
  const chosen = hint || needsFind(filter) ? rowsFilter(operation, await chosenRows(operation, connection)) : filter;
  // The server refuses `afterClusterTime` here, so only the primary is sure to have a pin's writes.
  const readPreference = session ? "primary" : (options.readPreference ?? db.readPreference);
  const given = { query: chosen, sort: sortOf(sort), limit, collation, comment, maxTimeMS };
  const request: Document = {
    mapReduce: target.collection,
    map: new Code(map),
    reduce: new Code(reduce),
    out: { inline: 1 },
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  };
  const send = (): Promise<Document> =>
    decodedValues(connection, (decoding) => db.command(request, { ...options, ...decoding, readPreference }));
  const reply = await retryRawRead(connection, send, operation.deadline);
  return resultOf({ value: reply.results });
}
