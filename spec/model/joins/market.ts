// A marketplace with a relation of every shape, whose related models have every kind of rule.
import { belongsTo, hasMany, hasOne, Model, ObjectId } from "../../../lib";

export function market() {
  class Item extends Model.define(
    "items",
    {
      rank: { type: Number, as: "r" },
      region: String,
      code: String,
      secret: { type: String, hidden: true },
      token: { type: String, select: false },
      cost: { type: Number, read: "admin" },
      owner_id: ObjectId,
      owner_ids: [ObjectId],
      owner_text: String,
      number: Number,
    },
    { softDelete: true, discriminator: "kind" },
  ) {
    get owner() {
      return belongsTo(this, Owner, "owner_id");
    }
  }
  class Gift extends Item.extend({}) {}
  Gift.variant("gift");
  class Other extends Model.define("others", { rank: Number }) {}
  class Tie extends Model.define("ties", { from: ObjectId, to: ObjectId, region: String }, { softDelete: true }) {}

  class Owner extends Model.define("owners", {
    place: Number,
    item_id: { type: ObjectId, as: "i" },
    item_ids: [ObjectId],
    item_text: String,
    lines: [{ item_id: ObjectId }],
    code: String,
    digits: String,
    type: String,
  }) {
    get one() {
      return belongsTo(this, Item, "item_id");
    }
    get gift() {
      return belongsTo(this, Gift, "item_id");
    }
    get byText() {
      return belongsTo(this, Item, "item_text");
    }
    get either() {
      return belongsTo(this, { item: Item, other: Other }, "item_id", { type: "type" });
    }
    get best() {
      return hasOne(this, Item, "owner_id").desc("rank");
    }
    get listed() {
      return belongsTo(this, Item, "item_ids");
    }
    get ofLines() {
      return belongsTo(this, Item, "lines.item_id");
    }
    get many() {
      return hasMany(this, Item, "owner_id");
    }
    get top() {
      return hasMany(this, Item, "owner_id").desc("rank").skip(1).limit(2);
    }
    get shared() {
      return hasMany(this, Item, "owner_ids");
    }
    get ofText() {
      return hasMany(this, Item, "owner_text");
    }
    get byCode() {
      return hasMany(this, Item, "code", { by: "code" });
    }
    get byDigits() {
      return hasMany(this, Item, "number", { by: "digits" });
    }
    get tied() {
      return hasMany(this, Item, { through: Tie, from: "from", to: "to" });
    }
  }
  for (const model of [Item, Tie])
    model.before("filter", (filter, { context }) => void (context.region && (filter.region = context.region)));
  return { Item, Gift, Other, Tie, Owner };
}
