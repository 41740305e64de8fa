import { sValidator } from "@hono/standard-validator";
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { initTRPC } from "@trpc/server";
import { Hono } from "hono";
import { belongsTo, Decimal128, fieldType, hasMany, Model, ObjectId, Point, schemaOf, toJson } from "poutine";

type Same<A, B> = [A, keyof A] extends [B, keyof B] ? ([B, keyof B] extends [A, keyof A] ? true : false) : false;
declare function same<Wanted>(): <Got>(value: Got, ...wrong: Same<Got, Wanted> extends true ? [] : [never]) => void;
declare function outputOf<S extends StandardSchemaV1>(schema: S): StandardSchemaV1.InferOutput<S>;
declare function inputOf<S extends StandardSchemaV1>(schema: S): StandardSchemaV1.InferInput<S>;

const Link = fieldType({
  name: "Link",
  stored: String,
  cast: (value: URL | string) => new URL(value),
  store: (url) => url.href,
  load: (href) => new URL(href),
  json: (url) => ({ href: url.href }),
});

export class Reply extends Model.embedded({ at: { type: Date, required: true }, replies: [() => Reply] }) {}

export class Author extends Model.define("authors", { name: String, hash: { type: String, hidden: true } }) {
  declare password: string;
  get posts() {
    return hasMany(this, Post, "author_id");
  }
  get initials() {
    return 2;
  }
}

export class Post extends Model.define(
  "posts",
  {
    title: { type: String, required: true },
    state: { type: String, enum: ["draft", "live"], default: "draft" },
    author_id: ObjectId,
    price: Decimal128,
    place: Point,
    link: Link,
    seen: { type: Map, of: Date },
    replies: [Reply],
  },
  { timestamps: true, softDelete: true, lock: true },
) {
  get author() {
    return belongsTo(this, Author, "author_id");
  }
}

export class Country extends Model.define("countries", { _id: { type: String, required: true }, name: String }) {}

export class Product extends Model.define(
  "products",
  { shop_id: { type: ObjectId, required: true }, sku: { type: String, required: true }, parts: [{ name: String }] },
  { tenant: { field: "shop_id", from: (context) => context.shop }, mongoose: true, timestamps: true },
) {}

export const product = () => Product.create(outputOf(schemaOf(Product, "create")));
export const productBody = inputOf(schemaOf(Product, "create"));
productBody satisfies { sku: string };
({ sku: "fries" }) satisfies typeof productBody;
// @ts-expect-error: the library keeps it.
schemaOf(Product, "update", { pick: ["__v"] });

export const NewPost = schemaOf(Post, "create");
export const PostEdit = schemaOf(Post, "update", { omit: ["author_id"] });
export const SentPost = schemaOf(Post, "json");
export const Card = schemaOf(Post, "json", { pick: ["_id", "title"] });

export async function bodies(post: Post) {
  const values = outputOf(NewPost);
  await Post.create(values);
  await post.update(outputOf(PostEdit));
  same<string>()(values.title);
  same<ObjectId | undefined>()(values.author_id);
  same<Point | undefined>()(values.place);
  same<URL | undefined>()(values.link);
  same<Map<string, Date> | undefined>()(values.seen);
  same<Date | undefined>()(values.replies?.[0].replies?.[0].at);
  same<ObjectId | string | undefined>()(inputOf(NewPost).author_id);
  same<"title" | "state" | "author_id" | "price" | "place" | "link" | "seen" | "replies">()("" as keyof typeof values);
  same<{ title?: string }>()(outputOf(schemaOf(Post, "update", { pick: ["title"] })));
  same<{ _id: string; name?: string }>()(outputOf(schemaOf(Country, "create")));
  same<{ name?: string }>()(outputOf(schemaOf(Country, "update")));
  same<{ _id?: ObjectId }>()(outputOf(schemaOf(Post, "create", { pick: ["_id"] })));
  same<{ password?: string }>()(outputOf(schemaOf(Author, "create", { pick: ["password"] })));
  same<{ _id: string; title: string }>()(outputOf(Card));
  // @ts-expect-error: no such field.
  schemaOf(Post, "create", { pick: ["titel"] });
  // @ts-expect-error: no such field.
  schemaOf(Post, "update", { omit: ["titel"] });
  // @ts-expect-error: the library keeps it.
  schemaOf(Post, "create", { pick: ["created_at"] });
  // @ts-expect-error: it is never sent.
  schemaOf(Author, "json", { pick: ["hash"] });
  // @ts-expect-error: no such use.
  schemaOf(Post, "read");
  return [values, NewPost satisfies StandardJSONSchemaV1] as const;
}

export async function sent(post: Post) {
  const json = toJson(post);
  same<string>()(json._id);
  same<string>()(json.created_at);
  same<string | undefined>()(json.price);
  same<{ href: string } | undefined>()(json.link);
  same<Record<string, string> | undefined>()(json.seen);
  same<[number, number] | undefined>()(json.place?.coordinates);
  same<string | undefined>()(json.replies?.[0].replies?.[0].at);
  same<string | undefined>()(json.author?.name);

  const authors = toJson(await Author.find().withCount("posts", "written").include("posts.author").all());
  same<number>()(authors[0].written);
  same<string>()(authors[0].posts[0].title);
  same<string | null>()(authors[0].posts[0].author && authors[0].posts[0].author._id);
  same<"_id" | "name" | "password" | "posts" | "written">()("" as keyof (typeof authors)[0]);

  const page = toJson(await Post.find().fields("title").lean().paginate());
  same<string>()(page.items[0]._id);
  same<number>()(page.total);
  same<{ at: string; list: (string | null)[] }>()(toJson({ at: new Date(), list: [1n, undefined], run() {} }));
  same<null>()(toJson(null));
  return { json, authors, page };
}

const trpc = initTRPC.create();
export const router = trpc.router({
  add: trpc.procedure
    .input(NewPost)
    .output(Card)
    .mutation(({ input }) => Post.create(input)),
});

new Hono().post("/", sValidator("json", NewPost), async (c) => c.json(toJson(await Post.create(c.req.valid("json")))));
