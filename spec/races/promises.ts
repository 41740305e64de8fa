// What docs/guarantees.md promises, as the explorer checks it.
import { isDeepStrictEqual as isSame } from "node:util";
import type { Rows } from "./rows";
import type { Feature } from "./world";

export type Setting = "standalone" | "replica set" | "transaction" | "cluster";
export type Outcome = { result?: unknown; error?: string; isUnknown?: boolean };
export interface Ending {
  outcomes: Outcome[];
  rows: Rows;
}

interface Race {
  setting: Setting;
  features: Feature[];
  names: string[];
  start: Rows;
  /** For each side: what its call leaves alone, and with the other call after it. */
  turns: { alone: Ending; both: Ending }[];
}

export function allowedAfterRace(got: Ending, race: Race) {
  if (isBetweenTwoReads(got, race)) return true;
  return race.turns.some(({ alone, both }, winner) => {
    if (isSame(got, both) || isLateDependant(got, both, race)) return true;
    const { error, isUnknown } = got.outcomes[1 - winner];
    if (error !== "ConflictError" || !isSame(got.outcomes[winner], alone.outcomes[winner])) return false;
    return isUnknown ? hasLostOnlyDependants(got, alone, race) : isSame(got.rows, alone.rows);
  });
}

/** Reads that are issued together are separate calls, which need not share a command. Each must be right by itself. */
function isBetweenTwoReads(got: Ending, { names, turns }: Race) {
  const side = names.findIndex((name) => /^(equal reads|lists) in one batch$/.test(name));
  const answers = got.outcomes[side]?.result;
  if (!Array.isArray(answers)) return false;
  const endings = turns
    .map(({ both }) => both)
    .filter(({ rows, outcomes }) => isSame(rows, got.rows) && isSame(outcomes[1 - side], got.outcomes[1 - side]));
  return answers.every((answer, at) => endings.some(({ outcomes }) => isSame(outcomes[side].result?.[at], answer)));
}

/** A standalone server has to remove the dependants of a row first, if they have hooks or the row is a dependant itself. */
function hasLostOnlyDependants({ rows }: Ending, alone: Ending, { setting, features, names, start }: Race) {
  const goesLast = features.includes("hookedCascade") || names.includes("a relation's set");
  const written = (name) => alone.rows[name].filter((row) => !includes(start[name], row));
  const keepsRival = ["orders", "lines"].every((name) =>
    name === "lines" && !names.includes("a relation's set")
      ? true
      : written(name).every((row) => includes(rows[name], row)),
  );
  return setting === "standalone" && goesLast && keepsRival;
}

/** A row that comes to point at a parent which is being removed stays, and may have a copy of that parent. */
function isLateDependant(got: Ending, both: Ending, { names }: Race) {
  const isLate = names.includes("a new dependant") || names.includes("a relation's set");
  const hasRemoval = names.some((name) => /removal|bulk/.test(name));
  return (
    isLate &&
    hasRemoval &&
    isSame(got.outcomes, both.outcomes) &&
    isSame(withoutCopies(got.rows), withoutCopies(both.rows))
  );
}

interface Stop {
  setting: Setting;
  features: Feature[];
  name: string;
  /** After the call has run once, and twice. */
  expected: Ending[];
  /** Recounts, and gives the ending then. */
  mend(): Promise<Ending>;
}

export async function allowedAfterStop(got: Ending, { setting, features, name, expected, mend }: Stop) {
  if (expected.some(({ rows }) => isSame(got.rows, rows))) return true;
  if (setting === "transaction") return false;
  // Outside a transaction, counters and copies follow their row. `recount` mends the counters.
  const mended = withoutCopies((features.includes("counter") ? await mend() : got).rows);
  const isCut = setting === "standalone" && /removal|bulk|purge|undelete/.test(name);
  return expected.some(
    ({ rows }) => isSame(mended, withoutCopies(rows)) || (isCut && hasOnlyLeftDependants(mended, withoutCopies(rows))),
  );
}

/** On a standalone server, a stop may leave dependants as they were, or with an earlier date. None is lost. */
function hasOnlyLeftDependants(got: Rows, wanted: Rows) {
  const ids = (rows) => rows.map(({ _id }) => _id);
  const parents = ({ lines, notes, removedTogether, ...rest }: Rows) => rest;
  return (
    isSame(parents(got), parents(wanted)) &&
    ["lines", "notes"].every((name) => ids(wanted[name]).every((id) => ids(got[name]).includes(id)))
  );
}

function withoutCopies({ shops, lines, ...rest }: Rows): Rows {
  return { ...rest, shops: shops.map(({ orders, ...shop }) => shop), lines: lines.map(({ about, ...line }) => line) };
}

const includes = (rows, row) => rows.some((other) => isSame(other, row));
