import type { Comparison } from "./compare";
import { CONTENDERS } from "./contenders/contender";
import { figure } from "./table";

const COLORS = { poutine: "#b45309", models: "#f0a840", mongoose: "#475569", lean: "#94a3b8", papr: "#5b9bd5" };
const [WIDTH, LEFT, RIGHT, TOP, BAR, GAP] = [860, 290, 60, 76, 11, 14];

/** Bars run from the driver's speed on a scale of doublings, so that twice as fast is as long as half as fast. */
export function chartOf(comparisons: readonly Comparison[]): string {
  const names = Object.keys(COLORS) as (keyof typeof COLORS)[];
  const all = comparisons.flatMap(({ ratios }) => names.flatMap((name) => ratios[name]?.median ?? []));
  const [least, most] = [Math.floor(Math.log2(Math.min(...all)) - 0.4), Math.ceil(Math.log2(Math.max(...all, 1.1)))];
  const x = (ratio: number): number =>
    Math.round(LEFT + ((Math.log2(ratio) - least) / (most - least)) * (WIDTH - LEFT - RIGHT));
  const text = (left: number, top: number, content: string, more = ""): string =>
    `<text x="${left}" y="${top}" ${more}>${content.replaceAll("`", "")}</text>`;

  const bars: string[] = [];
  let y = TOP;
  for (const { task, ratios } of comparisons) {
    bars.push(text(12, y + 2 * BAR + 4, task.title));
    for (const name of names) {
      const ratio = ratios[name]?.median;
      if (ratio === undefined) continue;
      const [from, to] = [x(Math.min(ratio, 1)), x(Math.max(ratio, 1))];
      bars.push(
        `<rect x="${from}" y="${y}" width="${Math.max(1, to - from)}" height="${BAR - 1}" fill="${COLORS[name]}"/>`,
      );
      const side = `font-size="10" text-anchor="${ratio < 1 ? "end" : "start"}"`;
      bars.push(text(ratio < 1 ? from - 4 : to + 4, y + BAR - 2, figure(ratio), side));
      y += BAR;
    }
    y += GAP;
  }
  const grid = Array.from({ length: most - least + 1 }, (_, step) => 2 ** (least + step)).flatMap((ratio) => [
    `<path d="M${x(ratio)} ${TOP - 8}V${y}" stroke="${ratio === 1 ? "#111" : "#e2e8f0"}"/>`,
    text(x(ratio), TOP - 14, ratio === 1 ? "driver" : `${ratio}×`, `text-anchor="middle"`),
  ]);
  const legend = names.flatMap((name, place) => [
    `<rect x="${12 + place * 140}" y="16" width="12" height="12" fill="${COLORS[name]}"/>`,
    text(30 + place * 140, 27, CONTENDERS[name]),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 8}" font-family="sans-serif" font-size="13" fill="#111">`,
    `<title>Speed in times the driver's, for each task</title>`,
    `<rect width="100%" height="100%" fill="#fff"/>`,
    ...legend,
    ...grid,
    ...bars,
    "</svg>\n",
  ].join("\n");
}
