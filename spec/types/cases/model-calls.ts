import { expectTypeOf } from "expect-type";
import {
  Model,
  type Document,
  type Instance,
  type ModelScope,
  type Page,
  type SyncAction,
  type UpdateResult,
} from "poutine";
import { db, id, Post, User, user } from "./site";

// Loaded rows have the subclass's methods, however they were found
expectTypeOf(User.one(id)).resolves.toEqualTypeOf<User | null>();
expectTypeOf(User.byId("a")).resolves.toEqualTypeOf<User | null>();
expectTypeOf(User.first()).resolves.toEqualTypeOf<User | null>();
expectTypeOf(User.last()).resolves.toEqualTypeOf<User | null>();
expectTypeOf(User.all({ "address.city": "Oslo" })).resolves.toEqualTypeOf<User[]>();
expectTypeOf(User.find({ _id: id.toHexString() }).desc("created_at").all()).resolves.toEqualTypeOf<User[]>();
expectTypeOf(User.find().fields("name").one()).resolves.toEqualTypeOf<User | null>();
expectTypeOf(User.paginate({ page: 2 })).resolves.toEqualTypeOf<Page<User>>();
expectTypeOf(User.create({ name: "a" })).resolves.toEqualTypeOf<User>();
expectTypeOf(User.create([{ name: "a" }])).resolves.toEqualTypeOf<User[]>();
expectTypeOf(User.modify(id, { $set: { name: "a" } })).resolves.toEqualTypeOf<User | null>();
expectTypeOf(User.insert({ name: "a" })).resolves.toHaveProperty("_id");
expectTypeOf(User.insert(user)).resolves.toEqualTypeOf<User>();
expectTypeOf(User.save(user)).resolves.toEqualTypeOf<User>();
expectTypeOf(User.map((each) => each.greet())).resolves.toEqualTypeOf<string[]>();
expectTypeOf(User.map("name")).resolves.toEqualTypeOf<string[]>();
expectTypeOf(User.distinct("_id")).resolves.toEqualTypeOf<(typeof id)[]>();
expectTypeOf(User.limit(1).distinct("created_at")).resolves.toEqualTypeOf<Date[]>();
expectTypeOf(User.limit(1).map("created_at")).resolves.toEqualTypeOf<Date[]>();
expectTypeOf(User.each((each) => each.greet())).resolves.toBeVoid();
User.find(id, (_error, found) => expectTypeOf(found).toEqualTypeOf<User | null>());
User.find({ name: "a" }, (_error, found) => expectTypeOf(found).toEqualTypeOf<User[]>());
User.find(user, (_error, found) => expectTypeOf(found).toEqualTypeOf<User | null>());
export async function greetAll() {
  for await (const each of User.limit(5)) each.greet();
  for await (const each of User) each.greet();
}

export class Admin extends User {
  ban() {}
}
expectTypeOf(Admin.named("a").one()).resolves.toEqualTypeOf<Admin | null>();
expectTypeOf(Admin.create({ name: "a" })).resolves.toEqualTypeOf<Admin>();

// Named scopes chain in any order
export const chained = User.named("a").limit(5).staff().where({ tags: "a" }).named("b").fields("name").staff();
expectTypeOf(chained.all()).resolves.toEqualTypeOf<User[]>();
expectTypeOf(User.desc("name").omit("tags").hooks("a").context({}).staff().count()).resolves.toBeNumber();
expectTypeOf(User.named).parameters.toEqualTypeOf<[name: string]>();
export function firstFive(users: ModelScope<typeof User>) {
  return users.staff().limit(5);
}
firstFive(User.named("a"));
// @ts-expect-error its argument is a string
User.named(1);
// @ts-expect-error its argument is missing
User.limit(1).named();
// @ts-expect-error another model's scope
User.limit(1).published();
// @ts-expect-error the scope's own chain is checked
Model.define("a", { name: String }, { scopes: { wrong: (rows) => rows.asc("nmae") } });

