import { expectTypeOf } from "expect-type";
import { type Json, Model, parentOf } from "poutine";

export class Line extends Model.embedded({
  sku: String,
  qty: { type: Number, default: 1 },
  price: { type: Number, hidden: true },
}) {
  static {
    this.validate((line, check) => line.qty > 0 || check.add("qty", "must be positive"));
  }

  total() {
    return this.qty * (this.price ?? 0);
  }
}
export class Order extends Model.define("orders", { lines: [Line], gift: Line, box: { spare: Line } }) {}

// Inputs are plain values or instances, and reads are instances
const order = new Order({ lines: [{ sku: "a" }, new Line({ qty: 2 })], box: { spare: {} } });
expectTypeOf(order.gift).toEqualTypeOf<Line | undefined>();
expectTypeOf(order.box?.spare).toEqualTypeOf<Line | undefined>();
expectTypeOf(order.lines![0].total()).toBeNumber();
order.lines?.push({ sku: "b" });
order.lines = order.lines?.filter((line) => line.total() > 1);
expectTypeOf(parentOf<Order>(order.lines![0])).toEqualTypeOf<Order | undefined>();
Order.update({ "lines.sku": "a" }, { $inc: { "lines.0.qty": 1 }, $push: { lines: { sku: "c" } } });
// @ts-expect-error a method is no path
Order.where({ "gift.total": 1 });
// @ts-expect-error qty is a number
Order.create({ lines: [{ qty: true }] });
// @ts-expect-error a model's instance has no parent
parentOf(order);

// As plain data
export async function plain() {
  const [row] = await Order.lean().all();
  expectTypeOf(row.gift).toEqualTypeOf<{ qty: number; sku?: string; price?: number } | undefined>();
  const [safe] = await Order.lean({ hidden: false }).all();
  expectTypeOf(safe.lines).toEqualTypeOf<{ qty: number; sku?: string }[] | undefined>();
  return [row, safe] as const;
}
expectTypeOf<Json<Line>>().toEqualTypeOf<{ qty: number; sku?: string }>();
expectTypeOf<Json<Order>["lines"]>().toEqualTypeOf<{ qty: number; sku?: string }[] | undefined>();

// Variants
export class Shape extends Model.embedded({ color: String }, { discriminator: "kind" }) {}
export class Circle extends Shape.extend({ radius: { type: Number, default: 1 } }) {
  static {
    this.variant("circle");
  }
}
export class Drawing extends Model.define("drawings", { shapes: [Shape] }) {}
expectTypeOf(new Circle({ color: "red" }).radius).toBeNumber();
Drawing.create({ shapes: [new Circle(), { color: "red" }] });
// @ts-expect-error no discriminator
Line.variant("a");
