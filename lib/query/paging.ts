import { isPlainObject, mapValues } from "../values/objects";
import { anything, checkOptions, count, flag, type Rules } from "./options";

export const MAX_PAGE_SIZE = 10_000;
const DEFAULT_PAGE_SIZE = 20;

export interface PageOptions {
  readonly page?: number | string | null | undefined;
  readonly perPage?: number | string | null | undefined;
  /** `false` saves the count, and makes `total` and `pages` null. */
  readonly total?: boolean | undefined;
}

export interface Page<Row, Total = number> {
  items: Row[];
  total: Total;
  page: number;
  perPage: number;
  pages: Total;
}

export interface ScrollOptions {
  readonly size?: number | string | null | undefined;
  /** The `next` of the previous page. */
  readonly after?: string | null | undefined;
}

export interface ScrollPage<Row> {
  items: Row[];
  next: string | null;
}

const PAGE_RULES = { page: count(1), perPage: count(1, MAX_PAGE_SIZE), total: flag };
const SCROLL_RULES = { size: count(1, MAX_PAGE_SIZE), after: anything };

export function pageOptions(
  options: unknown,
  perPage = DEFAULT_PAGE_SIZE,
): { page: number; perPage: number; total: boolean } {
  return { page: 1, perPage, total: true, ...given(options, PAGE_RULES, "paginate") };
}

export function scrollOptions(options: unknown, size = DEFAULT_PAGE_SIZE): { size: number; after: unknown } {
  return { size, after: null, ...given(options, SCROLL_RULES, "scroll") };
}

/** A parameter that a query string lacks arrives as `null`, and one that a form left blank as `""`. */
function given(options: unknown, rules: Rules, call: string): object {
  const blankAsMissing = (value: unknown): unknown => (value === null || value === "" ? undefined : value);
  return checkOptions(isPlainObject(options) ? mapValues(options, blankAsMissing) : options, rules, call);
}