// Lean rows are plain
export const lean = User.staff().lean().named("a").limit(1);
export async function leanRow() {
  const [row] = await lean.all();
  expectTypeOf(row.name).toBeString();
  // @ts-expect-error no methods
  row.greet();
  // @ts-expect-error no methods
  row.save();
  return row;
}
expectTypeOf(User.lean().map((row) => row.role)).resolves.toEqualTypeOf<("member" | "staff")[]>();

// Instances
expectTypeOf(user.save()).resolves.toEqualTypeOf<User>();
expectTypeOf(user.update({ email: "a@b" })).resolves.toEqualTypeOf<User>();
expectTypeOf(user.reload()).resolves.toEqualTypeOf<User>();
expectTypeOf(user.remove()).resolves.toBeBoolean();
expectTypeOf(user.validate()).resolves.toEqualTypeOf<Record<string, string[]>>();
expectTypeOf(user.changed("address.city")).toBeBoolean();
expectTypeOf(user.was("name")).toEqualTypeOf<string | undefined>();
expectTypeOf(user.changes().name?.[0]).toEqualTypeOf<string | undefined>();
expectTypeOf(user.toJSON({ tag: "card" })).toEqualTypeOf<Document>();
// @ts-expect-error no such field
user.was("nmae");
// @ts-expect-error the wrong type
user.update({ name: 1 });

// An instance is a selector
User.where(user).where([user]).staff();
User.update(user, { $push: { tags: "a" } });
User.remove([user]);

// A value of type `any` is not taken for a callback or a list, and a filter may be typed by an interface
declare const body: Document;
interface Search {
  name?: string;
}
declare const search: Search;
expectTypeOf(User.find(body.id).all()).resolves.toEqualTypeOf<User[]>();
expectTypeOf(User.one(body.id)).resolves.toEqualTypeOf<User | null>();
expectTypeOf(User.all(body.ids)).resolves.toEqualTypeOf<User[]>();
expectTypeOf(User.count(body.filter)).resolves.toBeNumber();
expectTypeOf(User.create(body.user)).resolves.toEqualTypeOf<User>();
expectTypeOf(db.find(User, body.id).all()).resolves.toEqualTypeOf<User[]>();
expectTypeOf(db.count(User, body.filter)).resolves.toBeNumber();
expectTypeOf(User.all(search)).resolves.toEqualTypeOf<User[]>();
User.find(search, (_error, found) => expectTypeOf(found).toEqualTypeOf<User[]>());
db.find(User, search, (_error, found) => expectTypeOf(found).toEqualTypeOf<User[]>());

expectTypeOf(db.collection(body.name).all()).resolves.toEqualTypeOf<Document[]>();
expectTypeOf(db.find(body.name, { a: 1 }).all()).resolves.toEqualTypeOf<Document[]>();

// Through a handle
export const users = db.collection(User);
expectTypeOf(db.find(User, { name: "a" }).staff().all()).resolves.toEqualTypeOf<User[]>();
expectTypeOf(users.staff().limit(1).named("a").all()).resolves.toEqualTypeOf<User[]>();
expectTypeOf(users.limit(1).staff().include("posts").all()).resolves.toExtend<User[]>();
expectTypeOf(users.where({ name: "a" }).update({ $set: { name: "b" } })).resolves.toEqualTypeOf<UpdateResult>();
expectTypeOf(users.one(id)).resolves.toEqualTypeOf<User | null>();
expectTypeOf(users.create({ name: "a" })).resolves.toEqualTypeOf<User>();
expectTypeOf(db.insert(user)).resolves.toEqualTypeOf<User>();
expectTypeOf(db.save(user)).resolves.toEqualTypeOf<User>();
expectTypeOf(db.remove(user)).resolves.toBeNumber();
expectTypeOf(db.sync([User, Post], { dryRun: true, drop: false })).resolves.toEqualTypeOf<SyncAction[]>();
db.insert(User, { name: "a" });
db.update(User, id, { $set: { name: "a" } });
db.count(User, { name: "a" }, (_error, count) => expectTypeOf(count).toBeNumber());
db.update(User, id, { $set: { name: "a" } }, (_error, result) => expectTypeOf(result).toEqualTypeOf<UpdateResult>());
db.remove(User, id, (_error, count) => expectTypeOf(count).toBeNumber());

