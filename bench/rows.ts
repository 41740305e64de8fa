import { ObjectId, type Document } from "mongodb";

export const DATABASE = "poutine-bench";
export const POOL = 10;
export const ROWS = { small: 5000, nested: 300 };
export const GROUPS = 20;
export const PAGE = 20;
/** The first small rows each have this many rows in "notes". */
export const [OWNERS, NOTES] = [400, 5];
/** How many rows of "replies" a thread has, if it has any. */
export const REPLIES = 10;

export type Size = keyof typeof ROWS;

const WORDS = ["title", "author", "city", "status", "note", "code"];
const NUMBERS = ["n", "group", "rank", "price", "views"];
const PARTS = Array.from({ length: 13 }, (_, place) => `part${place}`);
const PART_WORDS = Array.from({ length: 10 }, (_, place) => `text${place}`);
const PART_NUMBERS = ["n", "width", "height", "depth", "weight"];

const table = <T>(names: string[], valueOf: (name: string) => T): Record<string, T> =>
  Object.fromEntries(names.map((name) => [name, valueOf(name)]));

/** Each library's schemas, from its own names for the types. */
export function schemas<T>(types: {
  text: () => T;
  number: () => T;
  flag: () => T;
  date: () => T;
  object: (fields: Record<string, T>) => T;
}): Record<Size, Record<string, T>> {
  return {
    small: { ...table(WORDS, types.text), ...table(NUMBERS, types.number), active: types.flag(), at: types.date() },
    nested: table(PARTS, () =>
      types.object({ ...table(PART_WORDS, types.text), ...table(PART_NUMBERS, types.number) }),
    ),
  };
}

/** For Poutine and Mongoose, which spell them alike. To Mongoose these are nested paths, which are quicker than sub-schemas. */
export const FIELDS = schemas<unknown>({
  text: () => String,
  number: () => Number,
  flag: () => Boolean,
  date: () => Date,
  object: (inner) => inner,
});

export const TALLY_FIELDS = { code: String, views: Number };
export const ONE_MORE = { $inc: { views: 1 } };

export const NOTE_FIELDS = { owner: ObjectId, text: String, n: Number };

/** Every process can work out a row's id, with no list to pass around. */
export function idOf(n: number): ObjectId {
  return new ObjectId(n.toString(16).padStart(24, "0"));
}

/** 13 flat fields, in about 250 bytes. */
export function smallRow(n: number): Document {
  return {
    title: `Title number ${n}`,
    author: `Author ${n % 500}`,
    city: "Drummondville",
    status: "published",
    note: "Curds and gravy",
    code: `C-${n}`,
    n,
    group: n % GROUPS,
    rank: n,
    price: n + 0.25,
    views: n * 3,
    active: n % 2 === 0,
    at: new Date(1_700_000_000_000 + n),
  };
}

export function noteRow(n: number): Document {
  return { owner: idOf(n % OWNERS), text: `Note number ${n}`, n };
}

/** 13 sub-documents of 15 fields, in about 8 KB. */
export function nestedRow(n: number): Document {
  return table(PARTS, (part) => ({
    ...table(PART_WORDS, (name) => `${part} ${name} of row ${n}`.padEnd(44, ".")),
    ...table(PART_NUMBERS, () => n),
  }));
}

export function numberIn(size: Size, row: Document): number {
  return size === "small" ? row.n : row.part6.n;
}

/** How many rows "events" and "orders" have, and how many lines an order. */
export const [EVENTS, ORDERS, LINES] = [5000, 500, 10];
export const LINE_FIELDS = { sku: String, name: String, qty: Number, price: Number };

/** A small row as one of two variants, whose own field holds `n`. */
export function eventRow(n: number): Document {
  return { ...smallRow(n), ...(n % 2 === 0 ? { kind: "click", x: n } : { kind: "sale", cents: n }) };
}

/** A small row with lines. The totals of all orders' lines count up from 0. */
export function orderRow(n: number): Document {
  const line = (place: number): Document => ({ sku: `S-${place}`, name: "Curds", qty: n * LINES + place, price: 1 });
  return { ...smallRow(n), lines: Array.from({ length: LINES }, (_, place) => line(place)) };
}

export function sumOf<T>(items: Iterable<T>, valueOf: (item: T) => number): number {
  let sum = 0;
  for (const item of items) sum += valueOf(item);
  return sum;
}

export const REPORT = { rows: { $count: {} }, views: { $sum: "$views" } } as const;
/** The stages that Poutine's chain makes for the report. */
export const REPORT_PIPELINE = [
  { $match: { active: true } },
  { $group: { _id: "$group", ...REPORT } },
  { $project: { _id: 0, group: "$_id", rows: 1, views: 1 } },
  { $sort: { views: -1 as const } },
];

export const JOINED_REPORT = { notes: { $count: {} }, sum: { $sum: "$n" } } as const;
/** As an expert would write it: a `$lookup` with no pipeline, and an `$unwind` that the server merges with it. */
export const JOINED_PIPELINE = [
  { $lookup: { from: "small", localField: "owner", foreignField: "_id", as: "about" } },
  { $unwind: { path: "$about", preserveNullAndEmptyArrays: true } },
  { $group: { _id: "$about.group", ...JOINED_REPORT } },
  { $project: { _id: 0, group: "$_id", notes: 1, sum: 1 } },
  { $sort: { sum: -1 as const } },
];
