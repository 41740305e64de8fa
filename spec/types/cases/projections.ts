import { expectTypeOf } from "expect-type";
import type { ObjectId } from "poutine";
import { posts, type Address, type Post } from "./blog";

declare function rowOf<Row>(scope: AsyncIterable<Row>): Row;
type Titled = { _id: ObjectId; title: string };

// Any chain order
expectTypeOf(rowOf(posts)).toEqualTypeOf<Post>();
expectTypeOf(rowOf(posts.fields("title").desc("at").where({ body: "a" }).limit(1))).toEqualTypeOf<Titled>();
expectTypeOf(rowOf(posts.where({ body: "a" }).skip(1).sort({ at: 1 }).fields("title"))).toEqualTypeOf<Titled>();
expectTypeOf(rowOf(posts.find().fields("title").whereEqual({ views: 1 }).options({}))).toEqualTypeOf<Titled>();
expectTypeOf(rowOf(posts.fields("title", "body").omit("body"))).toEqualTypeOf<Titled>();
expectTypeOf(rowOf(posts.omit("body").asc("body").fields(["title", "body"]))).toEqualTypeOf<Titled>();
expectTypeOf(rowOf(posts.fields("body").fields("title"))).toEqualTypeOf<Titled>();
expectTypeOf(rowOf(posts.fields())).toEqualTypeOf<{ _id: ObjectId }>();
expectTypeOf(rowOf(posts.fields("title").omit("_id"))).toEqualTypeOf<{ title: string }>();
expectTypeOf(rowOf(posts.omit("body").omit(["tags", "at"]))).toEqualTypeOf<Omit<Post, "body" | "tags" | "at">>();
expectTypeOf(rowOf(posts.fields(["title"], "views"))).toEqualTypeOf<Pick<Post, "_id" | "title" | "views">>();
// @ts-expect-error not loaded
export const body = rowOf(posts.fields("title").desc("at")).body;
// @ts-expect-error misspelt
posts.fields("title", "bdoy");
// @ts-expect-error misspelt
posts.omit("address.ctiy");

// Dotted paths
const nested = rowOf(posts.fields("address.geo.lat", "comments.author", "editor.name", "rating", "extra.a"));
expectTypeOf(nested.address).toEqualTypeOf<{ geo: { lat: number } }>();
expectTypeOf(nested.comments).toEqualTypeOf<{ author: string }[]>();
expectTypeOf(nested.editor).toEqualTypeOf<{ name: string } | undefined>();
expectTypeOf(nested.rating).toEqualTypeOf<number | null | undefined>();
expectTypeOf(nested.extra).toBeUnknown();
expectTypeOf(rowOf(posts.fields("address", "address.city")).address).toEqualTypeOf<Address>();

const trimmed = rowOf(posts.omit("address.geo", "comments.flags", "extra.a"));
expectTypeOf(trimmed.address).toEqualTypeOf<{ city: string; zip?: string }>();
expectTypeOf(trimmed.comments).toEqualTypeOf<{ author: string; score: number }[]>();
expectTypeOf(trimmed.at).toEqualTypeOf<Date>();
expectTypeOf(trimmed.extra).toBeUnknown();

// Every running call
const titles = posts.fields("title");
expectTypeOf(titles.all()).resolves.toEqualTypeOf<Titled[]>();
expectTypeOf(titles.one()).resolves.toEqualTypeOf<Titled | null>();
expectTypeOf(titles.last()).resolves.toEqualTypeOf<Titled | null>();
expectTypeOf(titles.byId("hex")).resolves.toEqualTypeOf<Titled | null>();
expectTypeOf(titles.cursor().next()).resolves.toEqualTypeOf<Titled | null>();
expectTypeOf(titles.filter("title")).resolves.toEqualTypeOf<Titled[]>();
expectTypeOf(titles.modify({ $inc: { views: 1 } })).resolves.toEqualTypeOf<Titled | null>();
expectTypeOf(titles.scroll()).resolves.toEqualTypeOf<{ items: Titled[]; next: string | null }>();
expectTypeOf(titles.paginate()).resolves.toExtend<{ items: Titled[]; total: number }>();
expectTypeOf(titles.paginate({ total: false })).resolves.toExtend<{ total: null; pages: null }>();
expectTypeOf(titles.map("title")).resolves.toEqualTypeOf<string[]>();
expectTypeOf(titles.aggregate<{ n: number }>([])).resolves.toEqualTypeOf<{ n: number }[]>();
// @ts-expect-error not loaded
titles.map("body");

// distinct runs on the server, so it sees every field, and it opens arrays
expectTypeOf(titles.distinct("tags")).resolves.toEqualTypeOf<string[]>();
expectTypeOf(posts.distinct("comments.flags")).resolves.toEqualTypeOf<("spam" | "rude")[]>();
expectTypeOf(posts.distinct("rating", { views: 1 })).resolves.toEqualTypeOf<(number | null)[]>();
