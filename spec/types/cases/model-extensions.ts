import { expectTypeOf } from "expect-type";
import { belongsTo, connect, hasMany, hasOne, type Json, Model, ObjectId, parentOf, plugin, UUID } from "poutine";

// Variants
export class Event extends Model.define(
  "events",
  { at: Date },
  { discriminator: "kind", scopes: { recent: (rows) => rows.desc("at") } },
) {
  static label = "event";
  age(): number {
    return Number(this.at);
  }
}
export class Click extends Event.extend(
  { url: { type: String, required: true } },
  { scopes: { to: (rows, url: string) => rows.recent().where({ url }) } },
) {
  static {
    this.variant("click");
  }
  override age(): number {
    return super.age() + this.url.length;
  }
}
const click = await Click.create({ url: "a", at: new Date() });
expectTypeOf(click).toEqualTypeOf<Click>();
expectTypeOf(click).toExtend<Event>();
expectTypeOf(click.kind).toEqualTypeOf<string | undefined>();
expectTypeOf(await Click.recent().to("a").all()).toEqualTypeOf<Click[]>();
expectTypeOf(Click.label).toBeString();
await click.update({ url: "b" });
// @ts-expect-error url is required
Click.create({});
// @ts-expect-error the base knows only its own fields
Event.where({ url: "a" });
// @ts-expect-error nor has it soft delete
Event.withDeleted();

// A base with no collection
export class Owned extends Model.extend(
  { owner: { type: String, required: true } },
  { timestamps: true, scopes: { of: (rows, owner: string) => rows.where({ owner }) } },
) {
  initial(): string {
    return this.owner[0];
  }
}
export class Note extends Owned.define("notes", { text: String }, { softDelete: true }) {}
const note = await Note.of("a").withDeleted().orFail().one();
expectTypeOf(note.initial()).toBeString();
expectTypeOf(note.created_at).toEqualTypeOf<Date>();
expectTypeOf(note.deleted_at).toEqualTypeOf<Date | undefined>();
expectTypeOf(await Note.undelete(note)).toBeNumber();
expectTypeOf(await Note.where({ text: "a" }).purge()).toBeNumber();
// @ts-expect-error owner is required
Note.create({ text: "a" });
// @ts-expect-error no discriminator
Note.variant("a");

// Embedded classes
export class Line extends Model.embedded({
  sku: String,
  qty: { type: Number, default: 1 },
  cost: { type: Number, hidden: true },
}) {
  static {
    this.validate((line, check) => line.qty > 0 || check.add("qty", "must be positive"));
  }
  total(): number {
    return this.qty;
  }
}
export class Order extends Model.define("orders", {
  lines: { type: [Line], required: true },
  gift: Line,
  scores: { type: Map, of: Number },
  key: UUID,
  secret: { type: String, hidden: true },
}) {}
const order = await Order.create({ lines: [{ sku: "a" }, new Line({ qty: 2 })], scores: { ada: 1 } });
expectTypeOf(order.gift).toEqualTypeOf<Line | undefined>();
expectTypeOf(order.lines[0].total()).toBeNumber();
order.lines.push({ sku: "b" });
order.lines = order.lines.filter((line) => line.total() > 1);
expectTypeOf(parentOf<Order>(order.lines[0])).toEqualTypeOf<Order | undefined>();
Order.update({ "lines.sku": "a", "scores.ada": 1 }, { $inc: { "lines.0.qty": 1 }, $push: { lines: { sku: "c" } } });
// @ts-expect-error a method is no path
Order.where({ "gift.total": 1 });
// @ts-expect-error qty is a number
Order.create({ lines: [{ qty: true }] });
const plain = await Order.lean().orFail().one();
expectTypeOf(plain.gift).toEqualTypeOf<{ qty: number; sku?: string; cost?: number } | undefined>();
expectTypeOf(plain.scores).toEqualTypeOf<Record<string, number> | undefined>();
// @ts-expect-error it is hidden
void (await Order.lean({ hidden: false }).all())[0].secret;
expectTypeOf<Json<Order>>().toEqualTypeOf<{
  _id: ObjectId;
  lines: { qty: number; sku?: string }[];
  gift?: { qty: number; sku?: string };
  scores?: Record<string, number>;
  key?: string;
}>();

