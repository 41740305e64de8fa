import { expectTypeOf } from "expect-type";
import { belongsTo, fieldType, Int32, type Json, Model, ObjectId } from "poutine";

export class Cents {
  readonly #amount: number;
  constructor(amount: number) {
    this.#amount = amount;
  }
  get amount(): number {
    return this.#amount;
  }
}

export const Money = fieldType({
  name: "Money",
  stored: Int32,
  cast: (value: Cents | string) => (value instanceof Cents ? value : new Cents(Number(value))),
  store: (value) => value.amount,
  load: (amount) => new Cents(amount),
  json: (value) => String(value.amount),
});
export const Secret = fieldType({
  name: "Secret",
  stored: Buffer,
  comparable: false,
  cast: (value: string) => value,
  store: (text) => Buffer.from(text),
  load: (bytes) => bytes.toString(),
  json: (text) => text.length,
});
export const Link = fieldType({
  name: "Link",
  stored: String,
  cast: (value: URL | string) => new URL(value),
  store: (url) => url.href,
  load: (href) => new URL(href),
});

// @ts-expect-error an Int32 is stored from a number
fieldType({ name: "A", stored: Int32, cast: (value: string) => value, store: (value) => value, load: String });
// @ts-expect-error load must return what cast does
fieldType({ name: "A", stored: Int32, cast: (value: string) => value, store: (text) => text.length, load: (n) => n });
// @ts-expect-error no scalar
fieldType({ name: "A", stored: Object, cast: (value: string) => value, store: () => null as never, load: String });

export class Part extends Model.embedded({ cost: Money }) {}
export class Item extends Model.define("items", {
  name: String,
  price: { type: Money, required: true, min: "0", max: new Cents(9) },
  tip: { type: Money, enum: ["1", "2"], default: "1" },
  earlier: [Money],
  rates: { type: Map, of: Money },
  box: { secret: Secret, size: Number },
  parts: [Part],
  link: Link,
}) {}
export class Gift extends Item.extend({ wrapping: Money }) {}
// @ts-expect-error no value of the type
Model.define("a", { price: { type: Money, min: true } });
// @ts-expect-error text bounds only a fieldType
Model.define("a", { size: { type: Number, min: "1" } });

// Instances, plain rows and JSON
declare const item: Item;
expectTypeOf(item.price).toEqualTypeOf<Cents>();
expectTypeOf(item.tip).toEqualTypeOf<Cents>();
expectTypeOf(item.earlier).toEqualTypeOf<Cents[] | undefined>();
expectTypeOf(item.rates).toEqualTypeOf<Map<string, Cents> | undefined>();
expectTypeOf(item.box?.secret).toEqualTypeOf<string | undefined>();
expectTypeOf(item.parts?.[0].cost).toEqualTypeOf<Cents | undefined>();
export const lean = Item.lean().all();
declare const row: Awaited<typeof lean>[number];
expectTypeOf(row.price).toEqualTypeOf<Cents>();
expectTypeOf(row.link).toEqualTypeOf<URL | undefined>();
expectTypeOf(row.rates).toEqualTypeOf<Record<string, Cents> | undefined>();
declare const json: Json<Gift>;
expectTypeOf(json.price).toEqualTypeOf<string>();
expectTypeOf(json.wrapping).toEqualTypeOf<string | undefined>();
expectTypeOf(json.earlier).toEqualTypeOf<string[] | undefined>();
expectTypeOf(json.rates).toEqualTypeOf<Record<string, string> | undefined>();
expectTypeOf(json.box).toEqualTypeOf<{ secret?: number; size?: number } | undefined>();
expectTypeOf(json.parts?.[0].cost).toEqualTypeOf<string | undefined>();
expectTypeOf(json.link).toEqualTypeOf<URL | undefined>();

// Writes
Item.create({ price: "1", earlier: [new Cents(1), "2"], rates: { a: "1" }, parts: [{ cost: "1" }] });
item.update({ price: new Cents(1), box: { secret: "a" } });
Item.update(item, {
  $set: { price: "1", "parts.0.cost": new Cents(1), link: new URL("a:b") },
  $push: { earlier: "1" },
});
Item.update(item, { $inc: { price: new Cents(1), tip: "1" }, $mul: { price: 2 }, $pull: { earlier: { $lt: "1" } } });
// @ts-expect-error required
Item.create({ name: "a" });
// @ts-expect-error the stored form is no input
Item.create({ price: 1 });
// @ts-expect-error the stored form is no input
Item.update(item, { $set: { price: 1 } });
// @ts-expect-error an amount is a value of the type
Item.update(item, { $inc: { price: 1 } });
// @ts-expect-error a factor is a number
Item.update(item, { $mul: { price: "2" } });
// @ts-expect-error not stored as a number
Item.update(item, { $inc: { link: "a" } });
// @ts-expect-error an instance holds the live value
item.price = "1";

// Filters
Item.where({ price: { $gt: "1", $in: [new Cents(1)] }, earlier: { $elemMatch: { $gt: new Cents(1) } } }).asc("price");
Item.where({ earlier: new Cents(1), "parts.cost": "1", "box.secret": { $exists: true } });
// @ts-expect-error the stored form is no input
Item.where({ price: 1 });
// @ts-expect-error the stored form is no input
Item.where({ earlier: { $in: [1] } });
// @ts-expect-error the value has no paths
Item.where({ "price.amount": 1 });
// @ts-expect-error the value has no paths
Item.asc("link.host");

// Reports
expectTypeOf(Item.distinct("earlier")).resolves.toEqualTypeOf<Cents[]>();
expectTypeOf(Item.find().max("price")).resolves.toEqualTypeOf<Cents | null>();
expectTypeOf(Item.find().sum("price")).resolves.toEqualTypeOf<Cents>();
expectTypeOf(Item.find().avg("price")).resolves.toEqualTypeOf<number | null>();
export const totals = Item.find().group("name", { total: { $sum: "$price" } });
expectTypeOf(totals.where({ total: { $gt: "1" } }).all()).resolves.toEqualTypeOf<
  { name: string | null; total: Cents }[]
>();
// @ts-expect-error no value of the type
totals.where({ total: true });

export class Grams {
  constructor(public amount: number) {}
}
const Weight = fieldType({
  name: "Weight",
  stored: Number,
  cast: (value: Grams) => value,
  store: (value) => value.amount,
  load: (amount) => new Grams(amount),
});
export class Parcel extends Model.define("parcels", { weight: Weight, size: { width: Number } }) {}
expectTypeOf(Parcel.find().sum("weight")).resolves.toEqualTypeOf<Grams>();
// @ts-expect-error a nested object is no number
Parcel.find().sum("size");

// Ids
export class TopicId {
  constructor(readonly value: ObjectId) {}
}
const Id = fieldType({
  name: "TopicId",
  stored: ObjectId,
  cast: (id: TopicId) => id,
  store: (id) => id.value,
  load: (id) => new TopicId(id),
});
export class Topic extends Model.define("topics", { _id: { type: Id, required: true }, name: String }) {}
declare const topic: Topic;
expectTypeOf(topic._id).toEqualTypeOf<TopicId>();
Topic.byId(topic._id);
Topic.find([topic._id]).where(topic._id);
Topic.update(topic._id, { $set: { name: "a" } });
export class Reply extends Model.define("replies", { topic_id: Id }) {
  get topic() {
    return belongsTo(this, Topic, "topic_id");
  }
}
new Reply().topic.set(topic._id);
