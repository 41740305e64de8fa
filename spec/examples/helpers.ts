import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support";

/** The file that the examples load, for plain array code to answer the same questions from. */
export const movies = JSON.parse(readFileSync(join(ROOT, "node_modules/vega-datasets/data/movies.json"), "utf8"));

/** Highest first, with nulls last. */
export const descending =
  (...fields: string[]) =>
  (a, b) =>
    fields.map((field) => (b[field] ?? -1) - (a[field] ?? -1)).find((difference) => difference !== 0) ?? 0;
