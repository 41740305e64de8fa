import { performDerived } from "../../behaviors/derived";
import { choose, hooks } from "../../behaviors/hook-list";
import { QUERY, SOURCE, type Chain } from "../../database/deriving";
import { allOf } from "../../query/filters";
import { hasWindow } from "../../query/query";
import { literal } from "../../query/selector";
import { accessOf } from "../../schema/access/access";
import { isSame } from "../../values/equality";
import { stateOf } from "../instance/state";
import { counters } from "./counters";
import { among, idsFor } from "./keys";
import type { Link } from "./naming";

/** Answers a relation's `count` from its owner's row, where a counter counts exactly its rows. */
export function countedRows(relation: Chain, ask: () => Promise<unknown>): Promise<unknown> | undefined {
  const { [QUERY]: query, [SOURCE]: source } = relation;
  const { kind, owner, value } = query.link as Link;
  const { definition, stored, source: home } = stateOf(owner);
  if (kind !== "hasMany" || stored === undefined || hasWindow(query) || query.hooks || query.options.collation)
    return undefined;
  const at = { target: source.target, pool: source.handle.pool };
  const counter = counters
    .on(at)
    .find(
      ({ holder, key, where }) =>
        holder.settings.collection === definition.settings.collection &&
        holder.settings.database === definition.settings.database &&
        isSame(allOf(among(key.key, idsFor(key, value)), where), query.filter),
    );
  if (counter === undefined) return undefined;
  const { key } = counter.field;
  const isRestricted =
    accessOf(definition.fields, home.handle.configuration)?.conceals(key) ||
    accessOf(counter.counted.fields, source.handle.configuration)?.unreadable.length;
  // The counter knows nothing of the rows that a hook, such as a tenant's filter, would leave out.
  const isHooked = choose(hooks.on(at), query).some(({ hook }) => hook.event === "filter" || hook.event === "count");
  if (isRestricted || isHooked) return undefined;
  const own = { filter: { _id: literal(stored._id) }, fields: [key], limit: 1, options: query.options };
  return home.handle
    .turn(async () => {
      const [row] = (await performDerived(home, own, { kind: "find" })).rows;
      return row?.[key] ?? ask();
    })
    .then(Number);
}
