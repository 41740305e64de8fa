// A path may go round a cycle of relations, so a few names from a request could ask for more than any memory holds.

import { QueryError } from "../../errors";
import type { Definition } from "../../record/definition/definition";
import { MAX_DEPTH, tooDeep } from "../../values/copy";
import type { Link } from "../query";
import { farEnd, isList, nearEnd } from "./keys";

const MAX_MULTIPLYING = 4;

type LinksNamed = (definition: Definition, path: string) => Link[];

/**
 * Each step that several models take multiplies the queries. With `loads`, each step from shared rows to many
 * multiplies the rows.
 */
export function checkPath(definition: Definition, path: string, linksNamed: LinksNamed, loads: boolean): void {
  const names = path.split(".", MAX_DEPTH + 2);
  if (names.length > MAX_DEPTH + 1) throw tooDeep(path);
  if (names.length <= MAX_MULTIPLYING) return;
  let [owners, isShared, multiplying] = [[{ model: definition, at: 0 }], false, 0];
  while (owners.length > 0) {
    const steps = owners.map(({ model, at }) => ({ at, links: linksNamed(model, names.slice(at).join(".")) }));
    const taking = steps.filter(({ links }) => links.length > 0);
    const links = taking.flatMap((step) => step.links);
    const toMany = links.some(leadsToMany);
    if (taking.length > 1 || (loads && isShared && toMany)) multiplying++;
    isShared = links.some(sharesRows) || (isShared && !toMany);
    // One model may be there under several names, and is then followed once for each.
    owners = taking
      .flatMap((step) =>
        step.links.map(({ target, place }) => ({ model: target, at: step.at + (place?.steps.length ?? 0) + 1 })),
      )
      .filter(({ at }) => at < names.length);
    if (multiplying > MAX_MULTIPLYING) {
      throw new QueryError(
        `"${path.slice(0, 80)}" multiplies its rows at more than ${MAX_MULTIPLYING} steps, as a path that goes round a cycle of relations does. Shorten it.`,
      );
    }
  }
}

function leadsToMany(link: Link): boolean {
  if (link.deep || link.place?.steps.some(({ layers }) => layers.length > 0)) return true;
  return link.kind === "hasMany" || (link.kind === "belongsTo" && isList(nearEnd(link)));
}

/** Whether several owners may lead to one row. */
function sharesRows(link: Link): boolean {
  if (link.deep) return true;
  return link.kind === "belongsTo" || link.through !== undefined || link.near !== "_id" || isList(farEnd(link));
}
