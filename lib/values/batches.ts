import { BSON } from "mongodb";
import { isObjectId } from "./objects";

/** Keeps a command, which may hold its values twice, far below 16 MB. */
const MAX_BYTES = 2 * 1024 * 1024;
const OBJECT_ID_BYTES = 20;

/** About what a value takes as an item of an array. */
export function bsonSize(value: unknown): number {
  return isObjectId(value) ? OBJECT_ID_BYTES : BSON.calculateObjectSize({ value });
}

/** As few batches as will each fit in one command. */
export function* batchesOf<T>(items: readonly T[], size: (item: T) => number): Generator<T[]> {
  let [start, bytes] = [0, 0];
  for (const [place, item] of items.entries()) {
    const more = size(item);
    if (bytes > 0 && bytes + more > MAX_BYTES) {
      yield items.slice(start, place);
      [start, bytes] = [place, 0];
    }
    bytes += more;
  }
  if (start < items.length) yield items.slice(start);
}