// Rules, hooks and virtuals
User.validate(async (each, check) => {
  expectTypeOf(each).toEqualTypeOf<User>();
  if (check.isNew || check.changed("email")) await check.unique("email");
  if (!check.has()) check.matches("email", "email");
});
User.before("save", (each) => each.greet());
User.after("destroy", { name: "audit" }, (each, operation) => operation.db.insert("log", { id: each.id }));
User.guard("create", (each) => each.name !== "root");
User.before("filter", (filter) => (filter.role = "member"));
User.afterLoad(function (document) {
  expectTypeOf(this).toEqualTypeOf<User>();
  expectTypeOf(document).toEqualTypeOf<Document>();
});
User.virtual("initial", {
  needs: ["name"],
  get() {
    return this.name[0];
  },
});

// Wrong calls
// @ts-expect-error no such field
User.where({ nmae: "a" });
// @ts-expect-error no such path
User.all({ "address.ctiy": "a" });
// @ts-expect-error the wrong type
User.find().where({ name: 1 });
// @ts-expect-error no such field
db.find(User, { nmae: "a" });
// @ts-expect-error no such field
users.asc("nmae");
// @ts-expect-error no such field
User.find().fields("nmae");
// @ts-expect-error the field table is not a call
User.fields("name");
// @ts-expect-error name is required
User.create({ email: "a@b" });
// @ts-expect-error no such field
User.create({ name: "a", emial: "a@b" });
// @ts-expect-error no such field
db.insert(User, { name: "a", emial: "a@b" });
// @ts-expect-error no such field
User.update(id, { $set: { nmae: "a" } });
// @ts-expect-error a plain document needs $set, or replace
User.update(id, { name: "a" });
// @ts-expect-error the same on a scope
User.where(id).update({ name: "a" });
// @ts-expect-error the same for an upsert
User.upsert({ email: "a@b" }, { name: "a" });
// @ts-expect-error no such event
User.before("saev", () => {});
// @ts-expect-error an instance of another model
User.insert(new Post({ title: "a" }));

// What a subclass may add or override
export class Member extends User {
  static async newest() {
    return this.desc("created_at").staff().first();
  }

  set fullName(name: string) {
    this.name = name;
  }

  override toJSON() {
    return { ...super.toJSON(), kind: "member" };
  }

  async afterLoad() {}
}
expectTypeOf(Member.newest()).resolves.toEqualTypeOf<Member | null>();
Member.create({ name: "a", fullName: "b" });
Member.include("posts").where(user);

// Defaults and rules that are functions
export class Ticket extends Model.define(
  "tickets",
  {
    at: { type: Date, default: () => new Date() },
    code: { type: String, validate: async (code) => code.length > 2 || "is short" },
    labels: { type: [String], default: [] },
  },
  { scopes: { since: (rows, at: Date, most?: number) => rows.where({ at: { $gte: at } }).limit(most ?? 10) } },
) {}
expectTypeOf(new Ticket().at).toEqualTypeOf<Date>();
expectTypeOf(new Ticket().labels).toEqualTypeOf<string[]>();
Ticket.since(new Date()).since(new Date(), 5);

// Code that takes any model's instance, or is generic in the class
export const saveAll = (rows: Instance[]) => Promise.all(rows.map((row) => row.save()));
saveAll([user, new Ticket()]);
export const newestOf = <C extends typeof User>(model: C) => model.desc("created_at").first();
expectTypeOf(newestOf(Member)).resolves.toEqualTypeOf<Member | null>();
