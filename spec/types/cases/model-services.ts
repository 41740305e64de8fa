// The trail, imports and batches.
import { expectTypeOf } from "expect-type";
import { Model, type ObjectId, type TrailEntry, type UpsertAllResult } from "poutine";
import { db, Post } from "./site";

class Product extends Model.define(
  "products",
  { sku: { type: String, required: true }, price: Number },
  { scopes: { cheap: (rows) => rows.where({ price: { $lt: 5 } }) }, audit: (context) => context.user },
) {}
class Both extends Model.define("both", {}, { versioned: true, audit: ({ user }) => String(user) }) {}
const notes = db.collection<{ _id: number; text: string }>("notes").versioned({ by: (context) => context.user });

export async function trails(product: Product, both: Both, post: Post): Promise<void> {
  expectTypeOf(product._version).toEqualTypeOf<number>();
  expectTypeOf(both._version).toEqualTypeOf<number>();
  expectTypeOf(await Product.cheap().trail(product)).toEqualTypeOf<TrailEntry[]>();
  expectTypeOf((await notes.trail<ObjectId>(1))[0].by).toEqualTypeOf<ObjectId | null>();
  // @ts-expect-error It has no audit.
  void post._version;
  // @ts-expect-error The author is a function.
  Model.define("bad", {}, { audit: true });
}

export async function imports(stream: AsyncIterable<{ sku: string; price: number }>): Promise<void> {
  expectTypeOf(await Product.find().upsertAll(stream, { by: "sku" })).toEqualTypeOf<UpsertAllResult>();
  await notes.upsertAll([{ _id: 1 }], { by: ["_id"], onProgress: ({ done, failed }) => done - failed.length });
  // @ts-expect-error No such field.
  await Product.find().upsertAll(stream, { by: "skew" });
  // @ts-expect-error A price is a number.
  await Product.find().upsertAll([{ sku: "a", price: true }], { by: "sku" });
}

export async function batches(): Promise<void> {
  for await (const some of Product.find().inBatches(5)) expectTypeOf(some).toEqualTypeOf<Product[]>();
  for await (const [note] of notes.fields("_id").inBatches(5)) expectTypeOf(note).not.toHaveProperty("text");
  for await (const [post] of Post.include("author").inBatches(5)) expectTypeOf(post.author.loaded).not.toBeUndefined();
}

export class Own extends Model.define("own", {}, { scopes: { trail: (rows, limit: number) => rows.limit(limit) } }) {
  static upsertAll = 1;
  static inBatches = 1;
}
export const hikes = (): Promise<Own[]> => Own.trail(1).trail(2).all();
