import { partlyApplied } from "./failure";
import type { RowChange } from "./operation";
import { added, type Result, resultOf } from "./result";

/** Writes some rows at a time, and adds up the results. */
export async function writeInChunks<Chunk>(
  operation: RowChange,
  chunks: Iterable<Chunk> | AsyncIterable<Chunk>,
  write: (chunk: Chunk) => Promise<Result>,
): Promise<Result> {
  let total = resultOf({});
  try {
    for await (const chunk of chunks) total = added(total, await write(chunk));
  } catch (error) {
    throw total.count > 0 ? partlyApplied(error, operation) : error;
  }
  return total;
}
