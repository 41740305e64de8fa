import { type Json, Model, Point } from "poutine";

export class Shop extends Model.define("shops", {
  place: { type: Point, required: true, index: true },
  stops: [Point],
  depot: { gate: Point },
}) {}

export async function points() {
  const shop = await Shop.create({ place: [1, 2], stops: [[1, 2], { type: "Point", coordinates: [3, 4] }] });
  const place: Point = shop.place;
  const sent: Json<Shop>["place"] = place;
  const latitude: number | undefined = shop.depot?.gate?.coordinates[1];
  await Shop.update(shop, { $set: { place: [3, 4], "depot.gate": sent }, $push: { stops: [5, 6] } });
  await Shop.where({ place: [1, 2], stops: { $nearSphere: { $geometry: place } } }).all();
  // @ts-expect-error: a point has two numbers.
  await Shop.create({ place: [1] });
  // @ts-expect-error: a point is written whole.
  await Shop.update(shop, { $set: { "place.coordinates": [1, 2] } });
  // @ts-expect-error: a point is no number.
  await Shop.update(shop, { $inc: { place: 1 } });
  return latitude;
}
