// What a class gets from its base.

import type { Flat, Use, ValuesOf } from "./infer";

/** A base's values, with these fields added or replaced. */
export type AndFields<Values, F, U extends Use> = Flat<Omit<Values, keyof F> & ValuesOf<F, U>>;

export type InstanceOf<Base> = Base extends new (...args: never[]) => infer Made ? Made : unknown;

/** The statics that the user, or an option, has given a base. */
export type StaticsOf<Base, Ours extends PropertyKey> = unknown extends Base ? unknown : Omit<Base, Ours | "prototype">;
