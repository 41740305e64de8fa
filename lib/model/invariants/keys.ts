// Whether keys point at rows. A soft-deleted row is still there, and so is one of another variant.
import groupBy from "lodash/groupBy";
import uniqBy from "lodash/uniqBy";
import type { Document } from "mongodb";
import { undeleted, viewpointOf } from "../../behaviors/soft-delete/visible-rows";
import { performInternal, sourceBeside } from "../../operation/internal";
import type { Join } from "../../operation/related";
import type { Marks } from "../../operation/target";
import { allOf } from "../../query/filters";
import { pathsOf } from "../../record/related/join";
import { ownersAt } from "../../record/related/place";
import { batchesOf, bsonSize } from "../../values/batches";
import { keyOf } from "../../values/equality";
import { distinctKeys, joinKey } from "../../values/join-key";
import { getPath, valuesAt } from "../../values/paths";
import type { Breach, Invariant } from "./invariant";
import { type Batch, batchesOfRows, classAt, placeOf, tenantKeyOf } from "./scan";
import type { Tie } from "./ties";

/** A join, and the variants whose rows have it. */
interface Way extends Join {
  readonly marks: Marks | undefined;
}

/** One value of a key, and the joins by which it may find a row. */
interface Pointer {
  readonly row: Document;
  readonly key: unknown;
  readonly joins: readonly Join[];
}

export function keyInvariants(ties: readonly Tie[]): Invariant[] {
  return Object.values(groupBy(ties, ({ holder, path }) => `${placeOf(holder)}\0${path}`)).map((alike) => ({
    kind: "key",
    collection: alike[0].holder.collection,
    path: alike[0].path,
    lookups: uniqBy(
      alike.flatMap(({ lookups }) => lookups),
      keyOf,
    ),
    breaches: () => danglingBy(decisive(alike)),
  }));
}

/** A `belongsTo` to several models knows which one each row means. A view may leave out a row that is there. */
function decisive(ties: readonly Tie[]): (Tie & { join: Join })[] {
  const joined = ties.flatMap(({ join, ...tie }) => (join ? [{ ...tie, join }] : []));
  const typed = joined.filter(({ join }) => join.type);
  const stored = (typed.length > 0 ? typed : joined).filter(({ holder }) => !isView(holder));
  return stored.filter(({ join }) => join.type ?? !isView(join.target));
}

function isView({ definition }: Join["target"]): boolean {
  return definition?.settings.viewOn !== undefined;
}

async function* danglingBy(ties: readonly (Tie & { join: Join })[]): AsyncGenerator<Breach> {
  if (ties.length === 0) return;
  const { holder } = ties[0];
  const joins = uniqBy(
    ties.map(({ join, holder }): Way => ({ ...join, marks: holder.definition?.marks })),
    ({ target, farKey, type, place, marks }) => JSON.stringify([placeOf(target), farKey, type, place, marks]),
  );
  // A soft-deleted row does not restrict its parent's removal, so its key may be left behind.
  const filter = allOf({ $or: ties.map((tie) => tie.filter) }, undeleted(viewpointOf(classAt(holder).source)));
  const fields = joins.flatMap((join) => [...pathsOf(join), ...(join.marks ? [join.marks.key] : [])]);
  for await (const batch of batchesOfRows(holder, { filter, fields })) {
    let lost = batch.rows.flatMap((row) => pointersIn(row, joins));
    for (const join of joins) {
      const found = await foundBy(
        join,
        lost.filter((one) => one.joins.includes(join)),
        batch,
      );
      lost = lost.filter((one) => !found.has(one));
    }
    for (const { row, key, joins } of uniqBy(lost, "row")) {
      const names = [...new Set(joins.map(({ target }) => target.collection))].join(" or ");
      const shown = typeof key === "object" ? JSON.stringify(key) : `"${String(key)}"`;
      const within =
        tenantKeyOf(holder) && joins.some(({ target }) => tenantKeyOf(target)) ? " in this row's tenant" : "";
      yield {
        id: row._id,
        problem: names ? `${names} has no ${shown}${within}` : `its type names no model for ${shown}`,
      };
    }
  }
}

function pointersIn(row: Document, joins: readonly Way[]): Pointer[] {
  const byOwner = new Map<Document, Join[]>();
  for (const join of joins.filter(({ marks }) => !marks || marks.values.includes(row[marks.key])))
    for (const owner of join.place ? ownersAt([row], join.place) : [row])
      byOwner.set(owner, [...(byOwner.get(owner) ?? []), join]);
  return [...byOwner].flatMap(([owner, all]) => {
    const named = all.filter(({ type }) => !type || getPath(owner, type[0]) === type[1]);
    const keys = [valuesAt(owner, all[0].key)].flat().filter((key) => key !== undefined && key !== null);
    return keys.map((key) => ({ row, key, joins: named }));
  });
}

async function foundBy(join: Join, pointers: readonly Pointer[], { source }: Batch): Promise<Set<Pointer>> {
  const { target, farKey, toFar } = join;
  if (isView(target)) return new Set(pointers);
  const far = sourceBeside(source, target, source.target);
  const sought = pointers.map(({ key }) => toFar([key]));
  const keys = distinctKeys(sought.flat());
  const held = new Set<string>();
  for (const some of batchesOf(keys, bsonSize)) {
    const { value } = await performInternal(
      far,
      { filter: { [farKey]: { $in: some } } },
      { kind: "distinct", field: farKey },
    );
    for (const one of value as unknown[]) held.add(joinKey(one));
  }
  // Only the server knows which texts a collation takes for equal.
  for (const key of classAt(target).settings.collation ? keys : []) {
    if (typeof key !== "string" || held.has(joinKey(key))) continue;
    const { count } = await performInternal(far, { filter: { [farKey]: key }, limit: 1 }, { kind: "count" });
    if (count > 0) held.add(joinKey(key));
  }
  return new Set(pointers.filter((_, place) => sought[place].some((key) => held.has(joinKey(key)))));
}
