import assert from "node:assert/strict";
import { chartOf } from "../../bench/chart";
import { inTurn, spreadOf } from "../../bench/statistics";
import { TASKS } from "../../bench/tasks";
import { runFile, START_TIMEOUT } from "../support";

describe("npm run bench", function () {
  const timeout = 3 * START_TIMEOUT;
  this.timeout(2 * timeout);
  const options = { timeout, env: { NODE_V8_COVERAGE: "" } };

  before(async () => {
    const built = await runFile("scripts/build.cjs", options);
    assert.equal(built.code, 0, built.stdout + built.stderr);
  });

  it("gets right answers from every contender in every part", async () => {
    const { code, stdout, stderr } = await runFile("bench/run.ts", { ...options, args: ["--quick"] });
    assert.equal(code, 0, stderr);
    for (const { title, contenders } of Object.values(TASKS)) {
      const row = stdout.split("\n").find((line) => line.startsWith(`| ${title} `));
      assert.equal(row.match(/\([\d.,]+–[\d.,]+\)/g).length, contenders.length - 1, row);
    }
    assert.equal(stdout.match(/^### /gm).length, 10);
    assert.match(stdout, /^\| Jobs a second, .*\| [\d.]+ \(/m);
  });

  it("lists its parts when it is asked for another", async () => {
    const { code, stderr } = await runFile("bench/run.ts", { ...options, args: ["reeds"] });
    assert.equal(code, 1);
    assert.match(stderr, /no part "reeds".*read, reads/);
  });

  it("gives medians with their quartiles, and lets every contender go first", () => {
    assert.deepEqual(spreadOf([9, 1, 3, 2, 4]), { low: 2, median: 3, high: 4 });
    const firsts = [0, 1, 2, 3, 4, 5].map((round) => inTurn(["a", "b", "c"], round)[0]);
    assert.deepEqual(firsts.sort(), ["a", "a", "b", "b", "c", "c"]);
  });

  it("draws twice as fast as long as half as fast", () => {
    const at = (median) => ({ low: median, median, high: median });
    const chart = chartOf([{ task: TASKS.read, driverPerSecond: 1, ratios: { poutine: at(2), papr: at(0.5) } }]);
    const [faster, slower] = [...chart.matchAll(/width="(\d+)" height="10"/g)].map((match) => Number(match[1]));
    assert.ok(faster > 50 && Math.abs(faster - slower) <= 1, `${faster} and ${slower}`);
  });
});
