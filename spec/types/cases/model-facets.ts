import { connect, Model } from "poutine";

export class Sale extends Model.define("sales", {
  shop: { type: String, required: true },
  total: { type: Number, required: true },
  at: Date,
}) {}

export const months = Sale.find().bucket("at", ["2024-01-01", new Date()], { most: { $max: "$total" } });
export const ranked = Sale.find().window(
  { place: { $rank: {} }, soFar: { $sum: "$total" }, week: { $avg: "$total", window: { documents: [-6, 0] } } },
  { by: "shop", order: { total: -1, at: 1 } },
);

export async function reports() {
  const found = await Sale.find().facets({
    all: (rows) => rows,
    shops: (rows) => rows.group("shop", { sum: { $sum: "$total" } }).desc("sum"),
  });
  const shops: { shop: string; sum: number }[] = found.shops;
  const ranges: { from: Date | null; to: Date | null; count: number; most: number | null }[] = await months.all();
  const places: { shop: string; place: number; soFar: number; week: number | null }[] = await ranked.all();
  // @ts-expect-error: there is no such facet.
  void found.other;
  // @ts-expect-error: a facet's rows have only their own fields.
  void found.shops[0].total;
  // @ts-expect-error: a facet is a chain that has not run.
  await Sale.find().facets({ count: (rows) => rows.count() });
  // @ts-expect-error: a boundary has the field's type.
  Sale.find().bucket("total", [new Date(), new Date()]);
  // @ts-expect-error: a sale has no such field.
  Sale.find().window({ soFar: { $sum: "$totl" } }, { order: "at" });
  // @ts-expect-error: a sale has no such field.
  Sale.find().window({ soFar: { $sum: "$total" } }, { order: "when" });
  const loose = await connect()
    .collection("sales")
    .bucket("total", [0, 1])
    .facets({ all: (rows) => rows });
  return [shops, ranges, places, found.all[0].total.toFixed(), loose.all[0].count.toFixed()];
}

export class Older extends Model.define(
  "older",
  { bucket: Number },
  { scopes: { window: (rows, bucket: number) => rows.where({ bucket }) } },
) {
  static facets = 1;
}
export const older = () => Older.window(1).window(2).count();
