// The calls of a relation through a third model, whose rows are its ties.

import type { Document } from "mongodb";
import { asCall, type Chain, over, QUERY, SOURCE } from "../../database/chain";
import { everythingIn } from "../../database/collection";
import { Scope } from "../../database/scope";
import { DuplicateKeyError, QueryError } from "../../errors";
import { partlyApplied } from "../../operation/failure";
import { sourceBeside } from "../../operation/upkeep";
import { EVERYTHING } from "../../query/query";
import { literal } from "../../query/selector";
import { removeInstance } from "../../record/save";
import { idsFor } from "../../schema/keys";
import { describe } from "../../values/objects";
import { createInScope } from "../creating";
import { linkIn, type Through } from "../query";
import { farEnd, resolveEnd } from "./keys";
import { forgetPreloads, keyOfRow, ownersKey } from "./linking";

export const add = asCall("add(row)", 1, (relation, row) => relation[SOURCE].handle.turn(() => tie(relation, row)));

/** Gives whether there was a tie. */
export const drop = asCall("drop(row)", 1, (relation, row) =>
  relation[SOURCE].handle.turn(async () => {
    const ties = await tiesTo(relation, row, "drop").all();
    forgetPreloads(linkIn(relation));
    return (await removeAll(relation, ties as object[])) > 0;
  }),
);

export const createAndAdd = asCall("create(values, options)", 2, (relation, values, options) =>
  relation[SOURCE].handle.turn(async () => {
    const link = linkIn(relation);
    ownersKey(link, (link.through as Through).from);
    const created = await createInScope(relation, values, options);
    for (const row of [created].flat()) {
      await tie(relation, row).catch((error: unknown) => {
        throw partlyApplied(error, { queue: relation[SOURCE].handle.queue() });
      });
    }
    return created;
  }),
);

/** Calls that race may each make a tie, where no unique index stops them. Whoever sees several keeps the first. */
async function tie(relation: Chain, row: unknown): Promise<void> {
  const ties = tiesTo(relation, row, "add");
  if (await ties.exists()) return;
  forgetPreloads(linkIn(relation));
  try {
    await createInScope(ties, {}, undefined);
  } catch (error) {
    const hasRival = (error as Error).cause instanceof DuplicateKeyError && !relation[SOURCE].handle.uncommitted;
    if (hasRival && (await ties.exists())) return;
    throw error;
  }
  const keepFirst = async (): Promise<number> => removeAll(relation, (await ties.asc("_id").skip(1).all()) as object[]);
  // A transaction cannot see a rival's tie.
  const transaction = relation[SOURCE].handle.uncommitted;
  if (transaction) transaction.afterCommit.push(keepFirst);
  else await keepFirst();
}

function tiesTo(relation: Chain, row: unknown, call: string): Scope {
  const link = linkIn(relation);
  const { model, from, to } = link.through as Through;
  const keyFor = (path: string, value: unknown): Document => {
    const { stored, field } = resolveEnd([model, path]);
    const keys = Array.isArray(value) ? [] : idsFor(field, value);
    if (keys.length === 1) return { [stored]: literal(keys[0]) };
    throw new QueryError(
      `${call} takes one ${link.target.name} or its id, but "${path}" of ${model.name} cannot hold ${describe(value)}.`,
    );
  };
  const filter = { ...keyFor(from, ownersKey(link, from)), ...keyFor(to, keyOfRow(farEnd(link), row, call)) };
  const source = sourceBeside(relation[SOURCE], model.target, link.target.target);
  return over(everythingIn(source), {
    ...EVERYTHING,
    filter,
    context: relation[QUERY].context,
    options: { readPreference: "primary" },
  });
}

async function removeAll(relation: Chain, ties: readonly object[]): Promise<number> {
  let removed = 0;
  for (const one of ties) if (await removeInstance(one, { ...EVERYTHING, context: relation[QUERY].context })) removed++;
  return removed;
}
