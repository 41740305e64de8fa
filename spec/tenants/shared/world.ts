// Shops that share every collection, with each behaviour that follows a key.
import { belongsTo, hasMany, Model, ObjectId } from "../../../lib";

export const tenant = { field: "shop", from: (context) => context.shop } as const;

export function shared(more = {}) {
  const fields = { _id: Number, shop: { type: String, required: true, as: "s" } } as const;
  const options = { tenant, ...more };
  class Tag extends Model.define("tags", fields, options) {}
  class Tagging extends Model.define("taggings", { ...fields, _id: ObjectId, from: Number, to: Number }, options) {}
  class Product extends Model.define(
    "products",
    { ...fields, sku: { type: String, unique: true }, n: Number },
    { ...options, versioned: true, softDelete: true },
  ) {
    get reviews() {
      return hasMany(this, Review, "product_id");
    }
    get tags() {
      return hasMany(this, Tag, { through: Tagging, from: "from", to: "to" });
    }
  }
  class Review extends Model.define("reviews", { ...fields, product_id: Number, n: Number }, options) {
    get product() {
      return belongsTo(this, Product, "product_id");
    }
  }
  Review.counterCache(Product, { key: "product_id", field: "review_count" });
  Review.embeds(Product, { at: "about", fields: ["sku"] });
  Product.embeds(Review, { at: "latest", key: "product_id", fields: ["n"] });
  Review.dependsOn(Product, { key: "product_id", onRemove: "cascade" });
  return { Tag, Tagging, Product, Review };
}
