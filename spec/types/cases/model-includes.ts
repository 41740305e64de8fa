import { expectTypeOf } from "expect-type";
import type { LeanScope, ModelScope } from "poutine";
import { Author, Like, type Photo, Post, type Tag } from "./model-joins";
import { db } from "./site";

// What was included is known to be loaded
export const withPosts = Author.include("posts.tags", { latest: (posts) => posts.fields("title") });
export async function loaded() {
  const [author] = await withPosts.where({ login: "a" }).include(["profile"]).all();
  expectTypeOf(author).toExtend<Author>();
  expectTypeOf(author.posts.loaded[0].tags.loaded[0]).toEqualTypeOf<Tag>();
  expectTypeOf(author.latest.loaded?.title).toEqualTypeOf<string | undefined>();
  expectTypeOf<undefined>().not.toExtend<typeof author.latest.loaded | typeof author.profile.loaded>();
  expectTypeOf<undefined>().toExtend<(typeof author.posts.loaded)[0]["author"]["loaded"]>();
  await author.posts.loaded[0].tags.add("a");
  for await (const post of db.collection(Post).include("tags")) post.tags.loaded.at(0);
  const [like] = await Like.include("target", "target.tags").all();
  expectTypeOf(like.target.loaded).toExtend<Post | Photo | null>();
}
export const firstWithPosts = () => withPosts.one();

// What may not have been included is not
declare const either: "author" | "tags";
declare const some: "tags"[];
declare const perhaps: { tags?: true };
expectTypeOf(Post.include(either).all()).resolves.toEqualTypeOf<Post[]>();
expectTypeOf(Post.include(some, perhaps, ...some).all()).resolves.toEqualTypeOf<Post[]>();

// Lean rows, whichever call comes first
export const leanPosts = Post.include("tags").lean().include("author.posts");
export async function lean() {
  const [post] = await leanPosts.fields("title").all();
  expectTypeOf(post.tags[0].name).toEqualTypeOf<string | undefined>();
  expectTypeOf<undefined>().not.toExtend<typeof post.author>();
  expectTypeOf(post.author!.posts.length).toBeNumber();
  expectTypeOf(post.author!).toHaveProperty("secret");
  const [safe] = await Post.include("author").lean({ hidden: false }).all();
  expectTypeOf(safe.author!).toHaveProperty("login");
  expectTypeOf(safe.author!).not.toHaveProperty("secret");
  const [later] = await Post.lean({ hidden: false }).include("author").all();
  expectTypeOf(later.author!).not.toHaveProperty("secret");
  return post;
}

// Such a scope fits where any is wanted
export const anyScope: ModelScope<typeof Author> = withPosts;
export const anyLean: LeanScope<typeof Post> = leanPosts;

// @ts-expect-error no such relation of a post
Author.include("posts.tgas");
// @ts-expect-error nor beside a right one
Author.find().include("profile", ["posts.tgas"]);
// @ts-expect-error nor as a key
Author.include({ psots: true });
// @ts-expect-error nor as a dotted key
Author.lean().include({ "posts.tgas": true });
// @ts-expect-error no such field of a post
Author.include("profile", { posts: (posts) => posts.asc("bio") });
