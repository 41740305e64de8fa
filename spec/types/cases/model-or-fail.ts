import { expectTypeOf } from "expect-type";
import type { AnyModel, ModelScope } from "poutine";
import { db, id, Post, post, User } from "./site";

// Each call for one row loses its null
export const sure = User.find().orFail().staff().limit(1);
expectTypeOf(sure.one()).resolves.toEqualTypeOf<User>();
expectTypeOf(sure.byId(id)).resolves.toEqualTypeOf<User>();
expectTypeOf(sure.first()).resolves.toEqualTypeOf<User>();
expectTypeOf(sure.last()).resolves.toEqualTypeOf<User>();
expectTypeOf(sure.modify({ $set: { name: "a" } })).resolves.toEqualTypeOf<User>();
expectTypeOf(User.find().modify({ $set: { name: "a" } })).resolves.toEqualTypeOf<User | null>();
expectTypeOf(sure.next()).resolves.toEqualTypeOf<User | null>();
expectTypeOf(post.author.orFail().one()).resolves.toEqualTypeOf<User>();
expectTypeOf(db.collection(User).orFail().byId(id)).resolves.toEqualTypeOf<User>();
sure.one((_error, found) => expectTypeOf(found).toEqualTypeOf<User>());
sure.modify({ $set: { name: "a" } }, (_error, found) => expectTypeOf(found).toEqualTypeOf<User>());
export const anyScope: ModelScope<typeof User> = sure;

// It holds across the links that change the row, in any order
export const sureLean = sure.fields("name").lean().omit("tags").include("posts");
export const sureRows = db.collection<{ n: number; m: number }>("rows").orFail().fields("n", "m").omit("m");
export const sureIncluded = Post.include("comments").orFail();
export async function links() {
  expectTypeOf((await sureLean.one()).posts[0].title).toBeString();
  expectTypeOf((await User.lean().orFail().fields("name").first()).name).toBeString();
  expectTypeOf((await sureRows.one()).n).toBeNumber();
  expectTypeOf((await sureIncluded.one()).comments.loaded.length).toBeNumber();
  expectTypeOf((await sure.include("posts").omit("tags").last()).posts.loaded.length).toBeNumber();
  // @ts-expect-error without it, the row may be missing
  void (await User.include("posts").lean().fields("name").one()).name;
}

// The class may be a type parameter
export const oneOf = <C extends AnyModel>(model: C) => db.find(model).orFail().one();
export const changed = <C extends typeof User>(model: C) => model.find().modify([]);
export const leanOf = <C extends AnyModel>(model: C) => db.find(model).lean();
expectTypeOf(leanOf(Post).one()).resolves.toBeNullable();
expectTypeOf(oneOf(Post)).resolves.toEqualTypeOf<Post>();
expectTypeOf(changed(User)).resolves.toEqualTypeOf<User | null>();
export async function rowOf<C extends AnyModel>(model: C): Promise<InstanceType<C>> {
  const row = await db.find(model).one();
  if (row === null) throw new Error("None");
  return row;
}
export async function firstName<C extends typeof User>(model: C): Promise<string | undefined> {
  return (await model.find().first())?.name;
}

// A union of scopes has the same calls
declare const either: ModelScope<typeof User> | ModelScope<typeof Post>;
expectTypeOf(either.one()).toExtend<Promise<User | Post | null>>();
either.lean().count();
