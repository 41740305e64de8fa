import { expectTypeOf } from "expect-type";
import { Model, plugin } from "poutine";

declare function nextNumber(): Promise<number>;

export const numbered = plugin({
  fields: { number: { type: Number, immutable: true } },
  scopes: { latest: (rows) => rows.desc("number") },
  methods: {
    label() {
      return `#${this.number}`;
    },
  },
  setup(model) {
    model.before("create", async (row) => {
      expectTypeOf(row.number).toEqualTypeOf<number | undefined>();
      row.number = await nextNumber();
    });
    // @ts-expect-error no such field
    model.where({ nmber: 1 });
  },
});
export class Invoice extends Model.define("invoices", { total: Number }, { plugins: [numbered] }) {}
expectTypeOf(Invoice.latest().where({ number: 1, total: 2 }).latest().all()).resolves.toEqualTypeOf<Invoice[]>();
expectTypeOf(new Invoice({ number: 1 }).label()).toBeString();
// @ts-expect-error no such field
Invoice.where({ nmber: 1 });

// Each part is optional, and several plugins add up
export const titled = plugin({
  fields: { title: { type: String, required: true, validate: (title) => title !== "" } },
  scopes: { called: (rows, title: string) => rows.where({ title }) },
  methods: {
    get loud(): string {
      return this.title.toUpperCase();
    },
    async rename(title: string) {
      expectTypeOf(this.title).toBeString();
      await this.update({ title });
      return this.loud;
    },
  },
});
export const greeting = plugin({
  methods: {
    greet() {
      return this.id;
    },
  },
});
export const logged = plugin({ setup: (model) => model.after("save", (row) => row.id) });
export class Report extends Model.define(
  "reports",
  {},
  { plugins: [numbered, titled, greeting, logged, plugin({})], scopes: { top: (rows) => rows.asc("title") } },
) {}
const report = new Report({ title: "a" });
expectTypeOf(report.rename("b")).resolves.toBeString();
expectTypeOf(report.greet()).toBeString();
Report.called("a").latest().top();
// @ts-expect-error title is required
Report.create({});
// @ts-expect-error a title is a string
Report.called(1);
// @ts-expect-error a plugin's scope is checked
plugin({ fields: { a: Number }, scopes: { wrong: (rows) => rows.asc("b") } });
// @ts-expect-error and its fields
plugin({ fields: { a: { type: Number, imutable: true } } });
// @ts-expect-error only what `plugin` gives
Model.define("a", {}, { plugins: [{ fields: {} }] });
