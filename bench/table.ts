import type { Comparison } from "./compare";
import { CONTENDERS, type ContenderName } from "./contenders/contender";
import type { Spread } from "./statistics";

export interface Table {
  readonly title: string;
  readonly head: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

/** No more digits than a benchmark can stand behind. */
export function figure(value: number): string {
  return value < 10 ? value.toFixed(2) : value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

export function spreadCell(spread: Spread | undefined): string {
  return spread ? `${figure(spread.median)} (${figure(spread.low)}–${figure(spread.high)})` : "";
}

export function comparisonTable(comparisons: readonly Comparison[]): Table {
  const names = (Object.keys(CONTENDERS) as ContenderName[]).filter(
    (name) => name !== "driver" && comparisons.some(({ ratios }) => ratios[name]),
  );
  return {
    title: "Speed, in times the driver's",
    head: ["Task", "Driver, a second", "Target", ...names.map((name) => CONTENDERS[name])],
    rows: comparisons.map(({ task, driverPerSecond, ratios }) => [
      task.title,
      figure(driverPerSecond),
      String(task.target),
      ...names.map((name) => spreadCell(ratios[name])),
    ]),
  };
}

/** Padded, so that it reads as well in a terminal as on a page. */
export function markdownOf({ title, head, rows }: Table): string {
  const widths = head.map((_, column) => Math.max(...[head, ...rows].map((row) => row[column].length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  return [`### ${title}`, "", line(head), line(widths.map((width) => "-".repeat(width))), ...rows.map(line)].join("\n");
}
