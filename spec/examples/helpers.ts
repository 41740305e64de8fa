import assert from "node:assert/strict";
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

/** The rows of the table that an example printed under a heading, which must have this call above it. */
export function tableIn(output: string, heading: string, call: string) {
  const blocks = output.trimEnd().split("\n\n");
  const place = blocks.indexOf(heading);
  assert.notEqual(place, -1, `No "${heading}" in:\n${output}`);
  assert.ok(blocks[place + 1].includes(call), blocks[place + 1]);
  const lines = blocks[place + 2].split("\n").slice(2);
  return lines.map((line) => line.trim().split(/ {2,}/));
}
