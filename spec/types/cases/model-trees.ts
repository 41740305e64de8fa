import { expectTypeOf } from "expect-type";
import { belongsTo, hasMany, hasOne, type Json, Model, ObjectId } from "poutine";

export class Category extends Model.define("categories", { name: String, parent_id: ObjectId }) {
  get descendants() {
    return hasMany(this, Category, "parent_id", { deep: true });
  }
  get ancestors() {
    return belongsTo(this, Category, "parent_id", { deep: true });
  }
}
export class Reply extends Model.embedded({
  text: { type: String, required: true, validate: (text) => text.length > 0 },
  category_id: ObjectId,
  replies: [() => Reply],
  quote: () => Reply,
  drafts: { type: [() => Reply], default: [] },
  translations: { type: Map, of: () => Reply },
}) {
  get category() {
    return belongsTo(this, Category, "category_id");
  }
}
export class Post extends Model.define("posts", { title: String, replies: [Reply], box: { top: Reply } }) {}

export class Event extends Model.define("events", { at: Date }, { discriminator: "kind" }) {
  declare readonly "~variants"?: Click | View;
}
export class Click extends Event.extend({ post_id: ObjectId }) {
  get post() {
    return belongsTo(this, Post, "post_id");
  }
}
export class View extends Event.extend({ category_id: ObjectId }) {
  get category() {
    return belongsTo(this, Category, "category_id");
  }
}

export async function deep(category: Category) {
  expectTypeOf(await category.ancestors.all()).toEqualTypeOf<Category[]>();
  const [loaded] = await Category.include("ancestors").all();
  expectTypeOf(loaded.ancestors.loaded[0].name).toEqualTypeOf<string | undefined>();
  // @ts-expect-error ancestors cannot be set
  category.ancestors.set(null);
  // @ts-expect-error hasOne is never deep
  hasOne(category, Category, "parent_id", { deep: true });
}

export async function embedded(reply: Reply) {
  expectTypeOf(reply.quote).toEqualTypeOf<Reply | undefined>();
  expectTypeOf(reply.drafts[0].replies![0]).toEqualTypeOf<Reply>();
  expectTypeOf(reply.translations?.get("fr")).toEqualTypeOf<Reply | undefined>();
  reply.drafts.push({ text: "a" });
  await Post.create({ replies: [{ text: "a", replies: [{ text: "b", quote: { text: "c" } }] }] });
  // @ts-expect-error text is required at every depth
  await Post.create({ replies: [{ text: "a", replies: [{}] }] });
  Post.where({ "replies.replies.text": "b" });
  // @ts-expect-error no such key
  belongsTo(reply, Category, "categori_id");

  const [post] = await Post.include("replies.category.ancestors", "box.top.translations.category").all();
  expectTypeOf(post.replies![0].category.loaded).toEqualTypeOf<Category | null | undefined>();
  const [row] = await Post.include("replies.category").lean().all();
  expectTypeOf(row.replies![0].replies![0].category?.name).toEqualTypeOf<string | undefined>();
  expectTypeOf<NonNullable<Json<Reply>["category"]>["name"]>().toEqualTypeOf<string | undefined>();
  Post.find().whereHas("replies.quote.category", (categories) => categories.where({ name: "a" }));
  // @ts-expect-error no such relation
  Post.include("replies.categori");
  // @ts-expect-error a field is no relation
  Post.include("replies.text");
  // @ts-expect-error text has no relations
  Post.find().whereHas("title.length");
}

// A base that lists its variants takes their relations
Event.include("post.replies.category", { category: (categories) => categories.fields("name") });
Event.find().whereHas("post", (posts) => posts.where({ title: "a" }));
Event.find().withCount("post", "posts").join("category");
// @ts-expect-error no variant has it
Event.include("pots");
// @ts-expect-error that is another variant's
Click.include("category");
// @ts-expect-error a post has no name
Event.find().whereHas("post", (posts) => posts.where({ name: "a" }));
