import { expectTypeOf } from "expect-type";
import { connect, Decimal128, Model, ObjectId } from "poutine";

export interface Post {
  title: string;
  live: boolean;
  votes: number;
  views?: number;
  at: Date;
  tags: string[];
  by: { city?: string };
  items?: { price: number }[];
}
const posts = connect().collection<Post>("posts");
const rowOf = <Row>(rows: { all(): Promise<Row[]> }) => expectTypeOf(rows as Row);

// Groups
export const top = posts
  .where({ live: true })
  .unwind("tags")
  .group("tags", { posts: { $count: {} }, votes: { $sum: "$votes" } })
  .where({ posts: { $gt: 1 } })
  .desc("votes")
  .limit(10);
rowOf(top).toEqualTypeOf<{ tags: string; posts: number; votes: number }>();
rowOf(top.fields("tags")).toEqualTypeOf<{ tags: string }>();
expectTypeOf(top.orFail().one()).resolves.not.toBeNullable();
rowOf(posts.group(["live", "by.city"])).toEqualTypeOf<{ live: boolean; by: { city: string | null } }>();
rowOf(posts.group({ year: { $year: "$at" }, on: "$live" })).toEqualTypeOf<{ year: number; on: boolean }>();
rowOf(
  posts.group(null, {
    mean: { $avg: "$votes" },
    seen: { $avg: "$views" },
    first: { $min: "$at" },
    last: { $last: "$title" },
    titles: { $push: "$title" },
    cities: { $addToSet: "$by.city" },
    odd: { $stdDevPop: "$votes" },
  }),
).toEqualTypeOf<{
  mean: number;
  seen: number | null;
  first: Date;
  last: string;
  titles: string[];
  cities: string[];
  odd: unknown;
}>();
// @ts-expect-error no such key
posts.group("titel");
// @ts-expect-error no such path
posts.group("title", { n: { $sum: "$vtoes" } });
// @ts-expect-error nor deep in an expression
posts.compute({ n: { $add: [1, { $multiply: ["$vtoes", 2] }] } });
// @ts-expect-error an accumulator is an object
posts.group("title", { n: "$votes" });
// @ts-expect-error the groups have no title
top.where({ title: "a" });
// @ts-expect-error they are read-only
top.update({ $set: { votes: 1 } });

// Unwinding and computing
rowOf(posts.fields("items").unwind("items").omit("_id")).toEqualTypeOf<{ items: { price: number } }>();
rowOf(posts.unwind("tags", { keepEmpty: true }).fields("tags").omit("_id")).toEqualTypeOf<{ tags?: string }>();
// @ts-expect-error not an array
posts.unwind("title");
rowOf(
  posts
    .group("title", { votes: { $sum: "$votes" }, at: { $max: "$at" }, views: { $max: "$views" } })
    .compute({
      title: { $strLenCP: "$title" },
      half: { $divide: ["$votes", 2] },
      more: { $add: ["$views", 1] },
      sure: { $ifNull: ["$views", 0] },
      next: { $add: ["$at", 1000] },
      age: { $subtract: ["$$NOW", "$at"] },
      label: { $concat: ["#", "$title"] },
      day: { $dateToString: { date: "$at", format: "%F" } },
      size: { $cond: [{ $gt: ["$votes", 9] }, "big", "small"] },
      text: { $literal: "$5" },
      other: { $zip: { inputs: [] } },
    })
    .omit("votes", "at", "views"),
).toEqualTypeOf<{
  title: number;
  half: number;
  more: number | null;
  sure: number;
  next: Date;
  age: number;
  label: string;
  day: string;
  size: "big" | "small";
  text: "$5";
  other: unknown;
}>();
rowOf(posts.stage<{ n: number }>({ $count: "n" }).where({ n: 1 })).toEqualTypeOf<{ n: number }>();

// One value
expectTypeOf(posts.sum("items.price")).resolves.toBeNumber();
expectTypeOf(top.avg("posts")).resolves.toEqualTypeOf<number | null>();
expectTypeOf(posts.max("at")).resolves.toEqualTypeOf<Date | null>();
// @ts-expect-error not a number
posts.sum("title");

// A collection with no type takes any name
const loose = connect().collection("rows");
expectTypeOf(
  loose
    .unwind("a")
    .group("b", { n: { $sum: "$c" } })
    .where({ b: 1 })
    .map("n"),
).resolves.toBeArray();
expectTypeOf(loose.slice("a", 1).elemMatch("b", { c: 1 }).sum("a")).resolves.toBeNumber();

// Search, and parts of arrays
export const found = posts.search("a", { score: "rank" }).desc("rank").fields("title");
expectTypeOf(found.map("rank")).resolves.toEqualTypeOf<number[]>();
rowOf(posts.search("a", { score: "rank" }).group(null, { best: { $max: "$rank" } })).toEqualTypeOf<{ best: number }>();
// @ts-expect-error it has no score
posts.search("a").map("rank");
posts
  .slice("tags", -1)
  .slice("items", 1, 2)
  .elemMatch("items", { price: { $gt: 1 } });
// @ts-expect-error not an array
posts.slice("title", 1);
// @ts-expect-error no such field of an item
posts.elemMatch("items", { prise: 1 });

// Models
export class Sale extends Model.define(
  "sales",
  { by: ObjectId, tax: Decimal128, cents: BigInt, at: { type: Date, required: true } },
  { timeseries: { timeField: "at" }, collation: { locale: "en" } },
) {}
export const bySeller = Sale.find()
  .group("by", { last: { $max: "$at" } })
  .where({ by: "a", last: { $gt: "2024-01-01" } });
rowOf(bySeller).toEqualTypeOf<{ by: ObjectId | null; last: Date }>();
expectTypeOf(Sale.find().sum("cents")).resolves.toBeBigInt();
export async function scores(): Promise<number> {
  const sale = await Sale.find().search("a", { score: "rank" }).orFail().one();
  const [plain] = await Sale.find().search("a", { score: "rank" }).lean().all();
  await sale.save();
  return sale.rank + plain.rank;
}
// @ts-expect-error a class reaches them by find()
Sale.group("by");

// The user's name wins
export class Older extends Model.define(
  "older",
  { group: String },
  { scopes: { search: (rows, group: string) => rows.where({ group }) } },
) {
  static sum = 1;
  static group(): string {
    return "own";
  }
}
expectTypeOf(Older.find().search("a").all()).resolves.toEqualTypeOf<Older[]>();
