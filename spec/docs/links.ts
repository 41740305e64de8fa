import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { ROOT } from "../support";
import { readPage, type Page } from "./page";

const LINK = /\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]:\s*(\S+)/g;

/** The relative links of a page that lead to no file, or to no heading. */
export function brokenLinks(page: Page) {
  return page.prose.flatMap((line, index) =>
    [...line.replace(/`[^`]*`/g, "").matchAll(LINK)]
      .map((match) => match[1] ?? match[2])
      .filter((link) => !/^[a-z]+:/i.test(link) && !resolves(page, link))
      .map((link) => `${page.path}:${index + 1}: ${link} leads nowhere`),
  );
}

function resolves(page: Page, link: string) {
  const [file, anchor] = link.split("#").map(decodeURIComponent);
  if (file === "") return anchorsOf(page).includes(anchor);
  const path = posix.join(posix.dirname(page.path), file);
  if (path.startsWith("..") || !existsSync(join(ROOT, path))) return false;
  return anchor === undefined || !path.endsWith(".md") || anchorsOf(readPage(path)).includes(anchor);
}

/** As GitHub makes them: lower case, no punctuation, hyphens for spaces, and a number after a repeated one. */
function anchorsOf(page: Page) {
  const slugs = page.prose
    .flatMap((line) => /^#{1,6}\s+(.*\S)/.exec(line)?.[1] ?? [])
    .map((heading) => heading.replace(/\]\([^)]*\)/g, "").toLowerCase())
    .map((heading) => heading.replace(/[^\p{L}\p{N}_ -]/gu, "").replaceAll(" ", "-"));
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}
