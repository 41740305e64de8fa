import { type Chain, QUERY } from "../database/chain";
import type { Place, RelatedQuery } from "../operation/related";
import { Definition } from "../record/definition/definition";

/** What makes a scope a relation. Scopes that derive from it keep it. */
export interface Link {
  readonly kind: "hasMany" | "hasOne" | "belongsTo";
  readonly owner: object;
  readonly target: Definition;
  /** The declared paths of the fields that are joined: in the owner, and in the target. */
  readonly near: string;
  readonly far: string;
  /** What the owner had at its end, when the scope was made. */
  readonly value: unknown;
  readonly through?: Through;
  readonly choice?: Choice;
  /** The relation goes on from each related row: to all descendants, or to all ancestors. */
  readonly deep?: boolean;
  /** Set where the relation was named through another class than its owner's: a base, or the model around it. */
  readonly place?: Place;
}

/** A third model, each of whose rows ties an owner to a target. */
export interface Through {
  readonly model: Definition;
  readonly from: string;
  readonly to: string;
}

/** For a relation to one of several models. */
export interface Choice {
  /** The declared path of the owner's field that names the model. */
  readonly type: string;
  readonly targets: ReadonlyMap<string, Definition>;
  /** What that field held, when the scope was made. */
  readonly name: unknown;
}

/** What a model's chain adds to its query. The steps carry it along without knowing of it. */
export interface ModelQuery extends RelatedQuery {
  readonly include?: readonly Include[];
  /** What `fields` named beyond stored fields. */
  readonly selected?: { readonly virtuals: readonly string[]; readonly include: readonly Include[] };
  readonly link?: Link;
}

export interface ModelChain extends Chain {
  readonly [QUERY]: ModelQuery;
  include(...relations: unknown[]): ModelChain;
  fields(...names: unknown[]): ModelChain;
}

/**
 * A relation to preload, as the scope of its target that holds for every parent: a scope for each model that it may
 * lead to.
 */
export interface Include {
  /** For the relation of an embedded object, the path to it. */
  readonly name: string;
  readonly scopes: readonly ModelChain[];
}

export function linkIn(relation: Chain): Link {
  return (relation[QUERY] as ModelQuery).link as Link;
}
