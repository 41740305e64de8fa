// Each call that returns rows knows what was included.
import { expectTypeOf } from "expect-type";
import { Post } from "./site";

const withComments = Post.include("comments");
const total = (post: { comments: { loaded: unknown[] } } | null) => post?.comments.loaded.length;
export async function known() {
  total(await withComments.one());
  total(await withComments.byId("a"));
  total(await withComments.first());
  total(await withComments.last());
  total(await withComments.next());
  total(await withComments.cursor().next());
  (await withComments.all()).map(total);
  (await withComments.paginate()).items.map(total);
  (await withComments.paginate({ total: false })).items.map(total);
  (await withComments.scroll()).items.map(total);
  (await withComments.filter((post) => total(post))).map(total);
  (await withComments.watch()).on("insert", ({ document }) => total(document));
  await withComments.each((post) => total(post));
  withComments.all((_error, posts) => posts.map(total));
  for await (const post of withComments) total(post);
  for await (const post of withComments.include("readers")) total(post)?.toFixed(post.readers.loaded.length);
  for await (const post of withComments.lean()) post.comments.at(0);
  expectTypeOf(await withComments.map((post) => post.comments.loaded.length)).toEqualTypeOf<number[]>();
  expectTypeOf(await withComments.map<number>((post) => post.comments.loaded.length)).toEqualTypeOf<number[]>();
  expectTypeOf(await withComments.map("title")).toEqualTypeOf<string[]>();
  expectTypeOf(await withComments.reduce(0, (sum, post) => sum + post.comments.loaded.length)).toBeNumber();
  expectTypeOf(await withComments.orFail().one()).not.toBeNullable();
  expectTypeOf((await withComments.search("a", { score: "rank" }).all())[0].rank).toBeNumber();
  expectTypeOf((await withComments.all())[0]).not.toBeAny();
  for await (const post of withComments) expectTypeOf(post).not.toBeAny();
  // @ts-expect-error nothing was included
  total(await Post.find().one());
}
