import type { Document, ObjectId } from "mongodb";
import type { Contender, ContenderName } from "./contenders/contender";
import {
  EVENTS,
  GROUPS,
  idOf,
  LINES,
  NOTES,
  numberIn,
  ORDERS,
  OWNERS,
  PAGE,
  ROWS,
  type Size,
  smallRow,
  sumOf,
} from "./rows";

/** Does the job once, for the `turn`th time, and throws if the answer is wrong. */
export type Job = (turn: number, caller: number) => Promise<unknown>;

/** The times are in ms, for each contender. */
export interface Pace {
  readonly warmUp: number;
  readonly rounds: number;
  readonly sample: number;
}

export interface Task {
  readonly pace: Pace;
  readonly title: string;
  /** Times the driver's speed, or words that name another measure. */
  readonly target: number | string;
  /** How many callers do the job at once, each starting again as soon as it is done. */
  readonly callers: number;
  readonly contenders: readonly ContenderName[];
  /** What the job leaves, which is checked from outside: new rows, each caller's last turn, or one more in a collection's `views`. */
  readonly leaves?: "rows" | "views" | { readonly viewsIn: string };
  /** How many rows one job inserts, if that is not one. */
  readonly rowsPerJob?: number;
  /** Poutine does it in a pin. */
  readonly pins?: boolean;
  prepare(contender: Contender): Job | Promise<Job>;
}

const READERS = ["driver", "poutine", "models", "mongoose", "lean", "papr"] as const;
const WRITERS = READERS.filter((name) => name !== "lean");
const CHANGERS = WRITERS.filter((name) => name !== "papr");
const IDS = Array.from({ length: ROWS.small }, (_, n) => idOf(n));

export function expect(actual: unknown, expected: unknown): void {
  if (actual !== expected) throw new Error(`Wrong answer: expected ${expected}, but got ${actual}.`);
}

export const sumBelow = (count: number): number => (count * (count - 1)) / 2;
export const scattered = (turn: number): number => (turn * 7919) % ROWS.small;

/** Loaded once in each contender's process. */
let owners: (Document | null)[] | undefined;

function reading(read: "byId" | "pinned"): Task["prepare"] {
  return (contender) => async (turn) => {
    const n = scattered(turn);
    expect((await contender[read](IDS[n]))?.n, n);
  };
}

function loading(size: Size): Task["prepare"] {
  return (contender) => async () => {
    let sum = 0;
    for (const row of await contender.all(size)) sum += numberIn(size, row);
    expect(sum, sumBelow(ROWS[size]));
  };
}

/** Each caller has a row of its own. */
function saving(callers: number): Task["prepare"] {
  return async (contender) => {
    const editors = await Promise.all(IDS.slice(0, callers).map((id) => contender.editor?.(id)));
    return async (turn, caller) => editors[caller]?.(turn);
  };
}

const inserting: Task["prepare"] = (contender) => async (turn) => contender.insert?.(smallRow(turn));
// Code that runs once for each round trip needs thousands of them before V8 has optimised it.
const reads = { callers: 1, contenders: READERS, pace: { warmUp: 2000, rounds: 31, sample: 40 } };
/** The first task also warms up the driver that is under every contender. */
const FIRST = { ...reads.pace, warmUp: 4000 };
const writes = { ...reads, contenders: WRITERS };
const crowd = { callers: 64, pace: { warmUp: 1200, rounds: 15, sample: 100 } };
const loads = { ...reads, pace: { warmUp: 400, rounds: 13, sample: 40 } };
const classes = { ...loads, target: "2 × Mongoose", contenders: ["driver", "models", "mongoose"] } as const;

