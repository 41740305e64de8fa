import { expectTypeOf } from "expect-type";
import { Model, type ObjectId } from "poutine";
import { db, Post, User, user } from "./site";

// Lean rows are narrowed, whichever call comes first
export const before = User.find().fields("name", "address.city").staff().limit(1).lean();
export const after = User.lean().staff().fields("name", "address.city");
export const projected = User.omit("tags").fields("name");
export async function narrowed() {
  const rows = [...(await before.all()), ...(await after.all())];
  expectTypeOf(rows[0]._id).toEqualTypeOf<ObjectId>();
  expectTypeOf(rows[0].name).toBeString();
  expectTypeOf(rows[0].address?.city).toEqualTypeOf<string | undefined>();
  expectTypeOf(await before.all()).items.not.toHaveProperty("role");
  expectTypeOf(await after.all()).items.not.toHaveProperty("role");
  expectTypeOf(await db.collection(User).fields("name").lean().all()).items.not.toHaveProperty("role");
  expectTypeOf(await user.posts.fields("title").lean().all()).items.not.toHaveProperty("live");
  return [await before.one(), await after.one()] as const;
}

// A later `fields` replaces an earlier one, and each `omit` adds to the last
export async function repeated() {
  const [replaced] = await User.find().fields("name").fields("role").lean().all();
  expectTypeOf(replaced).toHaveProperty("role");
  expectTypeOf(replaced).not.toHaveProperty("name");
  const [row] = await User.omit("name").omit("role").lean().omit("email").all();
  expectTypeOf<keyof typeof row>().toEqualTypeOf<"_id" | "tags" | "address" | "created_at" | "updated_at" | "posts">();
  return row;
}

// Virtuals are there when they are named, and relations in any case
class Author extends Model.define("authors", { first: String }) {
  declare full: string;
}
expectTypeOf(Author.find().fields("full").lean().map("full")).resolves.toEqualTypeOf<string[]>();
export const authors = Post.include("author").fields("title").lean();
expectTypeOf(authors.map((row) => row.author?.name)).resolves.toEqualTypeOf<(string | undefined)[]>();

// Instances keep their class, and a relation stays one
expectTypeOf(projected.one()).resolves.toEqualTypeOf<User | null>();
expectTypeOf(user.posts.fields("title").loaded).toEqualTypeOf<Post[] | undefined>();
let scope = User.find();
scope = scope.fields("name");
expectTypeOf(scope.all()).resolves.toEqualTypeOf<User[]>();

// A model that was not inferred stays loose
class Loose extends Model {}
expectTypeOf(
  Loose.find()
    .fields("a")
    .lean()
    .map((row) => row.b),
).resolves.items.toBeAny();
