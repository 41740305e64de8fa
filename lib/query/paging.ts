import { anything, checkOptions, count, flag } from "./options";

export const MAX_PAGE_SIZE = 10_000;
const DEFAULT_PAGE_SIZE = 20;

export interface PageOptions {
  readonly page?: number | string;
  readonly perPage?: number | string;
  /** `false` saves the count, and makes `total` and `pages` null. */
  readonly total?: boolean;
}

export interface Page<Row, Total = number> {
  items: Row[];
  total: Total;
  page: number;
  perPage: number;
  pages: Total;
}

export interface ScrollOptions {
  readonly size?: number | string;
  /** The `next` of the previous page. */
  readonly after?: string | null;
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
  return { page: 1, perPage, total: true, ...checkOptions<object>(options, PAGE_RULES, "paginate") };
}

export function scrollOptions(options: unknown, size = DEFAULT_PAGE_SIZE): { size: number; after: unknown } {
  return { size, after: null, ...checkOptions<object>(options, SCROLL_RULES, "scroll") };
}
