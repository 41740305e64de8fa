import pluralize from "pluralize";

export const { plural, singular } = pluralize;

/** "blog_post" gives "BlogPost". */
export function classNameFor(name: string): string {
  return name.replace(/(?:^|[\s_.-]+)(.)/gu, (_, first: string) => first.toUpperCase());
}

/** "BlogPost" gives "blog_post". */
export function snakeCase(name: string): string {
  return name.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|[\s-]+/gu, "_").toLowerCase();
}
