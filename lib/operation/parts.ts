import { partlyApplied } from "./failure";
import type { RowChange } from "./operation";
import { added, type Result, resultOf } from "./result";

/** Writes some rows at a time, and adds up the results. */
export async function writeInParts<Part>(
  operation: RowChange,
  parts: Iterable<Part> | AsyncIterable<Part>,
  write: (part: Part) => Promise<Result>,
): Promise<Result> {
  let total = resultOf({});
  try {
    for await (const part of parts) total = added(total, await write(part));
  } catch (error) {
    throw total.count > 0 ? partlyApplied(error, operation) : error;
  }
  return total;
}
