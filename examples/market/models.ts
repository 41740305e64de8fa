import { belongsTo, hasMany, Model, ObjectId } from "poutine";

export class Shop extends Model.define("shops", { name: { type: String, required: true } }) {}

export class Clerk extends Model.define("clerks", {
  name: { type: String, required: true },
  token: { type: String, required: true, unique: true, select: false },
  shop_id: { type: ObjectId, required: true },
}) {
  get shop() {
    return belongsTo(this, Shop, "shop_id");
  }
}

export class Product extends Model.define(
  "products",
  {
    shop_id: { type: ObjectId, required: true },
    sku: { type: String, required: true, unique: true, lowercase: true },
    title: { type: String, required: true, max: 80 },
    cents: { type: Number, required: true, min: 0 },
    stock: { type: Number, default: 0, min: 0 },
    orders_count: { type: Number, default: 0 },
  },
  {
    tenant: { field: "shop_id", from: (context) => context.shop },
    audit: (context) => context.clerk,
    indexes: [{ shop_id: 1, title: 1, _id: 1 }],
  },
) {
  get orders() {
    return hasMany(this, Order, "product_id");
  }
}

export class Order extends Model.define(
  "orders",
  {
    shop_id: { type: ObjectId, required: true },
    product_id: { type: ObjectId, required: true },
    qty: { type: Number, required: true, min: 1 },
    email: { type: String, required: true, match: /^[^\s@]+@[^\s@]+$/ },
  },
  {
    tenant: { field: "shop_id", from: (context) => context.shop },
    timestamps: true,
    indexes: [
      { shop_id: 1, product_id: 1 },
      { shop_id: 1, created_at: -1, _id: -1 },
    ],
  },
) {
  get product() {
    return belongsTo(this, Product, "product_id");
  }
}

Order.counterCache(Product, { key: "product_id", field: "orders_count" });
