import { expectTypeOf } from "expect-type";
import { belongsTo, connect, hasMany, Model, ObjectId } from "poutine";

export class City extends Model.define("cities", { name: { type: String, required: true } }) {}

export class Shop extends Model.define("shops", {
  name: { type: String, required: true },
  key: { type: String, hidden: true },
  city_id: ObjectId,
  place: Object,
}) {
  get city() {
    return belongsTo(this, City, "city_id");
  }
  get products() {
    return hasMany(this, Product, "shop_id");
  }
}

export class Product extends Model.define("products", { title: String, price: Number, shop_id: ObjectId }) {
  get shop() {
    return belongsTo(this, Shop, "shop_id");
  }
}

export class Order extends Model.define("orders", { lines: [{ product_id: ObjectId, qty: Number }] }) {}

export const withShops = Product.find().join("shop");

export async function joins() {
  const [row] = await withShops.where({ "shop.name": "Ada" }).desc("shop.name").all();
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the type of a field that holds anything
  expectTypeOf(row.shop).toEqualTypeOf<{ _id: ObjectId; name: string; city_id?: ObjectId; place?: any } | null>();
  const [named] = await Product.find()
    .join("shop", (shop) => shop.fields("key"))
    .all();
  expectTypeOf(named.shop).toEqualTypeOf<{ _id: ObjectId; key?: string } | null>();
  const [shop] = await Shop.find()
    .join("products", (rows) => rows.limit(1))
    .limit(1)
    .join("city")
    .all();
  expectTypeOf(shop.products[0].title).toEqualTypeOf<string | undefined>();
  expectTypeOf(shop.city?.name).toEqualTypeOf<string | undefined>();
  const [nested] = await Product.find()
    .join("shop", (shop) => shop.join("city"))
    .all();
  expectTypeOf(nested.shop?.city?.name).toEqualTypeOf<string | undefined>();

  const sold = Order.find()
    .unwind("lines")
    .group("lines.product_id", { sold: { $sum: "$lines.qty" } });
  const [best] = await sold.join("product", Product, "lines.product_id").desc("sold").all();
  expectTypeOf(best.product?.price).toEqualTypeOf<number | undefined>();
  expectTypeOf((await Order.find().join("products", Product, "lines.product_id").all())[0].products).toBeArray();
  const [plain] = await connect().collection("rows").join("shop", Shop, "shop_id").all();
  expectTypeOf(plain.shop?.name).toEqualTypeOf<string | undefined>();

  // @ts-expect-error -- no such relation
  Product.find().join("shops");
  // @ts-expect-error -- no such path
  withShops.asc("shop.nmae");
  // @ts-expect-error -- hidden
  withShops.asc("shop.key");
  // @ts-expect-error -- no such key
  sold.join("product", Product, "product_id");
  // @ts-expect-error -- no such field in the related rows
  Product.find().join("shop", (shop) => shop.where({ title: "a" }));
}

export async function countsAndSorts() {
  expectTypeOf((await Product.find().asc("shop.name", "price").paginate()).items).toEqualTypeOf<Product[]>();
  await Product.lean().desc("shop.city.name").sort({ "shop.name": 1 }).scroll();
  const [shop] = await Shop.find()
    .withCount("products", "n", (rows) => rows.where({ price: 1 }))
    .desc("n")
    .asc("n")
    .all();
  expectTypeOf(shop.n).toEqualTypeOf<number>();
  expectTypeOf(shop.products.loaded).toEqualTypeOf<Product[] | undefined>();
  const near = Shop.find().near("place", [0, 0], { distance: "metres" }).withCount("products", "n");
  expectTypeOf(await near.asc("metres").lean().orFail().one()).toExtend<{ metres: number; n: number; name: string }>();
  expectTypeOf((await near.join("city").all())[0].metres).toEqualTypeOf<number>();

  // @ts-expect-error -- a relation to many rows
  Shop.find().asc("products.title");
  // @ts-expect-error -- hidden
  Product.find().asc("shop.key");
  // @ts-expect-error -- no such relation
  Shop.find().withCount("product", "n");
  // @ts-expect-error -- no such path
  Shop.find().near("plcae", [0, 0]);
}