export class Shape extends Model.embedded({ color: String }, { discriminator: "kind" }) {}
export class Circle extends Shape.extend({ radius: { type: Number, default: 1 } }) {
  static {
    this.variant("circle");
  }
}
expectTypeOf(new Circle({ color: "red" }).radius).toBeNumber();

// Plugins
export const numbered = plugin({
  fields: { number: { type: Number, immutable: true } },
  scopes: { latest: (rows) => rows.desc("number") },
  methods: {
    label() {
      return `#${this.number}`;
    },
  },
  setup(model) {
    model.before("create", (row) => void (row.number = 1));
  },
});
export class Invoice extends Model.define("invoices", { total: Number }, { plugins: [numbered, plugin({})] }) {}
const invoice = await Invoice.latest().where({ number: 1 }).orFail().first();
expectTypeOf(invoice.label()).toBeString();
// @ts-expect-error no such field
Invoice.where({ nmber: 1 });

// Relations
export class Tag extends Model.define("tags", { name: String }) {}
export class Tagging extends Model.define("taggings", { post_id: ObjectId, tag_id: ObjectId }) {}
export class Author extends Model.define("authors", { login: String }) {
  get posts() {
    return hasMany(this, Post, "login", { by: "login" });
  }
  get latest() {
    return hasOne(this, Post, "login", { by: "login" }).desc("_id");
  }
}
export class Post extends Model.define("posts", { login: String, title: String }) {
  get author() {
    return belongsTo(this, Author, "login", { by: "login" });
  }
  get tags() {
    return hasMany(this, Tag, { through: Tagging, from: "post_id", to: "tag_id" });
  }
}
export class Like extends Model.define("likes", { target_id: ObjectId, target_type: String }) {
  get target() {
    return belongsTo(this, { post: Post, tag: Tag }, "target_id", { type: "target_type" });
  }
}
Tagging.dependsOn(Post, { key: "post_id", onRemove: "cascade" });
// @ts-expect-error no such key
Tagging.dependsOn(Post, { key: "pots_id", onRemove: "cascade" });

export const withPosts = Author.include("posts.tags", { latest: (posts) => posts.fields("title") });
const author = await withPosts.where({ login: "a" }).orFail().one();
expectTypeOf(author.posts.loaded[0].tags.loaded[0].name).toEqualTypeOf<string | undefined>();
expectTypeOf(author.latest.loaded).toExtend<Post | null>();
await author.posts.loaded[0].tags.add(new Tag());
expectTypeOf((await Post.include("tags").lean().all())[0].tags).toExtend<{ name?: string }[]>();
expectTypeOf((await Post.lean().include("author").all())[0].author).toExtend<{ login?: string } | null>();
expectTypeOf((await Like.include("target").all())[0].target.loaded).toExtend<Post | Tag | null>();
// @ts-expect-error no such relation
Author.include("posts.tgas");
// @ts-expect-error nor as a key
Author.include({ psots: true });
Author.find().whereHas("posts", (posts) => posts.where({ title: "a" }).whereHasNo("tags"));
Author.find().whereHas("posts.tags", (tags) => tags.where({ name: "a" }));
// @ts-expect-error no such relation
Author.find().whereHas("psots");
// @ts-expect-error no such field of a post
Author.find().whereHas("posts", (posts) => posts.where({ name: "a" }));
expectTypeOf(await Post.where({ login: "a" }).create({ title: "b" })).toEqualTypeOf<Post>();

// Plain collections
const rows = connect().collection<{ n: number }>("rows").softDelete();
expectTypeOf((await rows.withDeleted().orFail().fields("n").one()).n).toBeNumber();

// The user's name wins
export class Older extends Model.define("older", {}, { scopes: { purge: (rows) => rows.limit(1) } }) {
  static withDeleted = 1;
  static variant = "a";
  static whereHas = 2;
}
expectTypeOf(await Older.purge().purge().all()).toEqualTypeOf<Older[]>();
