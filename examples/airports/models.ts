import { belongsTo, hasMany, Model, Point } from "poutine";

export class Airport extends Model.define("airports", {
  _id: String,
  name: { type: String, required: true },
  city: String,
  state: String,
  place: { type: Point, index: true },
  departures_count: { type: Number, default: 0 },
  late_count: { type: Number, default: 0 },
}) {
  get departures() {
    return hasMany(this, Flight, "origin");
  }
}

export class Flight extends Model.define(
  "flights",
  {
    date: String,
    delay: Number,
    distance: Number,
    origin: { type: String, required: true, index: true },
    destination: { type: String, required: true },
    bound_for: { _id: { type: String, index: true }, name: String },
  },
  { scopes: { late: (flights) => flights.where({ delay: { $gte: 15 } }) } },
) {
  get to() {
    return belongsTo(this, Airport, "destination");
  }
}

Flight.counterCache(Airport, { key: "origin", field: "departures_count" });
Flight.counterCache(Airport, { key: "origin", field: "late_count", where: (flights) => flights.late() });
Flight.embeds(Airport, { at: "bound_for", fields: ["name"] });
