import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support";

export interface Page {
  /** From the top of the checkout, as in "docs/queries.md". */
  path: string;
  /** The lines outside code blocks. The others are blank, so that line numbers hold. */
  prose: string[];
  blocks: Block[];
}

interface Block {
  /** What follows the opening fence, as in "ts no-run". */
  info: string;
  /** Of the opening fence, from 1. */
  line: number;
  code: string[];
}

/** The pages that people write: the README, the guides and the recipes. */
export function allPages() {
  return ["README.md", ...pathsIn("docs"), ...pathsIn("docs/recipes")].map(readPage);
}

/** The changelog and the generated reference. Their code is in fragments, so only their links can be checked here. */
export function pagesWithFragments() {
  return ["CHANGELOG.md", ...pathsIn("docs/reference")].map(readPage);
}

function pathsIn(folder: string) {
  const names = readdirSync(join(ROOT, folder)).filter((name) => name.endsWith(".md"));
  return names.sort().map((name) => `${folder}/${name}`);
}

export function readPage(path: string) {
  return parsePage(path, existsSync(join(ROOT, path)) ? readFileSync(join(ROOT, path), "utf8") : "");
}

export function parsePage(path: string, text: string): Page {
  const blocks: Block[] = [];
  let opening: string | undefined;
  const prose = text.split(/\r?\n/).map((line, index) => {
    const [, fence, info] = /^\s*(`{3,}|~{3,})([^`]*)$/.exec(line) ?? [];
    if (opening === undefined) {
      if (fence === undefined) return line;
      opening = fence;
      blocks.push({ info: info.trim(), line: index + 1, code: [] });
    } else if (fence?.startsWith(opening) && info.trim() === "") opening = undefined;
    else blocks[blocks.length - 1].code.push(line);
    return "";
  });
  return { path, prose, blocks };
}

/** The `ts` blocks of a page as one module, or "" if it has none. */
export function runnableSource(page: Page) {
  return atTheirLines(page.blocks.filter((block) => block.info === "ts"));
}

/** The runnable module, and one for each other block of TypeScript, each with a path of its own. */
export function allSources(page: Page) {
  const others = page.blocks
    .filter(({ info }) => info === "ts no-run" || info === "ts file")
    .map((block) => ({ path: fileOf(block) ?? `${block.line}.ts`, source: atTheirLines([block]) }));
  return [{ path: "page.ts", source: runnableSource(page) }, ...others].filter(({ source }) => source !== "");
}

/** A `ts file` block names its file in a comment on its first line. */
export function fileOf({ info, code }: Block) {
  return info === "ts file" ? /^\/\/ (\S+\.ts)$/.exec(code[0])?.[1] : undefined;
}

/** TypeScript under another marker, which would escape every check. */
export function mismarkedBlocks(page: Page) {
  return page.blocks
    .filter(
      (block) => /^(ts|typescript)\b/i.test(block.info) && !["ts", "ts no-run"].includes(block.info) && !fileOf(block),
    )
    .map(({ info, line }) => `${page.path}:${line}: mark the block "ts" or "ts no-run", not "${info}"`);
}

/** Code keeps the line that it has on the page, so errors need no translating. */
function atTheirLines(blocks: Block[]) {
  const lines: string[] = [];
  for (const { line, code } of blocks) code.forEach((text, index) => (lines[line + index] = text));
  return lines.join("\n");
}
