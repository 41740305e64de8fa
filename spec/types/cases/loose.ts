import { expectTypeOf } from "expect-type";
import type { Collection, Document, Scope } from "poutine";
import { db, id, post, posts, type Post } from "./blog";

const things = db.collection("things");
declare const name: string;

// Any name and value goes
things
  .where({ "any.path": { $gt: 1 }, [name]: 1 })
  .asc(name)
  .sort({ [name]: 1 });
things.where(post).update({ $set: { "a.$.b": 1 } });
things.update(id, post);
things.insert([post, { a: 1 }]);
expectTypeOf(things.fields(name, "a.b").omit("c").all()).resolves.toEqualTypeOf<Document[]>();
expectTypeOf(db.find("things", { a: 1 }).one()).resolves.toEqualTypeOf<Document | null>();
expectTypeOf(things.insert({ a: 1 })).resolves.toHaveProperty("_id");

// The calls themselves are still checked
// @ts-expect-error a missing selector would match every row
things.remove(undefined);
// @ts-expect-error no such option
things.find({}, { limt: 1 });
// @ts-expect-error not a document
things.insert("text");

// A value of type `any`, such as a loose row's field, is not taken for a callback or a list
declare const row: Document;
expectTypeOf(things.find(row.parent_id)).toEqualTypeOf<Scope>();
expectTypeOf(posts.find(row.post_id)).toEqualTypeOf<Scope<Post>>();
expectTypeOf(db.find("things", row.parent_id)).toEqualTypeOf<Scope>();
expectTypeOf(db.find<Post>("posts", row.post_id)).toEqualTypeOf<Scope<Post>>();
expectTypeOf(posts.one(row.post_id)).resolves.toEqualTypeOf<Post | null>();
expectTypeOf(posts.all(row.post_ids)).resolves.toEqualTypeOf<Post[]>();
expectTypeOf(posts.count(row.filter)).resolves.toBeNumber();
expectTypeOf(posts.exists(row.post_id)).resolves.toBeBoolean();
expectTypeOf(posts.distinct("tags", row.filter)).resolves.toEqualTypeOf<string[]>();
expectTypeOf(db.count("things", row.filter)).resolves.toBeNumber();
expectTypeOf(db.distinct("things", "a", row.filter)).resolves.toEqualTypeOf<unknown[]>();
expectTypeOf(db.insert("things", row.child)).resolves.toBeAny();

// A row type with an index signature is loose, and keeps the fields that it names
const open = db.collection<{ title: string; [key: string]: unknown }>("open");
expectTypeOf(open.where({ other: 1 }).map((each) => each.title)).resolves.toEqualTypeOf<string[]>();

// Code that is generic in the row
export function firstPage<T>(collection: Collection<T>) {
  return collection.limit(10).all();
}
expectTypeOf(firstPage(posts)).resolves.toEqualTypeOf<Post[]>();
