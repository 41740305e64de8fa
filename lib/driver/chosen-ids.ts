import { isRead, type Filtered } from "../operation/operation";
import { AS_A_WRITE_SEES } from "../operation/upkeep";
import type { Connection } from "../pool/lender";
import { collectionOf, sortOf } from "./options";
import { sendRead } from "./read";

/** The ids of the rows that `all` would give. Read to the end first, since a write may move rows ahead of a cursor. */
export async function chosenIds(
  operation: Filtered,
  connection: Connection,
  limit = operation.limit,
): Promise<unknown[]> {
  const choosing = {
    ...(!isRead(operation) && !connection.session?.inTransaction() && AS_A_WRITE_SEES),
    sort: sortOf(operation.sort),
    skip: operation.skip,
    limit,
    projection: { _id: 1 },
  };
  const rows = await sendRead(operation, connection, (options) =>
    collectionOf(operation, connection)
      .find(operation.filter, { ...options, ...choosing })
      .toArray(),
  );
  return rows.map((row) => row._id);
}
