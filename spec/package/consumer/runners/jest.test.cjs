const { expect, jest: mocks, test } = require("@jest/globals");
const cases = require("./cases.cjs");

if (process.env.FAKE_FIRST) mocks.useFakeTimers();
const poutine = require("poutine");
mocks.useRealTimers();

test("a feature that is first used in another module registry keeps the package's classes", () => {
  mocks.isolateModules(() => {
    class Note {}
    poutine.persist(Note, { collection: "notes" });
    const row = poutine.toRow(Object.assign(new Note(), { by: new poutine.ObjectId() }));
    expect(row.by).toBeInstanceOf(poutine.ObjectId);
    expect(() => poutine.persist("Note")).toThrow(poutine.ConfigError);
  });
});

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
