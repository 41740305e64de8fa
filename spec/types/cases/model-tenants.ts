import { expectTypeOf } from "expect-type";
import { connect, Model, ObjectId } from "poutine";

export class Product extends Model.define(
  "products",
  { shop_id: { type: ObjectId, required: true }, sku: { type: String, required: true } },
  { tenant: { field: "shop_id", from: (context) => context.shop } },
) {}

export async function tenants() {
  expectTypeOf((await Product.create({ sku: "a" })).shop_id).toEqualTypeOf<ObjectId>();
  expectTypeOf(await Product.find().allTenants().all()).toEqualTypeOf<Product[]>();
  await connect()
    .collection<{ shop: string }>("notes")
    .tenant({ field: "shop", from: ({ shop }) => shop })
    .allTenants()
    .count();
  // @ts-expect-error -- only the tenant may be left out
  await Product.create({});
  // @ts-expect-error -- no such field
  Model.define("rows", { shop: String }, { tenant: { field: "shop_id", from: ({ shop }) => shop } });
}
