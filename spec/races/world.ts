// The models that the calls race on, the features that can be declared on them, and the rows that each race starts from.
import { belongsTo, hasMany, Model, withContext, withRole } from "../../lib";

export const COLLECTIONS = ["shops", "orders", "orders.vermongo", "lines", "notes", "tags", "taggings"];

const cascade = ({ Order, Line, Note }) => {
  Line.dependsOn(Order, { key: "order_id", onRemove: "cascade" });
  Note.dependsOn(Line, { key: "line_id", onRemove: "cascade" });
};

/** A feature has `options` for the orders, a field's options in `owner`, something to `declare`, or a way to run a call `within`. */
export const FEATURES = {
  history: { options: { versioned: true } },
  lock: { options: { lock: true } },
  counter: {
    declare: ({ Order, Shop }) =>
      Order.counterCache(Shop, { key: "shop_id", field: "drafts", where: { state: "draft" } }),
  },
  copies: {
    declare({ Order, Shop, Line }) {
      Shop.embeds(Order, { at: "orders", key: "shop_id", fields: ["state"] });
      Line.embeds(Order, { at: "about", fields: ["state"] });
    },
  },
  softDelete: {},
  cascade: { declare: cascade, isDependant: true },
  hookedCascade: {
    declare(models) {
      cascade(models);
      models.Line.before("destroy", () => {});
    },
    isDependant: true,
  },
  restrict: {
    declare: ({ Order, Line }) => Line.dependsOn(Order, { key: "order_id", onRemove: "restrict" }),
    isDependant: true,
  },
  unset: {
    declare: ({ Order, Line }) => Line.dependsOn(Order, { key: "order_id", onRemove: "unset" }),
    isDependant: true,
  },
  immutable: { owner: { immutable: true } },
  filterHook: {
    declare: ({ Order }) =>
      Order.before("filter", (filter, operation) => {
        operation.filter = { $and: [filter, { tenant: operation.context.tenant }] };
      }),
    within: (work) => withContext({ tenant: "ours" }, work),
  },
  role: { within: (work) => withRole("user", work) },
};

export type Feature = keyof typeof FEATURES;

/** No feature, each alone, and each pair. One key has one kind of dependant. */
export function featureSets(): Feature[][] {
  const names = Object.keys(FEATURES) as Feature[];
  const pairs = names.flatMap((one, place) => names.slice(place + 1).map((other) => [one, other]));
  return [
    [],
    ...names.map((name) => [name]),
    ...pairs.filter((pair) => !pair.every((name) => "isDependant" in FEATURES[name])),
  ];
}

export function defineWorld(database: string, names: readonly Feature[]) {
  const features = names.map((name) => FEATURES[name]);
  const merged = (key) => Object.assign({}, ...features.map((feature) => feature[key]));
  const removable = { database, softDelete: names.includes("softDelete") };
  const orderFields = {
    ...{ _id: {}, shop_id: Number, state: String, n: Number, tenant: String, items: [Number] },
    code: { type: String, unique: true },
    owner: { type: String, ...merged("owner") },
    margin: { type: Number, read: "admin" },
  };

  class Shop extends Model.define("shops", { _id: Number }, { database }) {}
  class Tag extends Model.define("tags", { _id: Number }, { database }) {}
  class Tagging extends Model.define("taggings", { order_id: Number, tag_id: Number }, { database }) {}
  class Note extends Model.define("notes", { _id: Number, line_id: Number }, removable) {}
  class Order extends Model.define("orders", orderFields, { ...removable, ...merged("options") }) {
    get shop() {
      return belongsTo(this, Shop, "shop_id");
    }
    get tags() {
      return hasMany(this, Tag, { through: Tagging, from: "order_id", to: "tag_id" });
    }
  }
  class Line extends Model.define("lines", { _id: Number, order_id: Number }, removable) {
    get order() {
      return belongsTo(this, Order, "order_id");
    }
  }
  const models = { Shop, Tag, Tagging, Note, Order, Line };
  for (const feature of features) feature.declare?.(models);
  const within = (work) => features.reduce((inner, { within }) => (within ? () => within(inner) : inner), work)();
  return { ...models, within, has: (name: Feature) => names.includes(name) };
}

export type World = ReturnType<typeof defineWorld>;

export const orderOf = (_id, values = {}) => ({
  ...{ _id, code: `order-${_id}`, shop_id: 1, state: "draft", n: _id },
  ...{ tenant: "ours", owner: "ann", items: [1, 2], ...values },
});

/** Orders 1 and 2 are live, and order 1 has been edited. Order 3 has been removed. */
export async function seed({ Shop, Tag, Tagging, Order, Line, Note, has }: World) {
  const ours = Order.context({ tenant: "ours" });
  await Shop.insert([{ _id: 1 }, { _id: 2 }]);
  await Tag.insert([{ _id: 1 }, { _id: 2 }]);
  await Tagging.insert({ order_id: 1, tag_id: 1 });
  await ours.insert([orderOf(1, { n: 0 }), orderOf(2), orderOf(3)]);
  await ours.where(1).update({ $set: { n: 1 } });
  // Under "restrict", only order 2 is needed.
  for (const order_id of has("restrict") ? [2] : [1, 2, 3]) {
    await Line.insert({ _id: order_id * 10, order_id, ...(has("copies") && { about: { _id: order_id } }) });
    await Note.insert({ _id: order_id * 100, line_id: order_id * 10 });
  }
  await ours.where(3).remove();
}
