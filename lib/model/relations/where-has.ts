import { atMost } from "../../database/callback";
import { QUERY } from "../../database/chain";
import { QueryError } from "../../errors";
import type { Join, Related } from "../../operation/related";
import { Definition } from "../../record/definition/definition";
import { withRelated } from "../../record/related/join";
import { inspectClass } from "../inspection";
import { joinsOf } from "../joins/ways";
import { type Link, linkIn, type ModelChain, type ModelQuery } from "../query";
import { checkPath } from "./cycles";
import { leadingTo, linksNamed, relationScopes, splitAtRelation } from "./includes";
import { linkOf } from "./naming";

/** What `whereHas` and `whereHasNo` add to a query. A path goes on through the relations of the related rows. */
export function relatedBy(definition: Definition, isWanted: boolean, args: unknown[]): Related {
  const call = isWanted ? "whereHas" : "whereHasNo";
  const usage = `${call}("comments", (comments) => comments.where({ … }))`;
  const [path, refine = (scope: unknown): unknown => scope] = args;
  atMost(args, 2, usage);
  if (typeof path !== "string" || typeof refine !== "function")
    throw new QueryError(`${call} takes the name of a relation, and perhaps a function that narrows it: ${usage}.`);

  inspectClass(definition);
  checkPath(definition, path, linksNamed, false);
  const [name, ...rest] = splitAtRelation(definition, path);
  const scopes = relationScopes(definition, name);

  const queryOf = (scope: ModelChain): ModelQuery => {
    if (rest.length > 0)
      return withRelated(scope[QUERY], relatedBy(linkIn(scope).target, true, [rest.join("."), refine]));
    const narrowed: unknown = refine(scope);
    if (linkOf(narrowed) === linkIn(scope)) return (narrowed as ModelChain)[QUERY];
    throw new QueryError(`The function of ${call} must return the scope that it narrows: ${usage}.`);
  };
  const joins = (rest.length > 0 ? leadingTo(scopes, rest) : scopes).map((scope) => {
    const query = queryOf(scope);
    // A getter's own limit leaves the answer as it is, but not once the rows within it are narrowed.
    const isNarrowed = query.filter !== scope[QUERY].filter || query.related !== scope[QUERY].related;
    if (query.skip === 0 && query.limit !== 0 && (query.limit === undefined || !isNarrowed))
      return joinFor(linkIn(scope), query);
    throw new QueryError(
      `${call} asks whether "${name}" has any row, so it cannot honour a skip or limit. Leave that out.`,
    );
  });
  return { isWanted, joins };
}

/** Through a third model, a row has a related row if it has a tie that has one. */
function joinFor(link: Link, query: ModelQuery): Join {
  const [first, second] = joinsOf(link, query);
  return second ? { ...first, query: withRelated(first.query, { isWanted: true, joins: [second] }) } : first;
}
