import { expectTypeOf } from "expect-type";
import { disconnect, type Database, type Document, type ObjectId, type UpdateResult } from "poutine";
import { db, draft, id, posts, type Post } from "./blog";

// A call with a callback returns nothing, and the callback's parameters are inferred
expectTypeOf(
  posts.find({ views: 1 }, { limit: 1 }, (error, rows, handle) => {
    expectTypeOf(error).toEqualTypeOf<Error | null>();
    expectTypeOf(rows).toEqualTypeOf<Post[]>();
    expectTypeOf(handle).toEqualTypeOf<Database>();
  }),
).toBeVoid();
posts.find(id, (_, row) => expectTypeOf(row).toEqualTypeOf<Post | null>());
posts.find("hex", {}, (_, row) => expectTypeOf(row).toEqualTypeOf<Post | null>());
posts.find([id], (_, rows) => expectTypeOf(rows).toEqualTypeOf<Post[]>());
posts.find((_, rows) => expectTypeOf(rows).toEqualTypeOf<Post[]>());
posts.one((_, row) => expectTypeOf(row).toEqualTypeOf<Post | null>());
posts.all({ views: 1 }, (_, rows) => expectTypeOf(rows).toEqualTypeOf<Post[]>());
posts.count({}, { limit: 1 }, (_, count) => expectTypeOf(count).toBeNumber());
posts.distinct("tags", (_, tags) => expectTypeOf(tags).toEqualTypeOf<string[]>());
posts.fields("title").first((_, row) => expectTypeOf(row).toEqualTypeOf<{ _id: ObjectId; title: string } | null>());
posts.paginate({ page: 2 }, (_, page) => expectTypeOf(page.items).toEqualTypeOf<Post[]>());
posts.insert(draft, (_, row) => expectTypeOf(row._id).toEqualTypeOf<ObjectId>());
posts.update(id, { $inc: { views: 1 } }, (_, result) => expectTypeOf(result).toEqualTypeOf<UpdateResult>());
posts.update_all({}, { $inc: { views: 1 } }, {}, (_, result) => expectTypeOf(result).toEqualTypeOf<UpdateResult>());
posts.where(id).remove((_, count) => expectTypeOf(count).toBeNumber());
// @ts-expect-error a callback does not switch the checks off
posts.find({ titel: "a" }, () => {});
// @ts-expect-error the result is a number
posts.count((_: Error | null, count: string) => count);

// On a handle
db.find("posts", { a: 1 }, { order: [["at", -1]] }, (_, rows) => expectTypeOf(rows).toEqualTypeOf<Document[]>());
db.find("posts", id, (_, row) => expectTypeOf(row).toEqualTypeOf<Document | null>());
db.find("posts", (_, rows) => expectTypeOf(rows).toEqualTypeOf<Document[]>());
db.find<Post>("posts", [id], (_, rows) => expectTypeOf(rows).toEqualTypeOf<Post[]>());
db.count("posts", (_, count) => expectTypeOf(count).toBeNumber());
db.insert("posts", { a: 1 }, (_, row) => expectTypeOf(row.a).toBeNumber());
db.collection("posts").one((_, row) => expectTypeOf(row).toEqualTypeOf<Document | null>());
disconnect((error) => expectTypeOf(error).toEqualTypeOf<Error | null>());

// Iteration
expectTypeOf(posts.each((row) => expectTypeOf(row).toEqualTypeOf<Post>())).toEqualTypeOf<Promise<void>>();
expectTypeOf(posts.each({ views: 1 }, async (row) => row.title)).toEqualTypeOf<Promise<void>>();
expectTypeOf(posts.each((_: Error | null, row: Post | null) => row)).toBeVoid();
expectTypeOf(posts.find().each((_: Error | null, row: Post | null) => row)).toBeVoid();
posts.each(
  { views: 1 },
  (row) => expectTypeOf(row).toEqualTypeOf<Post>(),
  (error) => expectTypeOf(error).toEqualTypeOf<Error | null>(),
);
expectTypeOf(posts.map(async (row) => row.views)).resolves.toEqualTypeOf<number[]>();
expectTypeOf(posts.filter((row) => row.views > 1)).resolves.toEqualTypeOf<Post[]>();
expectTypeOf(posts.reduce(0, (sum, row) => sum + row.views)).resolves.toEqualTypeOf<number>();
expectTypeOf(posts.reduce((sum, row) => sum + row.views, 0)).resolves.toEqualTypeOf<number>();
expectTypeOf(posts.reduce<number>((sum, row) => (sum ?? 0) + row.views)).resolves.toEqualTypeOf<number | null>();

// Pins and transactions
expectTypeOf(db.pin(async (handle) => handle.name)).resolves.toBeString();
expectTypeOf(db.transaction(() => posts.count())).resolves.toBeNumber();
expectTypeOf(db.begin()).toExtend<AsyncDisposable>();
db.begin((end) => expectTypeOf(end()).toEqualTypeOf<Promise<void>>());
