import { counters } from "../../behaviors/counters/counters";
import { choose, hooks } from "../../behaviors/hooks/list";
import { ofVariant } from "../../behaviors/soft-delete/visible-rows";
import { tenancyOf } from "../../behaviors/tenants/tenant";
import { QUERY, SOURCE } from "../../database/chain";
import { performInternal } from "../../operation/internal";
import { allOf } from "../../query/filters";
import { hasWindow } from "../../query/query";
import { accessAt } from "../../record/definition/definition";
import { recordOf } from "../../record/tracking/instance";
import { storedRowFilter } from "../../record/tracking/stored-row";
import { accessOf } from "../../schema/access/access";
import { storedKeys } from "../../schema/keys";
import { isSame } from "../../values/equality";
import { linkIn, type ModelChain } from "../query";
import { among } from "./keys";

/** Answers a relation's `count` from its owner's row, where a counter counts exactly its rows. */
export function countedRows(relation: ModelChain, ask: () => Promise<unknown>): Promise<unknown> | undefined {
  const { [QUERY]: query, [SOURCE]: source } = relation;
  const { kind, owner, value, near } = linkIn(relation);
  const { definition, snapshot, source: home } = recordOf(owner);
  if (kind !== "hasMany" || near !== "_id" || snapshot === undefined) return undefined;
  if (hasWindow(query) || query.hooks || query.options.collation || query.deleted || query.related) return undefined;
  const at = { target: source.target, pool: source.handle.pool };
  const counter = counters
    .on(at)
    .find(
      ({ counted, holder, key, keysFor, where }) =>
        isSame(ofVariant(counted), ofVariant(source.target)) &&
        holder.collection === definition.settings.collection &&
        holder.home === definition.settings.database &&
        isSame(allOf(among(key, keysFor(storedKeys(definition.idField, value))), where), query.filter),
    );
  if (counter === undefined) return undefined;
  const key = counter.field;
  const isRestricted =
    accessOf(definition.fields, home.handle.configuration)?.conceals(key) ||
    accessAt({ ...source, target: counter.counted })?.unreadable.length;
  // The counter knows nothing of the rows that a hook, such as a tenant's filter, would leave out, or of who is asking.
  const isHooked = choose(hooks.on(at), query).some(({ hook }) => hook.event === "filter" || hook.event === "count");
  if (isRestricted || isHooked || tenancyOf(at)) return undefined;
  // It answers a caller's read, and so has the client's read concern.
  const options = { ...query.options, readConcern: undefined };
  const rowQuery = { filter: storedRowFilter(recordOf(owner)), fields: [key], limit: 1, options };
  return home.handle
    .turn(async () => {
      const [row] = (await performInternal(home, rowQuery, { kind: "find" })).rows;
      return row?.[key] ?? ask();
    })
    .then(Number);
}
