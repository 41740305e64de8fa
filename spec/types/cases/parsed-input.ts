// What a parser gives for a request's body. This file is also compiled with the options that `tsc --init` writes.
import { Model } from "poutine";
import { z } from "zod";

class Size extends Model.embedded({ width: Number }) {}
class Product extends Model.define("products", {
  name: { type: String, required: true },
  price: Number,
  maker: { city: String },
  size: Size,
  parts: [{ sku: String }],
}) {}

const schema = z.object({
  name: z.string(),
  price: z.number().optional(),
  maker: z.object({ city: z.string().optional() }).optional(),
  size: z.object({ width: z.number().optional() }).optional(),
  parts: z.array(z.object({ sku: z.string().optional() })).optional(),
});
declare const product: Product;
const [whole, some] = [schema.parse({}), schema.partial().parse({})];

product.update(some);
product.update(some, undefined, () => {});
Product.create(whole);
Product.insert(whole);
Product.save(whole);
new Product(whole);
Product.where({ name: "a" }).create(some);
Product.update(product, { $set: schema.pick({ name: true, price: true }).partial().parse({}) });

// @ts-expect-error a new row needs its name
Product.create(some);
// @ts-expect-error not a number
product.update({ price: "1" });
// @ts-expect-error no such field
product.update({ prise: 1 });
