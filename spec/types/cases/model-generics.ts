import { expectTypeOf } from "expect-type";
import { Model, type Collection, type Document, type AnyModel, type Scope } from "poutine";
import { db, Post, User } from "./site";

// The class may be a type parameter
export async function someUsers<M extends typeof User>(model: M) {
  expectTypeOf(await db.count(model)).toBeNumber();
  expectTypeOf(await db.collection(model).count()).toBeNumber();
  const found: User[] = await db.find(model).limit(2).all();
  return [found, await model.all({ name: "a" })] as const;
}
export function firstTwo<M extends AnyModel>(model: M) {
  return db.find(model).limit(2).all();
}
export function withId<M extends AnyModel>(model: M, id: string) {
  return db.collection(model).byId(id);
}
expectTypeOf(firstTwo(Post)).resolves.toEqualTypeOf<Post[]>();
expectTypeOf(withId(Post, "a")).resolves.toEqualTypeOf<Post | null>();
class Loose extends Model {}
export const models: AnyModel[] = [User, Post, Loose];
export function rowsOf<T extends object>(type: new () => T) {
  return db.find(type).all();
}
expectTypeOf(rowsOf(Loose)).resolves.toEqualTypeOf<Loose[]>();

// A name of type `any` is not taken for a class
declare const row: Document;
expectTypeOf(db.find(row.name)).toEqualTypeOf<Scope>();
expectTypeOf(db.collection(row.name)).toEqualTypeOf<Collection<Document>>();

// An instance hook has the instance as `this` too
User.before("save", function () {
  expectTypeOf(this).toEqualTypeOf<User>();
});
