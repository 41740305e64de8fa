import assert from "node:assert/strict";
import { MongoClient } from "mongodb";
import { folderWith, START_TIMEOUT, startReplicaSet, startScript, useDatabase } from "../support";
import { useTenants } from "../tenants/helpers";

const note = (name) => `await db.insert("log", { name: "${name}" });`;
/** Waits for a line from the spec, in the process that was started to be held up. */
const HOLD = `if (process.env.HOLD) { delete process.env.HOLD; console.log("holding"); await require("node:events").once(process.stdin, "data"); process.stdin.destroy(); }`;

const folderOf = (transaction) =>
  folderWith({
    "a.js": `exports.transaction = ${transaction}; exports.up = async (db) => { ${note("a begun")} ${HOLD} ${note("a done")} };`,
    "b.js": `exports.up = async (db) => { ${note("b")} };`,
  });

function start(uri, options, env = {}) {
  const script = startScript(
    `import { connect, disconnect } from "poutine";
     import { once } from "node:events";
     await connect().command({ ping: 1 });
     console.log("ready");
     if (process.env.TOGETHER) await once(process.stdin, "data");
     const outcome = await connect().migrate(${JSON.stringify(options)}).catch((error) => error.message);
     await disconnect();
     console.log(JSON.stringify(outcome));`,
    { env: { MONGODB_URI: uri, ...env }, timeout: START_TIMEOUT },
  );
  return { ...script, outcome: script.finished.then(({ stdout }) => stdout.split("\n").at(-2)) };
}

async function held(uri, folder) {
  const script = start(uri, { folder }, { HOLD: "yes" });
  await script.printed(/holding/);
  return script;
}

const logOf = async (db) => (await db.collection("log").find().toArray()).map(({ name }) => name);
const ONCE = ["a begun", "a done", "b"];

describe("migrations in several processes", function () {
  this.timeout(2 * START_TIMEOUT);
  const test = useDatabase({ replicaSet: true });
  const tenants = useTenants(test, 4);

  it("run once when six start together, and all six end well", async () => {
    const folder = folderOf(false);
    const six = Array.from({ length: 6 }, () => start(test.uri, { folder }, { TOGETHER: "yes" }));
    await Promise.all(six.map(({ printed }) => printed(/ready/)));
    for (const { child } of six) child.stdin.end("\n");
    assert.deepEqual((await Promise.all(six.map(({ outcome }) => outcome))).sort(), [
      '["a","b"]',
      ...Array(5).fill("[]"),
    ]);
    assert.deepEqual(await logOf(test.native), ONCE);
  });

  // Each has to wait for a lease to run out, so they wait side by side.
  it("repeat nothing unasked and skip nothing, after one is killed or outlasts its lease", async () => {
    async function scenario(name, transaction, signal) {
      const [uri, db, folder] = [test.uri.replace(test.name, name), test.client.db(name), folderOf(transaction)];
      await db.createCollection("log");
      const first = await held(uri, folder);
      first.child.kill(signal);
      const second = await start(uri, { folder }).outcome;
      if (transaction) assert.equal(second, '["a","b"]');
      else assert.match(second, /a\\" was cut off.*--retry/);

      if (signal === "SIGSTOP") {
        first.child.stdin.write("\n");
        first.child.kill("SIGCONT");
        assert.match(await first.outcome, /no longer has the lock/);
      }
      if (transaction) return assert.deepEqual(await logOf(db), ONCE);
      assert.deepEqual(await logOf(db), ["a begun"]);
      assert.equal(await start(uri, { folder, retry: true }).outcome, '["a","b"]');
      assert.deepEqual(await logOf(db), ["a begun", ...ONCE]);
    }
    const cases = [false, true].flatMap((transaction) => ["SIGKILL", "SIGSTOP"].map((signal) => [transaction, signal]));
    await Promise.all(cases.map(([transaction, signal], place) => scenario(tenants.names[place], transaction, signal)));
  });

  it("run once across a failover", async () => {
    const set = await startReplicaSet({ members: 3 });
    const client = new MongoClient(set.uri);
    try {
      const runs = [false, true].map((transaction) => ({
        uri: set.uri.replace("/?", `/failover-${transaction}?`),
        db: client.db(`failover-${transaction}`),
        folder: folderOf(transaction),
      }));
      const firsts = await Promise.all(runs.map(({ uri, folder }) => held(uri, folder)));
      await (await set.primary()).kill();
      const seconds = runs.map(({ uri, folder }) => start(uri, { folder }));
      for (const { child } of firsts) child.stdin.write("\n");

      assert.deepEqual(await Promise.all([...firsts, ...seconds].map(({ outcome }) => outcome)), [
        '["a","b"]',
        '["a","b"]',
        "[]",
        "[]",
      ]);
      for (const { db } of runs) assert.deepEqual(await logOf(db), ONCE);
    } finally {
      await client.close();
      await set.stop();
    }
  });
});
