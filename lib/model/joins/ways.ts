// A relation as the joins that lead to its rows. `whereHas`, `join`, `withCount` and sorts all start from these.

import { QueryError } from "../../errors";
import type { Join, RelatedQuery } from "../../operation/related";
import { EVERYTHING } from "../../query/query";
import type { Definition, RelationWay } from "../../record/definition/definition";
import { inspectClass } from "../inspection";
import { type Link, linkIn, type ModelQuery } from "../query";
import { walkOf } from "../relations/deep";
import { linksNamed, relationScopes } from "../relations/includes";
import { farEnd, joinOf, nearEnd, resolveEnd } from "../relations/keys";

/** One join, or two through a third model. `query` chooses among the related rows. */
export function joinsOf(link: Link, query: RelatedQuery): Join[] {
  const { through, choice, kind, place, deep } = link;
  if (through) {
    const { model, from, to } = through;
    return [{ ...joinOf(nearEnd(link), [model, from], EVERYTHING), place }, joinOf([model, to], farEnd(link), query)];
  }
  const join = joinOf(nearEnd(link), farEnd(link), query);
  const takes = kind === "hasMany" ? undefined : leadsToMany(link) ? "inKeyOrder" : "first";
  const type = choice && ([resolveEnd([nearEnd(link)[0], choice.type]).stored, choice.name as string] as const);
  return [{ ...join, takes, type, place, walk: deep ? walkOf(link) : undefined }];
}

function leadsToMany(link: Link): boolean {
  const { spreads, field } = resolveEnd(nearEnd(link));
  return link.kind === "hasMany" || !!link.deep || (link.kind === "belongsTo" && (spreads || field?.kind === "array"));
}

export function hasRelation(definition: Definition, name: string): boolean {
  return linksNamed(definition, name).length > 0;
}

/** One way for each variant that declares the relation, and each model that the relation may lead to. */
export function waysOf(definition: Definition, name: string): RelationWay[] {
  inspectClass(definition);
  return relationScopes(definition, name).map((scope) => {
    const link = linkIn(scope);
    if (link.place?.steps.length) {
      throw new QueryError(
        `"${name}" is a relation of embedded objects, which cannot be joined, counted or sorted by. Use include, or unwind them and write join(name, Model, "key").`,
      );
    }
    return {
      scope,
      keyPath: link.near,
      typePath: link.choice?.type,
      markPath: link.place && definition.variants?.field.name,
      isList: leadsToMany(link),
      isOfScope: (query) => (query as ModelQuery).link === link,
      joinsFor: (query) => joinsOf(link, query),
    };
  });
}
