// A class may have members of its own that are named like the library's.
import { expectTypeOf } from "expect-type";
import { hasMany, type Instance, Model } from "poutine";
import { db, Post } from "./site";

// Statics
export class Statics extends Model.define("statics", {}) {
  static withDeleted = 1;
  static onlyDeleted = 1;
  static undelete = 1;
  static purge = 1;
  static softDelete = 1;
  static variant = 1;
  static whereHas = 1;
  static whereHasNo = 1;
  static orFail = 1;
  static embedded = 1;
  static define = 1;
}
export class Loose extends Model {
  static withDeleted = 1;
  static onlyDeleted = 1;
  static undelete = 1;
  static purge = 1;
  static softDelete = 1;
  static variant = 1;
  static whereHas = 1;
  static whereHasNo = 1;
  static orFail = 1;
}
export class Functions extends Model.define("functions", { embedded: Boolean }) {
  static override extend(id: string, days: number, reason: string) {
    return Promise.resolve(`${id} ${days} ${reason}`);
  }

  static override dependsOn(name: string, version: number, optional: boolean) {
    return [name, version, optional].length;
  }
}
export class LooseFunctions extends Model {
  static override extend = (days: number, hours: number) => days + hours;

  static override embedded() {
    return this.where({ embedded: true });
  }

  static override dependsOn<T>(other: T) {
    return [other];
  }
}
export class WithoutOverride extends Model.define("plain", {}) {
  static extend(a: number, b: number, c: number, d: number, e: number) {
    return a + b + c + d + e;
  }

  static dependsOn = (name: string) => [name];
}
export class LooseWithoutOverride extends Model {
  static extend() {}

  static get embedded() {
    return () => "inside";
  }

  static dependsOn() {}
}
// @ts-expect-error -- only `any` can both be called and hold a list, and it would leave `extend` and `dependsOn` unchecked
export class Value extends Model.define("values", {}) {
  static dependsOn = ["users"];
}
export class UpgradedValue extends Model.define("values", {}) {
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the changelog's upgrade step
  static dependsOn: any = ["users"];
}
export class SubclassFunctions extends Post {
  static extend(days: number) {
    return days;
  }

  static override dependsOn = (name: string) => name;
}
export class Wrapping extends Model.define("wrappers", { post_id: String }) {
  static follow() {
    super.dependsOn(Post, { key: "post_id", onRemove: "cascade" });
    return new (super.extend({ url: String }))().url;
  }
}
export function followsPosts<M extends typeof Model>(model: M) {
  model.dependsOn(Post, { key: "post_id", onRemove: "cascade" });
}
expectTypeOf(WithoutOverride.dependsOn("a")).toEqualTypeOf<string[]>();
expectTypeOf(db.find(LooseWithoutOverride).all()).resolves.toEqualTypeOf<LooseWithoutOverride[]>();
expectTypeOf(SubclassFunctions.extend(1)).toBeNumber();
expectTypeOf(Functions.extend("a", 1, "b")).resolves.toBeString();
expectTypeOf(LooseFunctions.embedded().all()).resolves.toEqualTypeOf<LooseFunctions[]>();
// @ts-expect-error -- the fields are missing
Post.extend();
// @ts-expect-error -- there is no third argument
Model.embedded({}, {}, 1);
expectTypeOf(Statics.orFail + Loose.purge).toBeNumber();
expectTypeOf(Statics.find().orFail().one()).resolves.toEqualTypeOf<Statics>();

// Scopes
export class Scopes extends Model.define(
  "scopes",
  { n: Number },
  {
    scopes: {
      withDeleted: (rows) => rows.limit(1),
      purge: (rows) => rows.limit(1),
      softDelete: (rows) => rows.limit(1),
      orFail: (rows) => rows.limit(1),
      extend: (rows) => rows.limit(1),
      collection_name: (rows) => rows.limit(1),
      variant: (rows, n: number) => rows.where({ n }),
      whereHas: (rows, n: number) => rows.where({ n }),
      dependsOn: (rows, n: number) => rows.where({ n }),
    },
  },
) {}
expectTypeOf(Scopes.purge().purge().withDeleted().whereHas(1).variant(1).all()).resolves.toEqualTypeOf<Scopes[]>();
expectTypeOf(Scopes.orFail().orFail().one()).resolves.toEqualTypeOf<Scopes | null>();
expectTypeOf(Scopes.extend().extend().count()).resolves.toBeNumber();
expectTypeOf(Scopes.dependsOn(1).count()).resolves.toBeNumber();
expectTypeOf(Scopes.collection_name().count()).resolves.toBeNumber();
expectTypeOf(Scopes.lean().orFail().purge().one()).resolves.toBeNullable();
expectTypeOf(db.collection(Scopes).softDelete().all()).resolves.toEqualTypeOf<Scopes[]>();
expectTypeOf(db.collection(Scopes).orFail().one()).resolves.toEqualTypeOf<Scopes | null>();

// Fields, methods and relations
export class Members extends Model.define("members", {
  variant: String,
  deleted_at: Number,
  extend: Boolean,
  car: { trim: String, of: Number, immutable: Boolean, normalize: String },
}) {
  get dependsOn() {
    return hasMany(this, Post, "author_id");
  }

  purge() {
    return this.variant;
  }

  orFail(reason: string) {
    return reason;
  }
}
const member = new Members({ deleted_at: 1, car: { trim: "a", of: 1 } });
expectTypeOf(member.purge()).toEqualTypeOf<string | undefined>();
expectTypeOf(member.car?.trim).toEqualTypeOf<string | undefined>();
Members.where({ extend: true, "car.of": 1 }).include("dependsOn");

// An instance has no key beside its own and those of `Instance`
expectTypeOf<Exclude<keyof Scopes, keyof Instance>>().toEqualTypeOf<"_id" | "id" | "n">();
