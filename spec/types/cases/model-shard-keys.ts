import { expectTypeOf } from "expect-type";
import { Model } from "poutine";
import { db } from "./site";

const FIELDS = { shop: String, place: { city: String } };
export class Order extends Model.define("orders", FIELDS, { shardKey: { shop: 1, "place.city": "hashed" } }) {}
Model.define("orders", FIELDS, { timestamps: true, shardKey: { created_at: 1, _id: 1 } });
// @ts-expect-error no such field
Model.define("orders", FIELDS, { shardKey: { shp: 1 } });
// @ts-expect-error a key has no direction
Model.define("orders", FIELDS, { shardKey: { shop: -1 } });

// A base's own define knows the fields of both
const Base = Model.extend(FIELDS);
Base.define("orders", { total: Number }, { shardKey: { shop: 1, total: 1 } });
// @ts-expect-error no such field
Base.define("orders", { total: Number }, { shardKey: { shp: 1 } });

const events = db.collection<{ device: string }>("events");
expectTypeOf(events.shardKey({ device: "hashed" })).toEqualTypeOf(events);
// @ts-expect-error no such field
events.shardKey({ devise: 1 });
void db.sync([Order, events]);
