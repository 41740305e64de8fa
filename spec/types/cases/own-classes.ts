import { expectTypeOf } from "expect-type";
import { loadModels, persist, withRole, type ObjectId } from "poutine";
import { db, id, User } from "./site";

export class Money {
  constructor(readonly cents: number) {}
}

export class Order {
  _id?: ObjectId;
  note = "";
  total = new Money(0);

  pay() {}
}

persist(Money);
persist(Order, { collection: "orders", key: "_id", only: ["note", "total"], except: ["note"] });
persist(Money, { store: { save: (money) => money.cents, fetch: (cents) => new Money(Number(cents)) } });
// @ts-expect-error no such property
persist(Order, { collection: "orders", key: "number" });

const order = new Order();
export const orders = db.collection(Order);
export const cheap = db.find(Order, { "total.cents": { $lt: 100 } });
expectTypeOf(db.save(order)).resolves.toEqualTypeOf<Order>();
expectTypeOf(db.insert([order])).resolves.toEqualTypeOf<Order[]>();
expectTypeOf(db.remove(order)).resolves.toBeNumber();
expectTypeOf(db.find(Order, id).one()).resolves.toEqualTypeOf<Order | null>();
expectTypeOf(cheap.desc("note").all()).resolves.toEqualTypeOf<Order[]>();
expectTypeOf(orders.one(id)).resolves.toEqualTypeOf<Order | null>();
expectTypeOf(orders.limit(1).all()).resolves.toEqualTypeOf<Order[]>();
db.find(Order, id, (_error, found) => found?.pay());
// @ts-expect-error no such property
db.find(Order, { ntoe: "a" });
// @ts-expect-error a class is not an instance
db.save(Order);

// A bare constructor
export class Tag {
  static collection_name = "tags";
  static fields = { name: String };
  name?: string;
}
expectTypeOf(db.find(Tag, { name: "a" }).all()).resolves.toEqualTypeOf<Tag[]>();

// The compiler cannot know a file's fields, scopes and relations, so any name goes
export const { Author, Book } = loadModels("config/models", { timestamps: true });
export async function fromFiles() {
  const author = await Author.create({ name: "a" });
  const book = new Book({ pages: 1 });
  book.author = author;
  await book.save();
  const [found] = await Book.long().by(author).limit(1).include("reviews").all();
  await Book.where({ pages: 1 }).long().include("reviews").fields("pages").lean().all();
  await db.find(Book, id).long().one();
  await db.sync([Author, Book]);
  return found.reviews.count();
}

// Roles
expectTypeOf(withRole("owner", () => User.all())).resolves.toEqualTypeOf<User[]>();
expectTypeOf(withRole("all", () => 1)).toBeNumber();
// @ts-expect-error no such level
withRole("root", () => 1);
