const { expect, jest: mocks, test } = require("@jest/globals");
const cases = require("./cases.cjs");

if (process.env.FAKE_FIRST) mocks.useFakeTimers();
const poutine = require("poutine");
mocks.useRealTimers();

cases({
  poutine,
  test: (title, { timeout }, work) => test(title, work, timeout),
  comparisons: {
    toEqual: (actual, expected) => expect(actual).toEqual(expected),
    toStrictEqual: (actual, expected) => expect(actual).toStrictEqual(expected),
  },
  useFakeTimers: (now) => mocks.useFakeTimers({ now }),
  useRealTimers: () => mocks.useRealTimers(),
});
