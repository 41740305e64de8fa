import type { Document } from "mongodb";
import type { AndFields, InstanceOf, StaticsOf } from "./extending";
import type { EmbeddedCheck } from "./fields";
import type { EmbeddedSpec, FieldSpecs, Hiding, Misspelt, ValuesOf, WithOptional } from "./infer";
import type { JsonOptions } from "./instance";
import type { NoCall, NoMore, OrOwn } from "./own-statics";
import type { VariantStatics, VirtualOptions } from "./statics";

/** Its values are its own properties. `~values` is not there at run time. */
interface EmbeddedInstance<Values> {
  readonly "~values": Values;
  toJSON(options?: JsonOptions): Document;
}

type AnyEmbedded = EmbeddedSpec & (new () => { readonly "~values": unknown });

export interface Embedding {
  /** Makes a class whose instances are stored inside a row. It serves as a field's type. */
  embedded<const F extends FieldSpecs, const Discriminator extends string = never, Own = never>(
    fields: F & NoInfer<Misspelt<F>>,
    options?: OrOwn<{ readonly discriminator?: Discriminator }, Own>,
    ...none: NoMore<Own>
  ):
    | NoInfer<Own>
    | DefinedEmbedded<WithOptional<F, false, Discriminator>, Discriminator extends string ? "discriminator" : never>;
  embedded<Own = never>(...none: NoCall<Own>): Own;
}

interface EmbeddedStatics {
  /** Gives a subclass with more fields. */
  extend<C extends AnyEmbedded, const F extends FieldSpecs>(
    this: C,
    fields: F & NoInfer<Misspelt<F>>,
  ): ExtendedEmbedded<C, F>;
  validate<C extends AnyEmbedded>(this: C, rule: (instance: InstanceType<C>, check: EmbeddedCheck) => unknown): C;
  virtual<C extends AnyEmbedded>(this: C, name: string, options: VirtualOptions<InstanceType<C>>): C;
}

/** What `Model.embedded` gives. `Base` is the class that it extends. */
export type EmbeddedClass<Values, Written, Input, Members = unknown, Options = never, Base = unknown> = (new (
  values?: Input,
) => Values & EmbeddedInstance<Values> & Members & InstanceOf<Base>) &
  EmbeddedSpec<Written, Input> &
  EmbeddedStatics &
  ("discriminator" extends Options ? VariantStatics : unknown) &
  StaticsOf<Base, keyof EmbeddedStatics | "~embedded">;

type DefinedEmbedded<F, Options> = F extends unknown
  ? EmbeddedClass<ValuesOf<F, "read">, ValuesOf<F, "write">, ValuesOf<F, "create">, Hiding<F>, Options>
  : never;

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
