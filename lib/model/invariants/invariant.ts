/** A stored row of which an invariant does not hold. */
export interface Breach {
  /** The row's `_id`, as it is stored. */
  readonly id: unknown;
  /** Says what is wrong with the row. */
  readonly problem: string;
  /** True where the row could not be judged, since a rule or a transform of the application threw. */
  readonly isUnchecked?: boolean;
}

/** A key that related rows are found by, and that so needs an index. */
export interface Lookup {
  /** The name of the collection's configuration, unless it follows the default one. */
  readonly configuration: string | undefined;
  /** The name of the collection that has the key. */
  readonly collection: string;
  /** The key's stored path. */
  readonly path: string;
  /** The other stored paths that the lookup fixes, such as the tenant. An index may have them before the key. */
  readonly beside: readonly string[];
}

/** Something that models declare of their stored rows, and that a crash or another program can break. */
export interface Invariant {
  /** Rows suit their model, a key points at a row, a counter is right, or a copy is like its original. */
  readonly kind: "row" | "key" | "counter" | "copy";
  /** The name of the collection whose rows it is about. */
  readonly collection: string;
  /** The stored path of the key, counter or copy. It is empty for `"row"`. */
  readonly path: string;
  /** The lookups that relations make by this key. */
  readonly lookups: readonly Lookup[];

  /**
   * Reads the collection in flat memory, and yields each row of which the invariant does not hold.
   *
   * @example
   * ```ts
   * const [invariant] = invariantsOf([Post]);
   * for await (const { id, problem } of invariant.breaches()) console.log(id, problem);
   * ```
   */
  breaches(): AsyncIterable<Breach>;

  /**
   * Corrects a counter or a copy wherever it is wrong, and returns the number of rows that it wrote. It runs no hooks,
   * and moves no timestamps. The other kinds lack it.
   *
   * @example
   * ```ts
   * for (const invariant of invariantsOf([User, Post])) await invariant.mend?.();
   * ```
   */
  mend?(): Promise<number>;
}
