// Checks what users pass, and fills in the defaults.
import { inspect, types } from "node:util";
import isPlainObject from "lodash/isPlainObject";
import { QueryError } from "../index";
import { LONGEST_TIMER } from "./timers";
import type { AddJobOptions, DrainOptions, QueueOptions, StopWorkerOptions, WorkOptions } from "./types";

interface Rule {
  readonly expected: string;
  holds(value: unknown): boolean;
}

type Rules<Options> = Record<keyof Options, Rule>;

export interface Settings {
  readonly attempts: number;
  readonly backoff: (attempt: number) => number;
  readonly lease: number;
  readonly concurrency: number;
  readonly poll: number;
  readonly onError: WorkOptions["onError"];
}

const HOUR = 3_600_000;

const whole = (least: number, most = LONGEST_TIMER): Rule => ({
  expected: `a whole number from ${least} to ${most}`,
  holds: (value) => typeof value === "number" && Number.isInteger(value) && value >= least && value <= most,
});

/** BSON would store every lone surrogate as the same character, and so join names that differ. */
export const TEXT: Rule = {
  expected: "well-formed text of 1 to 1000 characters",
  holds: (value) => typeof value === "string" && /^\P{Cs}{1,1000}$/u.test(value),
};
export const FUNCTION: Rule = { expected: "a function", holds: (value) => typeof value === "function" };
const DATE: Rule = {
  expected: "a valid Date",
  holds: (value) => types.isDate(value) && !Number.isNaN(value.getTime()),
};

export const QUEUE_RULES: Rules<QueueOptions> = { database: TEXT };
export const ADD_RULES: Rules<AddJobOptions> = { at: DATE, key: TEXT };
export const STOP_RULES: Rules<StopWorkerOptions> = { timeout: whole(0) };
export const DRAIN_RULES: Rules<DrainOptions> = { attempts: whole(1), backoff: FUNCTION, lease: whole(100) };
export const WORK_RULES: Rules<WorkOptions> = {
  ...DRAIN_RULES,
  concurrency: whole(1, 10_000),
  poll: whole(1),
  onError: FUNCTION,
};

export function shown(value: unknown): string {
  return inspect(value, { depth: 0, maxStringLength: 60, maxArrayLength: 5, breakLength: Infinity });
}

export function check(value: unknown, { expected, holds }: Rule, what: string): void {
  if (!holds(value)) throw new QueryError(`${what} must be ${expected}, but is ${shown(value)}.`);
}

export function checkOptions<Options extends object>(
  given: Options | undefined,
  rules: NoInfer<Rules<Options>>,
  call: string,
): Partial<Options> {
  if (given === undefined) return {};
  check(given, { expected: "a plain object", holds: isPlainObject }, `The options of ${call}`);
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(rules, name))
      throw new QueryError(`${call} has no option "${name}". It has: ${Object.keys(rules).join(", ")}.`);
    if (value !== undefined) check(value, rules[name as keyof Options], `The option "${name}" of ${call}`);
  }
  return given;
}

export function refuseArguments(args: unknown[], call: string): void {
  if (args.length > 0)
    throw new QueryError(`${call}() takes no arguments, but got ${shown(args[0])}. It covers the whole queue.`);
}

export function settingsOf(options: WorkOptions): Settings {
  const { attempts = 20, backoff = usualBackoff, lease = 30_000, concurrency = 1, poll = 1000, onError } = options;
  return { attempts, backoff, lease, concurrency, poll, onError };
}

/** The random part keeps jobs that failed together from coming back together. */
export function usualBackoff(attempt: number): number {
  return Math.min(1000 * 2 ** (attempt - 1), HOUR) * (1 + Math.random() / 4);
}
