import { expectTypeOf } from "expect-type";
import { Decimal128, Model, ObjectId } from "poutine";
import { z } from "zod";
import { User, user } from "./site";

// Required and defaulted fields are certain, and the others may be missing
expectTypeOf(user.name).toEqualTypeOf<string>();
expectTypeOf(user.email).toEqualTypeOf<string | undefined>();
expectTypeOf(user.role).toEqualTypeOf<"member" | "staff">();
expectTypeOf(user.tags).toEqualTypeOf<string[] | undefined>();
expectTypeOf(user.address).toEqualTypeOf<{ city?: string } | undefined>();
expectTypeOf(user._id).toEqualTypeOf<ObjectId>();
expectTypeOf(user.id).toEqualTypeOf<string>();
expectTypeOf(user.created_at).toEqualTypeOf<Date>();
expectTypeOf(user._.name).toEqualTypeOf<string>();
expectTypeOf(new Model.ObjectID()).toEqualTypeOf<ObjectId>();

export class Kinds extends Model.define(
  "kinds",
  {
    _id: { type: String, required: true },
    id: Number,
    email: { type: String, validate: z.email() },
    big: BigInt,
    price: Decimal128,
    bytes: Buffer,
    at: Date,
    anything: Object,
    untyped: { required: true },
    list: Array,
    grid: [[Number]],
    sizes: { type: [String], enum: ["s", "m"] },
    labels: [{ type: String, enum: ["new", "old"] }],
    lines: [{ sku: { type: String, required: true }, count: { type: Number, default: 1 } }],
    prefs: { ui: { dark: { type: Boolean, default: false } } },
    place: { type: { type: String }, coordinates: [Number] },
    box: { type: { width: Number }, required: true },
    total: { type: Number, as: "count" },
    draft: { type: String, stored: false },
  },
  { timestamps: { created: "born" }, lock: true },
) {}
declare const kinds: Kinds;

expectTypeOf(kinds._id).toEqualTypeOf<string>();
expectTypeOf(kinds.id).toEqualTypeOf<number | undefined>();
expectTypeOf(kinds.email).toEqualTypeOf<string | undefined>();
expectTypeOf(kinds.big).toEqualTypeOf<bigint | undefined>();
expectTypeOf(kinds.price).toEqualTypeOf<Decimal128 | undefined>();
expectTypeOf(kinds.bytes).toEqualTypeOf<Buffer | undefined>();
expectTypeOf(kinds.at).toEqualTypeOf<Date | undefined>();
expectTypeOf(kinds.anything).toBeAny();
expectTypeOf(kinds.untyped).toBeAny();
expectTypeOf(kinds.list![0]).toBeAny();
expectTypeOf(kinds.grid).toEqualTypeOf<number[][] | undefined>();
expectTypeOf(kinds.sizes).toEqualTypeOf<("s" | "m")[] | undefined>();
expectTypeOf(kinds.labels).toEqualTypeOf<("new" | "old")[] | undefined>();
expectTypeOf(kinds.lines).toEqualTypeOf<{ sku: string; count: number }[] | undefined>();
expectTypeOf(kinds.prefs.ui.dark).toEqualTypeOf<boolean>();
expectTypeOf(kinds.place).toEqualTypeOf<{ type?: string; coordinates?: number[] } | undefined>();
expectTypeOf(kinds.box).toEqualTypeOf<{ width?: number }>();
expectTypeOf(kinds.total).toEqualTypeOf<number | undefined>();
expectTypeOf(kinds.born).toEqualTypeOf<Date>();
expectTypeOf(kinds.updated_at).toEqualTypeOf<Date>();
expectTypeOf(kinds._version).toEqualTypeOf<number>();
// @ts-expect-error it was renamed
void kinds.created_at;
// @ts-expect-error only a lock or history adds it
void user._version;

// What is cast may be given as text
new Kinds({ _id: "a", untyped: 1, box: {}, at: "2024-01-01", big: "1", price: "1.5", lines: [{ sku: "a" }] });
Kinds.where({ at: { $gt: "2024-01-01" }, "lines.sku": "a", "anything.below": 1 });

// Wrong values
// @ts-expect-error name is required
new User({ email: "a@b" });
// @ts-expect-error no such field
new User({ name: "a", emial: "a@b" });
// @ts-expect-error not in the enum
user.role = "boss";
// @ts-expect-error the wrong type
user.name = 1;
// @ts-expect-error id is made from _id
user.id = "a";

// Wrong declarations
// @ts-expect-error not a type
Model.define("a", { name: "string" });
// @ts-expect-error a class that fields cannot hold
Model.define("a", { name: Map });
// @ts-expect-error no such level
Model.define("a", { name: { type: String, read: "root" } });
// @ts-expect-error no such option of a model
Model.define("a", { name: String }, { timestamp: true });

// @ts-expect-error no such option of a field
Model.define("a", { name: { type: String, requird: true } });
// @ts-expect-error nor beside a function
Model.define("a", { name: { type: String, strip: true, validate: (name) => name !== "" } });
// @ts-expect-error nor in a nested object
Model.define("a", { address: { city: { type: String, requird: true } } });
// @ts-expect-error nor in an array's items
Model.define("a", { lines: { type: [{ product: { type: ObjectId, ref: "Product" } }] } });

// Every option
Model.define(
  "recent",
  { name: String, at: Date },
  {
    database: "reports",
    versioned: true,
    sort: { at: -1 },
    perPage: 50,
    indexes: [{ name: 1 }, [{ at: 1 }, { expireAfterSeconds: 60 }]],
    viewOn: User,
    pipeline: [{ $match: {} }],
  },
);

// One declaration at a time
declare function hash(clear: string): string;
export class Account extends Model {
  declare password: string;
  declare readonly masked: string;

  static {
    this.collection("accounts");
    this.field("password", String);
    this.set("password", function (clear) {
      this._.password = hash(clear);
    });
    this.get("masked", function () {
      expectTypeOf(this).toEqualTypeOf<Account>();
      return "***";
    });
  }
}
expectTypeOf(Account.where({ any: 1 }).fields("password", "other").all()).resolves.toEqualTypeOf<Account[]>();
expectTypeOf(Account.create({ password: "a" })).resolves.toEqualTypeOf<Account>();
expectTypeOf(new Account({ password: "a" }).id).toBeString();
