// A model may have a static function of its own called `extend`, `embedded` or `dependsOn`, which has to fit the
// inherited one. Where a member has two signatures, the compiler compares with `any` for each type parameter. So each of
// the three has a second signature that no call fits, and an `Own` that is `never` in a call and `any` in that comparison.

export type OrOwn<T, Own> = T | NoInfer<Own>;

export type NoMore<Own> = NoInfer<Own>[];

/** More arguments than anyone gives, which keeps that signature out of the compiler's messages. */
export type NoCall<Own> = [NoInfer<Own>, NoInfer<Own>, NoInfer<Own>, NoInfer<Own>, ...NoMore<Own>];

/**
 * Under `noImplicitOverride`, a member that has an abstract declaration may be replaced with or without `override`.
 *
 * @hidden
 */
export declare abstract class OwnStatics {
  abstract get extend(): unknown;
  abstract get embedded(): unknown;
  abstract get dependsOn(): unknown;
}
