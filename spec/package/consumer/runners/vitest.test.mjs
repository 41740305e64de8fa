import { expect, test, vi } from "vitest";
import cases from "./cases.cjs";

if (process.env.FAKE_FIRST) vi.useFakeTimers();
const poutine = await import("poutine");
vi.useRealTimers();

cases({
  poutine,
  test,
  comparisons: {
    toEqual: (actual, expected) => expect(actual).toEqual(expected),
    toStrictEqual: (actual, expected) => expect(actual).toStrictEqual(expected),
  },
  // It is in the report, which diff.test.mjs is for.
  hasDiff: false,
  useFakeTimers: (now) => vi.useFakeTimers({ now }),
  useRealTimers: () => vi.useRealTimers(),
});
