// Reads and puts back all the rows of a race, past the library and in one command each.
import sortBy from "lodash/sortBy";
import { ObjectId, type Db, type Document } from "mongodb";
import { COLLECTIONS } from "./world";

export type Rows = Record<string, Document[]>;

export async function readRows(db: Db): Promise<Rows> {
  const from = (name) => [{ $project: { _id: 0, name: { $literal: name }, row: "$$ROOT" } }];
  const [first, ...others] = COLLECTIONS;
  const stages = [...from(first), ...others.map((coll) => ({ $unionWith: { coll, pipeline: from(coll) } }))];
  const all = await db.collection(first).aggregate(stages).toArray();
  return Object.fromEntries(
    COLLECTIONS.map((name) => [name, all.filter((one) => one.name === name).map(({ row }) => row)]),
  );
}

export async function putRows({ client, databaseName }: Db, rows: Rows) {
  const requests = COLLECTIONS.flatMap((name) => {
    const namespace = `${databaseName}.${name}`;
    return [
      { namespace, name: "deleteMany", filter: {} },
      ...rows[name].map((document) => ({ namespace, name: "insertOne", document })),
    ];
  });
  await client.bulkWrite(requests, { writeConcern: { w: 1 } });
}

/** Without what differs from run to run: generated ids, dates, and the order of rows and of a list of copies. */
export function comparable(rows: Rows): Rows {
  const live = (id) => rows.orders.find(({ _id }) => String(_id) === String(id));
  const archive = rows["orders.vermongo"].filter(({ _id }) => _id._version < (live(_id._id)?._version ?? Infinity));
  const shops = rows.shops.map((shop) => ({
    ...shop,
    orders: sortBy(shop.orders ?? [], ({ _id }) => String(plain(_id))),
  }));
  const shown = { ...rows, shops, "orders.vermongo": archive, removedTogether: removedTogether(rows) };
  return Object.fromEntries(
    Object.entries(plain(shown)).map(([name, some]) => [
      name,
      sortBy(some, ({ _id }) => JSON.stringify(_id), JSON.stringify),
    ]),
  );
}

/** The dependants that have their parent's date, and so would come back with it. */
function removedTogether({ orders, lines, notes }: Rows) {
  const along = (parents, key) => (row) =>
    parents.some(({ _id, deleted_at }) => _id === row[key] && deleted_at && +deleted_at === +row.deleted_at);
  return [...lines.filter(along(orders, "order_id")), ...notes.filter(along(lines, "line_id"))].map(({ _id }) => ({
    _id,
  }));
}

export function plain(value) {
  if (value instanceof ObjectId) return "generated";
  if (value instanceof Date) return "date";
  if (Array.isArray(value)) return value.map(plain);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.keys(value)
      .sort()
      .map((key) => [key, plain(value[key])]),
  );
}
