// A deep relation joins as any other does, once a walk has found the keys that lead to its rows.

import type { Document } from "mongodb";
import type { Find } from "../../operation/operation";
import type { Join, Walk } from "../../operation/related";
import { scratchField } from "../../values/scratch-field";
import { graphLookupStage, passableFor } from "../related/graph";
import { flattened, NO_KEY } from "./local-keys";

const DEPTH = scratchField("depth");

/** The stages that put those keys into the field `as`. `start` is an expression for the row's own key. */
export async function deepKeyStages(join: Join, start: unknown, as: string, related: Find): Promise<Document[]> {
  const walk = join.walk as Walk;
  const isOrdered = join.takes === "inKeyOrder";
  const passable = await passableFor(related, walk);
  const walking = graphLookupStage(join.target.collection, walk, start, passable, as, isOrdered ? DEPTH : undefined);
  const rows = isOrdered ? { $sortArray: { input: `$${as}`, sortBy: { [DEPTH]: 1 } } } : `$${as}`;
  const at = (path: string): Document => ({ $map: { input: rows, in: `$$this.${path}` } });
  // Of a row's several keys, some may lead to it from rows that were not reached.
  const keys = walk.holdsMany ? flattened({ $concatArrays: [[start], at(walk.from)] }) : at(walk.to);
  const present = { $filter: { input: isOrdered ? keys : { $setUnion: [keys] }, cond: { $gt: ["$$this", null] } } };
  return [walking, { $set: { [as]: { $concatArrays: [present, [NO_KEY]] } } }];
}
