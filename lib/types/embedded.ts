import type { Document } from "mongodb";
import type { AndFields, InstanceOf, StaticsOf } from "./extending";
import type { EmbeddedCheck } from "./fields";
import type { EmbeddedSpec, FieldSpec, Hiding, IdlessSpecs, LazySpec, Misspelt, ValuesOf, WithOptional } from "./infer";
import type { JsonOptions } from "./instance";
import type { NoCall, NoMore, OrOwn } from "./own-statics";
import type { VariantStatics, VirtualOptions } from "./statics";

/** Its values are its own properties. `~values` is not there at run time. */
interface EmbeddedInstance<Values> {
  readonly "~values": Values;

  /**
   * Returns the object's fields as a plain object, without the hidden ones.
   *
   * @example
   * ```ts
   * const json = new Address({ city: "Laval" }).toJSON();
   * ```
   */
  toJSON(options?: JsonOptions): Document;
}

/**
 * The fields of an embedded class, where a type may also be `() => Class`.
 *
 * @hidden
 */
interface EmbeddedSpecs {
  readonly [name: string]: FieldSpec | LazySpec;
}

type AnyEmbedded = EmbeddedSpec & (new () => { readonly "~values": unknown });

export interface Embedding {
  /**
   * Returns a class for the objects inside a row. The class is a field type at any depth, and may have methods,
   * virtuals, rules and a `belongsTo`. To contain itself, it names its own type as `() => Class`.
   *
   * @example
   * ```ts
   * class Line extends Model.embedded({ qty: { type: Number, default: 1 }, price: { type: Number, default: 0 } }) {
   *   total() {
   *     return this.qty * this.price;
   *   }
   * }
   * class Order extends Model.define("orders", { lines: [Line] }) {}
   * ```
   */
  embedded<const F extends EmbeddedSpecs | IdlessSpecs, const Discriminator extends string = never, Own = never>(
    fields: F & NoInfer<Misspelt<F>>,
    options?: OrOwn<
      {
        /** Names the field that says which variant an object is. */
        readonly discriminator?: Discriminator;
      },
      Own
    >,
    ...none: NoMore<Own>
  ):
    | NoInfer<Own>
    | DefinedEmbedded<WithOptional<F, false, Discriminator>, Discriminator extends string ? "discriminator" : never>;
  embedded<Own = never>(...none: NoCall<Own>): Own;
}

interface EmbeddedStatics {
  /**
   * Returns an embedded subclass with more fields.
   *
   * @example
   * ```ts
   * class PostalAddress extends Address.extend({ postcode: String }) {}
   * ```
   */
  extend<C extends AnyEmbedded, const F extends EmbeddedSpecs>(
    this: C,
    fields: F & NoInfer<Misspelt<F>>,
  ): ExtendedEmbedded<C, F>;

  /**
   * Adds a rule about a whole embedded object, and returns the class. The rule runs in a save, and where an operator
   * writes the whole object.
   *
   * @example
   * ```ts
   * Address.validate((address, check) => {
   *   if (address.street) check.present("city");
   * });
   * ```
   */
  validate<C extends AnyEmbedded>(this: C, rule: (instance: InstanceType<C>, check: EmbeddedCheck) => unknown): C;

  /**
   * Declares a computed field of the embedded objects, and returns the class.
   *
   * @example
   * ```ts
   * Address.virtual("label", {
   *   needs: ["street", "city"],
   *   get() {
   *     return `${this.street}, ${this.city}`;
   *   },
   * });
   * ```
   */
  virtual<C extends AnyEmbedded>(this: C, name: string, options: VirtualOptions<InstanceType<C>>): C;
}

/** The class that `Model.embedded` returns. `Base` is the class that it extends. */
export type EmbeddedClass<Values, Written, Input, Members = unknown, Options = never, Base = unknown> = (new (
  values?: Input,
) => Values & EmbeddedInstance<Values> & Members & InstanceOf<Base>) &
  EmbeddedSpec<Written, Input> &
  EmbeddedStatics &
  ("discriminator" extends Options ? VariantStatics : unknown) &
  ("idless" extends Options ? { readonly "~idless": true } : unknown) &
  StaticsOf<Base, keyof EmbeddedStatics | "~embedded">;

type DefinedEmbedded<F, Options> = F extends { _id: false }
  ? DefinedEmbedded<Omit<F, "_id">, Options | "idless">
  : EmbeddedClass<ValuesOf<F, "read">, ValuesOf<F, "write">, ValuesOf<F, "create">, Hiding<F>, Options>;

type ExtendedEmbedded<C extends AnyEmbedded, F> = F extends unknown
  ? EmbeddedClass<
      AndFields<InstanceType<C>["~values"], F, "read">,
      AndFields<C["~embedded"]["write"], F, "write">,
      AndFields<C["~embedded"]["create"], F, "create">,
      Hiding<F>,
      never,
      C
    >
  : never;
