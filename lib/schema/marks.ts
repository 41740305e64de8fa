// Variants may declare one name each in their own way. A filter that names the variant says whose rules apply.
import type { Document } from "mongodb";
import { clausesOf } from "../query/filters";
import { equalitiesOf } from "../query/upsert";
import { isPlainObject, childOf } from "../values/objects";
import { isWithin } from "../values/paths";
import type { Marks } from "./paths";

/** Looks a path up in a filter's equalities, and then in `outer`. Few paths lead into a variant, so the list is made lazily. */
export function marksIn(filter: Document, outer?: Marks): Marks {
  let equalities: Map<string, unknown> | undefined;
  return (path) => (equalities ??= new Map(equalitiesOf(filter))).get(path) ?? outer?.(path);
}

/** What is certain of the objects that an update's paths lead into. `filter` is in stored names. */
export function marksOfUpdate(filter: Document, arrayFilters: readonly Document[] = []): Marks {
  const ofRow = marksIn(filter);
  return (path) => {
    const [, array, position, inner] = /^(.+)\.(\$|\$\[\w+\])\.(.+)$/s.exec(path) ?? [];
    if (position === undefined) return ofRow(path);
    if (position === "$") return ofMatchedItem(filter, array, inner);
    const named = `${position.slice(2, -1)}.${inner}`;
    return arrayFilters.map((one) => marksIn(one)(named)).find((mark) => mark !== undefined);
  };
}

/** Where several conditions are on one array, `$` may be the item that met any of them. */
function ofMatchedItem(filter: Document, array: string, inner: string): unknown {
  const clauses = clausesOf(filter).filter(([key]) => isWithin(key, array));
  if (clauses.length !== 1) return undefined;
  const item = childOf(clauses[0][1], "$elemMatch");
  return isPlainObject(item) && clauses[0][0] === array ? marksIn(item)(inner) : marksIn(filter)(`${array}.${inner}`);
}
