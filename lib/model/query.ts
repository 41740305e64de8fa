import type { Chain, QUERY } from "../database/chain";
import type { Query } from "../query/query";
import type { Definition } from "../record/definition";

/** What makes a scope a relation. Scopes that derive from it keep it. */
export interface Link {
  readonly kind: "hasMany" | "belongsTo";
  readonly owner: object;
  readonly target: Definition;
  /** The declared path of the key: in the target for `hasMany`, and in the owner for `belongsTo`. */
  readonly key: string;
  /** The owner's id or key, when the scope was made. */
  readonly value: unknown;
}

/** What a model's chain adds to its query. The steps carry it along without knowing of it. */
export interface ModelQuery extends Query {
  readonly lean?: boolean;
  readonly include?: readonly Include[];
  /** What `fields` named beyond stored fields. */
  readonly selected?: { readonly virtuals: readonly string[]; readonly include: readonly Include[] };
  readonly link?: Link;
}

export interface ModelChain extends Chain {
  readonly [QUERY]: ModelQuery;
  include(...relations: unknown[]): ModelChain;
}

/** A relation to preload, as the scope of its target that holds for every parent. */
export interface Include {
  readonly name: string;
  readonly scope: ModelChain;
}
