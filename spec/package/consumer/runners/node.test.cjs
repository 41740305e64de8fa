const { deepEqual } = require("node:assert/strict");
const { mock, test } = require("node:test");
const cases = require("./cases.cjs");

if (process.env.FAKE_FIRST) mock.timers.enable();
const poutine = require("poutine");
mock.timers.reset();

cases({
  poutine,
  test,
  comparisons: { deepEqual },
  useFakeTimers: (now) => mock.timers.enable({ now }),
  useRealTimers: () => mock.timers.reset(),
});
