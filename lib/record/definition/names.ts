import type Pluralize from "pluralize";

// eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use, to keep start-up short
const inflections = (): typeof Pluralize => require("pluralize");

export const plural = (word: string): string => inflections().plural(word);
export const singular = (word: string): string => inflections().singular(word);

/** "blog_post" becomes "BlogPost". */
export function classNameFor(name: string): string {
  return name.replace(/(?:^|[\s_.-]+)(.)/gu, (_, first: string) => first.toUpperCase());
}

/** "BlogPost" becomes "blog_post". */
export function snakeCase(name: string): string {
  return name.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|[\s-]+/gu, "_").toLowerCase();
}
