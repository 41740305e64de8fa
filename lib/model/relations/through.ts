// The calls of a relation through a third model, whose rows are its ties.

import { asCall, type Chain, over, QUERY, SOURCE } from "../../database/chain";
import { everythingIn } from "../../database/collection";
import { Scope } from "../../database/scope";
import { DuplicateKeyError, QueryError } from "../../errors";
import { partlyApplied } from "../../operation/failure";
import { sourceBeside } from "../../operation/internal";
import { EVERYTHING } from "../../query/query";
import { removeInstance } from "../../record/saving/save";
import { keysAcross } from "../../schema/keys";
import { distinctKeys } from "../../values/join-key";
import { describe } from "../../values/objects";
import { createInScope } from "../creating";
import { type Link, linkIn, type Through } from "../query";
import { among, type End, farEnd, fieldAt, holding, nearEnd, resolveEnd } from "./keys";
import { forgetPreloads, keyForRow, keyToWrite, ownersKey } from "./linking";

export const add = asCall("add(row)", 1, (relation, row) => relation[SOURCE].handle.turn(() => tie(relation, row)));

/** Returns whether there was a tie. */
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
    const { model, from } = link.through as Through;
    keyToWrite(nearEnd(link), [model, from], ownersKey(link, from));
    refuseItems(link);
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
  refuseItems(linkIn(relation));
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

function refuseItems({ through }: Link): void {
  const { model, from, to } = through as Through;
  const path = [from, to].find((one) => resolveEnd([model, one]).spreads);
  if (path !== undefined)
    throw new QueryError(`A tie cannot tell in which item of an array to put "${path}". Use ${model.name}.create.`);
}

function tiesTo(relation: Chain, row: unknown, call: string): Scope {
  const link = linkIn(relation);
  const { model, from, to } = link.through as Through;
  const toRow: End = [model, to];
  keyToWrite(nearEnd(link), [model, from], ownersKey(link, from));
  const key = keyForRow(farEnd(link), toRow, row, relation[SOURCE], call);
  if (key === undefined) {
    throw new QueryError(
      `${call} takes one ${link.target.name} or its id, but "${to}" of ${model.name} cannot hold ${describe(row)}.`,
    );
  }
  const [tieField, id] = [fieldAt(toRow), fieldAt(farEnd(link))];
  const spellings = distinctKeys([key, ...keysAcross(id, tieField, keysAcross(tieField, id, [key]))]);
  const filter = { ...holding(link, [model, from]), ...among(resolveEnd(toRow).stored, spellings) };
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
