// What `plugin` takes and gives.

import type { ScopeFor, ScopeSpecs } from "./defining";
import type { Misspelt, ValuesOf, WithAutomatic } from "./infer";
import type { Instance } from "./instance";
import type { ModelClass, WithId } from "./model";

/** The result of `plugin`, for a model's option `plugins`. `Scopes` maps each name to its arguments. */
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

/** With no fields to infer from, `F` is any table of them. */
export type Declared<F> = string extends keyof F ? unknown : F;

/** The fields that a plugin knows each of its models to have. */
type Sure<F> = WithAutomatic<Declared<F>, false, false>;

type PluginRow<F> = WithId<ValuesOf<Sure<F>, "read">> &
  Instance<ValuesOf<Sure<F>, "read">, ValuesOf<Sure<F>, "create">>;

/** The parts that `plugin` takes. */
export interface PluginSpec<F, Scopes, Methods> {
  /** Fields to add to each model, as in `Model.define`. */
  readonly fields?: F & NoInfer<Misspelt<F>>;
  // As a constraint on `Scopes`, it would miss the fields if one of them had a function.
  /** Named scopes to add to each model, as in `Model.define`. */
  readonly scopes?: Scopes & ScopeSpecs<NoInfer<ScopeFor<Sure<F>>>>;
  /** Methods and getters to add to each model's instances. */
  readonly methods?: Methods & ThisType<NoInfer<PluginRow<F>> & Methods>;

  /**
   * Runs once for each model that has the plugin, as soon as that model has a collection. It may add hooks, rules and
   * indexes.
   */
  readonly setup?: (
    model: NoInfer<
      ModelClass<ValuesOf<Sure<F>, "read">, ValuesOf<Sure<F>, "write">, ValuesOf<Sure<F>, "create">, unknown>
    >,
  ) => unknown;
}
