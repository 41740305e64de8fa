import { isPlainObject, mapValues } from "../values/objects";
import { anything, checkOptions, count, flag, type Rules } from "./options";

export const MAX_PAGE_SIZE = 10_000;
const DEFAULT_PAGE_SIZE = 20;

/** The options of `paginate`. A number may be a string of digits, and `null` or `""` selects the default. */
export interface PageOptions {
  /** The number of the page, from 1. A page past the end has no items. Default: 1. */
  readonly page?: number | string | null | undefined;
  /** How many rows a page has, up to 10,000. Default: the model's `perPage`, or else 20. */
  readonly perPage?: number | string | null | undefined;
  /** With `false`, skips the count, so that `total` and `pages` are `null`. */
  readonly total?: boolean | undefined;
}

export type UncountedPageOptions = PageOptions & {
  /** With `false`, skips the count, so that `total` and `pages` are `null`. */
  total: false;
};

/** The result of `paginate`. */
export interface Page<Row, Total = number> {
  /** The rows of this page. */
  items: Row[];
  /** How many rows all pages have, or `null` with `total: false`. */
  total: Total;
  /** The number of this page, from 1. */
  page: number;
  /** How many rows a full page has. */
  perPage: number;
  /** How many pages there are, or `null` with `total: false`. */
  pages: Total;
}

/** The options of `scroll`. A number may be a string of digits, and `null` or `""` selects the default. */
export interface ScrollOptions {
  /** How many rows a page has, up to 10,000. Default: the model's `perPage`, or else 20. */
  readonly size?: number | string | null | undefined;
  /** The previous page's `next`. It is safe to take from a request. */
  readonly after?: string | null | undefined;
}

/** The result of `scroll`. */
export interface ScrollPage<Row> {
  /** The rows of this page. */
  items: Row[];
  /** The token to pass as `after` for the next page, or `null` on the last page. */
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
