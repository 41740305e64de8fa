import { expectTypeOf } from "expect-type";
import { DBRef, Decimal128, type Document, fromRow, type Json, Model, models, type ObjectId, toRow } from "poutine";
import { Order } from "./own-classes";
import { db, id, Post, User, user } from "./site";

// On any scope
expectTypeOf(Post.where({ title: "a" }).create({ live: true })).resolves.toEqualTypeOf<Post>();
expectTypeOf(Post.published().create([{ title: "a" }])).resolves.toEqualTypeOf<Post[]>();
expectTypeOf(User.staff().find({ name: "a" }, { limit: 1 }).find().staff().all()).resolves.toEqualTypeOf<User[]>();
expectTypeOf(User.where().where().staff().all()).resolves.toEqualTypeOf<User[]>();
User.staff().find(id, (_error, found) => expectTypeOf(found).toEqualTypeOf<User | null>());
db.collection<{ n: number }>("rows").where().find({ n: 1 });
// @ts-expect-error no such field
Post.published().create({ titel: "a" });
// @ts-expect-error no such field
User.staff().find({ nmae: "a" });
// @ts-expect-error a missing filter is not an empty one
User.staff().where(undefined);

// Instances
expectTypeOf(user.save({ validate: false })).resolves.toEqualTypeOf<User>();
expectTypeOf(user.toJSON({ tag: ["card", "admin"] })).toEqualTypeOf<Document>();
// @ts-expect-error it is a flag
user.save({ validate: "no" });

// Hidden fields
export class Account extends Model.define("accounts", {
  name: { type: String, required: true },
  balance: Decimal128,
  password: { type: String, hidden: true },
  keys: [{ label: String, token: { type: String, hidden: true } }],
}) {}
export class Admin extends Account.extend({ pin: { type: Number, hidden: true } }) {}
type Shown = { _id: ObjectId; name: string; balance?: string; keys?: { label?: string }[] };
expectTypeOf<Json<Account>>().toEqualTypeOf<Shown>();
expectTypeOf<Json<Admin>>().toEqualTypeOf<Shown>();
expectTypeOf<NonNullable<Json<User>["posts"]>[0]["price"]>().toEqualTypeOf<string | undefined>();
export const safe = Account.lean({ hidden: false });
export async function safeRows() {
  const [row] = await safe.all();
  expectTypeOf<keyof typeof row>().toEqualTypeOf<keyof Shown>();
  expectTypeOf(row.keys).toEqualTypeOf<Shown["keys"]>();
  const [extra] = await Account.find().lean<{ rank: number }, false>({ hidden: false }).omit("keys").all();
  expectTypeOf<keyof typeof extra>().toEqualTypeOf<"_id" | "name" | "balance" | "rank">();
  expectTypeOf(await Account.lean({ hidden: true }).all()).items.toHaveProperty("password");
  return [row, extra] as const;
}

// Classes and rows
expectTypeOf(User.collection_name).toEqualTypeOf<string | undefined>();
export const names = models().map((model) => model.collection_name);
db.sync(models());
expectTypeOf(fromRow(User, { name: "a" })).toEqualTypeOf<User>();
expectTypeOf(fromRow(Order, toRow(new Order()))).toEqualTypeOf<Order>();
expectTypeOf(toRow(user)).toEqualTypeOf<Document>();
// @ts-expect-error an instance is no class
fromRow(user, {});

// A handle
expectTypeOf(db.end()).resolves.toBeVoid();
expectTypeOf(db.dereference(new DBRef("users", id))).resolves.toEqualTypeOf<Document | null>();
expectTypeOf(db.dereference<User>(new DBRef("users", id))).resolves.toEqualTypeOf<User | null>();
// @ts-expect-error an id is no reference
db.dereference(id);

// The hooks of an own class
const orders = db.collection(Order);
orders.before("save", (order) => expectTypeOf(order).toEqualTypeOf<Order>());
orders.after("destroy", { name: "audit" }, (order, operation) => operation.db.insert("log", { note: order.note }));
orders.guard("create", function () {
  return this.note !== "";
});
orders.before("filter", (filter) => (filter.note = "a"));
orders.afterLoad(function (row) {
  expectTypeOf(this).toEqualTypeOf<Order>();
  expectTypeOf(row).toEqualTypeOf<Document>();
});
// @ts-expect-error only models are validated
orders.before("validate", () => {});
