import assert from "node:assert/strict";
import { join } from "node:path";
import { folderWith, ROOT, runFile, runScript, START_TIMEOUT, startFile, useDatabase } from "../support";

const at = (path) => JSON.stringify(join(ROOT, path));

describe("npm run market", function () {
  this.timeout(2 * START_TIMEOUT);
  const test = useDatabase({ replicaSet: true });
  const settings = () => ({ env: { MONGODB_URI: test.uri, NODE_ENV: undefined }, timeout: START_TIMEOUT });

  it("keeps shops apart, checks bodies, has a trail, and sends one receipt", async () => {
    const { code, stdout, stderr } = await runFile("examples/market.ts", settings());
    assert.equal(code, 0, stderr);
    const answers = [...stdout.matchAll(/^ {2}(\d{3}) (.*)$/gm)].map(([, status, body]) => [
      Number(status),
      JSON.parse(body),
    ]);
    assert.deepEqual(
      answers.map(([status]) => status),
      [201, 201, 422, 400, 404, 200, 201, 409, 200, 200, 200, 200],
    );
    const [trail, products, ours, theirs] = answers.slice(-4).map(([, body]) => body);
    assert.deepEqual(answers[2][1], { error: { sku: ["is already taken"] } });
    assert.deepEqual(
      trail.slice(1).map(({ by, changes }) => [by, changes]),
      [
        ["clerk of north", { cents: [450, 500] }],
        ["clerk of north", { stock: [3, 1] }],
      ],
    );
    assert.deepEqual([products.total, products.items[0].orders_count, ours.total, theirs.total], [1, 1, 1, 0]);
    assert.deepEqual(stdout.match(/To .*/g), ["To buyer@example.com: thank you for 2 of Fries."]);
  });

  it("makes no scan, and leaves nothing for the doctor to find", async () => {
    const cwd = folderWith();
    const { stdout, stderr } = await runScript(
      `const { connect, disconnect } = require("poutine");
      const { inspectQueries } = require(${at("lib/testing")});
      const { openShops, tour } = require(${at("examples/market/tour")});
      (async () => {
        await connect().sync(Object.values(require(${at("examples/market/models")})));
        await openShops();
        let requests = 0;
        const { scans } = await inspectQueries(() => tour(() => requests++));
        console.log(JSON.stringify({ requests, scans }));
        await disconnect();
      })();`,
      { ...settings(), cwd },
    );
    assert.deepEqual(JSON.parse(stdout || "null"), { requests: 12, scans: [] }, stdout + stderr);
    const args = ["doctor", "--models", join(ROOT, "examples/market/models.ts")];
    const doctor = await startFile(join(ROOT, "lib/cli/main.ts"), { ...settings(), args, cwd }).finished;
    assert.equal(doctor.code, 0, doctor.stdout + doctor.stderr);
  });
});
