// What a class gets from its base, and from plugins.

import type { Flat, Use, ValuesOf } from "./infer";

/** A base's values, with these fields added or replaced. */
export type AndFields<Values, F, U extends Use> = Flat<Omit<Values, keyof F> & ValuesOf<F, U>>;

export type InstanceOf<Base> = Base extends new (...args: never[]) => infer Made ? Made : unknown;

/** The statics that the user, or an option, has given a base. */
export type StaticsOf<Base, Ours extends PropertyKey> = unknown extends Base ? unknown : Omit<Base, Ours | "prototype">;

export interface VariantStatics {
  /** Makes this class the one for the rows with this mark. */
  variant<C>(this: C, mark: string): C;
}

/** What `plugin` gives. `Scopes` maps each name to its arguments. */
export interface Plugin<Fields = unknown, Scopes = unknown, Methods = unknown> {
  readonly "~plugin": { readonly fields: Fields; readonly scopes: Scopes; readonly methods: Methods };
}

/** One part of all these plugins. */
export type OfPlugins<Plugins, Part extends keyof Plugin["~plugin"]> = Plugins extends readonly [
  infer First extends Plugin,
  ...infer Rest,
]
  ? First["~plugin"][Part] & OfPlugins<Rest, Part>
  : unknown;
