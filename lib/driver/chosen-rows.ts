import type { Document } from "mongodb";
import { AS_A_WRITE_SEES } from "../operation/internal";
import { isRead, type Filtered } from "../operation/operation";
import { keyPathsOf } from "../operation/row-identity";
import type { Connection } from "../pool/lender";
import { serverProjection } from "../query/projection";
import { findStages } from "./choosing-stages";
import { collectionOf, sortOf } from "./options";
import { sendRead } from "./read";

/**
 * The rows that `all` would return, by default with only their `_id` and shard key. They are read to the end first,
 * since a write may move rows ahead of a cursor.
 */
export function chosenRows(
  operation: Filtered,
  connection: Connection,
  limit = operation.limit,
  fields = keyPathsOf(operation),
): Promise<Document[]> {
  const seeing = !isRead(operation) && !connection.session?.inTransaction() && AS_A_WRITE_SEES;
  const projection = serverProjection({ fields, omit: [] }).server;
  const { filter, sort, skip, computing } = operation;
  const collection = collectionOf(operation, connection);
  return sendRead(operation, connection, (options) =>
    (computing
      ? collection.aggregate(
          findStages({ ...operation, limit, computing: { ...computing, showing: [] } }, projection),
          { ...options, ...seeing },
        )
      : collection.find(filter, { ...options, ...seeing, sort: sortOf(sort), skip, limit, projection })
    ).toArray(),
  );
}