export const TASKS = {
  read: { title: "Read by id, one at a time", target: 0.95, ...reads, pace: FIRST, prepare: reading("byId") },
  reads: {
    title: "Read by id, 64 at once",
    target: 8,
    ...crowd,
    contenders: [...READERS, "unbatched"],
    prepare: reading("byId"),
  },
  unique: {
    title: "One row by a unique field, 64 at once",
    target: 8,
    ...crowd,
    contenders: READERS,
    prepare: (contender) => async (turn) => {
      const n = scattered(turn);
      expect((await contender.byCode(`C-${n}`))?.n, n);
    },
  },
  related: {
    title: "A `hasMany` of five rows, 64 at once",
    target: 3,
    ...crowd,
    contenders: READERS,
    async prepare(contender) {
      const rows = (owners ??= await Promise.all(IDS.slice(0, OWNERS).map((id) => contender.byId(id))));
      return async (turn) => {
        const notes = await contender.notesOf(rows[turn % OWNERS] as Document);
        expect(notes.length, NOTES);
        for (const { n } of notes) expect(n % OWNERS, turn % OWNERS);
      };
    },
  },
  inserts: {
    title: "Insert one row, 64 at once",
    target: 6,
    ...crowd,
    contenders: [...WRITERS, "unbatched"],
    leaves: "rows",
    prepare: inserting,
  },
  small: { title: "Load all small rows, read a field", target: 2, ...loads, prepare: loading("small") },
  nested: { title: "Load all nested rows, read a field", target: 2, ...loads, prepare: loading("nested") },
  variants: {
    title: "Load rows as variants, call a method",
    ...classes,
    prepare: (contender) => async () => expect(await contender.worthOfEvents?.(), sumBelow(EVENTS)),
  },
  embedded: {
    title: "Load rows with embedded classes, call a method",
    ...classes,
    prepare: (contender) => async () => expect(await contender.totalOfOrders?.(), sumBelow(ORDERS * LINES)),
  },
  iterate: {
    title: "Stream with `for await`",
    target: 1.15,
    ...loads,
    prepare: (contender) => async () => {
      let sum = 0;
      for await (const row of await contender.iterate()) sum += row.n;
      expect(sum, sumBelow(ROWS.small));
    },
  },
  each: {
    title: "Stream with `each`",
    target: 1.15,
    ...loads,
    prepare: (contender) => async () => {
      let sum = 0;
      await contender.each((row) => void (sum += row.n));
      expect(sum, sumBelow(ROWS.small));
    },
  },
  create: { title: "Create one", target: 0.9, ...writes, leaves: "rows", prepare: inserting },
  save: {
    title: "Change one field and save",
    target: 0.9,
    ...writes,
    leaves: "views",
    prepare: saving(1),
  },
  saves: {
    title: "Change one field and save, 64 at once",
    target: 2.5,
    ...crowd,
    contenders: WRITERS,
    leaves: "views",
    prepare: saving(crowd.callers),
  },
  increments: {
    title: "`$inc` by id, 64 at once",
    target: 4,
    ...crowd,
    contenders: CHANGERS,
    leaves: { viewsIn: "written" },
    prepare: (contender) => async (_, caller) => expect(await contender.increment?.(IDS[caller]), 1),
  },
  hot: {
    title: "`$inc` of one same row, 64 at once",
    target: "",
    ...crowd,
    contenders: CHANGERS,
    leaves: { viewsIn: "written" },
    prepare: (contender) => async () => expect(await contender.increment?.(IDS[0]), 1),
  },
  upserts: {
    title: "Upsert by a unique field, 64 at once",
    target: 2.5,
    ...crowd,
    contenders: CHANGERS,
    leaves: { viewsIn: "tallies" },
    // About half of them make a new row.
    prepare: (contender) => async (turn) =>
      contender.tally?.(turn % 2 ? `${process.pid}-${turn}` : `C-${scattered(turn)}`),
  },
  page: {
    title: "A filtered, sorted page",
    target: 0.9,
    ...reads,
    prepare: (contender) => async (turn) => {
      const [group, skip] = [turn % GROUPS, (turn % 7) * PAGE];
      const rows = await contender.page(group, skip);
      expect(rows.length, PAGE);
      for (const [place, row] of rows.entries()) expect(row.n, ROWS.small - GROUPS * (skip + place + 1) + group);
    },
  },
  pages: {
    title: "One same page, 64 at once",
    target: 5,
    ...crowd,
    contenders: READERS,
    prepare: (contender) => async () => {
      const rows = await contender.page(0, 0);
      expect(rows.length, PAGE);
      for (const [place, row] of rows.entries()) expect(row.n, ROWS.small - GROUPS * (place + 1));
    },
  },
  counts: {
    title: "One same count, 64 at once",
    target: 10,
    ...crowd,
    contenders: WRITERS,
    prepare: (contender) => async () => expect(await contender.count(0), ROWS.small / GROUPS),
  },
  report: {
    title: "A grouped report",
    target: 0.95,
    ...reads,
    contenders: WRITERS,
    pace: { ...reads.pace, warmUp: 600 },
    prepare: (contender) => async () => {
      const groups = (await contender.report?.()) ?? [];
      expect(groups[0].group, GROUPS - 2);
      expect(
        sumOf(groups, ({ rows }) => rows),
        ROWS.small / 2,
      );
    },
  },
  joined: {
    title: "A joined report",
    target: 0.95,
    ...reads,
    contenders: ["driver", "models"],
    pace: { warmUp: 600, rounds: 21, sample: 200 },
    prepare: (contender) => async () => {
      const groups = (await contender.joinedReport?.()) ?? [];
      expect(groups.length, GROUPS);
      expect(
        sumOf(groups, ({ sum }) => sum),
        sumBelow(OWNERS * NOTES),
      );
    },
  },
  pinned: { title: "A lone pinned read", target: "1 × Mongoose", ...reads, pins: true, prepare: reading("pinned") },
  gathered: {
    title: "50 reads by id at once, in one pin",
    target: 6,
    ...crowd,
    callers: 1,
    contenders: READERS,
    pins: true,
    prepare: (contender) => (turn) => {
      const read = reading("byId")(contender) as Job;
      return contender.request(() => Promise.all(Array.from({ length: 50 }, (_, place) => read(turn * 50 + place, 0))));
    },
  },
  requests: {
    title: "Pinned read, insert and read, 64 at once",
    target: 6,
    ...crowd,
    contenders: [...WRITERS, "unbatched"],
    pins: true,
    leaves: "rows",
    prepare: (contender) => (turn) =>
      contender.request(async () => {
        const n = scattered(turn);
        expect((await contender.byId(IDS[n]))?.n, n);
        const id = (await contender.insert?.(smallRow(turn))) as ObjectId;
        expect((await contender.written?.(id))?.n, turn);
      }),
  },
  transaction: {
    title: "20 reads and 20 inserts at once, in a transaction",
    target: 3,
    ...crowd,
    callers: 1,
    contenders: CHANGERS,
    pins: true,
    leaves: "rows",
    rowsPerJob: 20,
    prepare: (contender) => async (turn) => {
      const numbers = Array.from({ length: 20 }, (_, place) => scattered(turn * 20 + place));
      const found = await contender.transact?.(
        numbers.map((n) => IDS[n]),
        numbers.map(smallRow),
      );
      expect(String(found?.map((row) => row?.n)), String(numbers));
    },
  },
} satisfies Record<string, Task>;

export type TaskName = keyof typeof TASKS;
