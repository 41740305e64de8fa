import assert from "node:assert/strict";
import { connect } from "../../lib";
import { folderWith, useDatabase } from "../support";
import { writeFiles } from "../support/folder";
import { useTenants } from "../tenants/helpers";

const noting = (name, more = "") =>
  `exports.up = async (db) => { await db.insert("log", { name: "${name}" }); ${more} };`;

describe("db.migrate", () => {
  const test = useDatabase({ replicaSet: true });
  const tenants = useTenants(test, 1);
  const log = (db = connect()) => db.collection("log").map("name");
  const migrate = (files, options = {}) => connect().migrate({ folder: folderWith(files), ...options });

  it("runs each file once, in code-point order, also one that sorts before a recorded one", async () => {
    const names = ["10", "9", "B", "a", "\uff5e", "\u{1f35f}"];
    const files = Object.fromEntries(names.toReversed().map((name) => [`${name}.js`, noting(name)]));
    const ignored = { "a.d.ts": "", "a.js.map": "", "README.md": "", ".hidden.js": "" };
    assert.deepEqual(await migrate({ ...files, ...ignored }, { to: "9" }), ["10", "9"]);
    assert.deepEqual(await migrate(files), names.slice(2));
    assert.deepEqual(await migrate({ ...files, "0.js": noting("0") }), ["0"]);
    assert.deepEqual(await migrate(files), []);
    assert.deepEqual(await log(), [...names, "0"]);
  });

  it("knows a migration without its extension, in any module format", async () => {
    const up = `(db) => db.insert("log", { name: "a" })`;
    assert.deepEqual(await migrate({ "a.ts": `export const up: unknown = ${up}` }), ["a"]);
    assert.deepEqual(await migrate({ "a.js": noting("a"), "b.mjs": `await 0; export default { up: ${up} }` }), ["b"]);
    await assert.rejects(migrate({ "c.js": "", "c.ts": "" }), {
      name: "ConfigError",
      message: /both the migration "c"/,
    });
  });

  it("finds a mistake in any file before it runs one", async () => {
    await assert.rejects(
      migrate({ "a.js": noting("a"), "b.js": "exports.upp = () => {}" }),
      /b\.js must export a function up/,
    );
    await assert.rejects(
      migrate({ "a.js": noting("a"), "b.js": "throw new Error('broken')" }),
      /b\.js could not be loaded: broken/,
    );
    await assert.rejects(migrate({ "add-slugs.js": noting("a") }, { to: "add-slug" }), /Did you mean "add-slugs"/);
    await assert.rejects(connect().migrate({ folder: "nowhere" }), /no folder of migrations/);
    await assert.rejects(
      connect().transaction(() => migrate({})),
      { name: "TransactionError" },
    );
    assert.deepEqual(await log(), []);
  });

  it("stops at one that failed, and names it, until it is retried", async () => {
    const files = { "a.js": noting("a", "throw new Error('out of gravy')"), "b.js": noting("b") };
    await assert.rejects(migrate(files), /"a" failed: out of gravy.*--retry/);
    await assert.rejects(migrate(files), { name: "ConflictError", message: /"a" failed \(out of gravy\)/ });
    await assert.rejects(migrate({ "b.js": noting("b") }, { retry: true }), /its file is missing/);
    assert.deepEqual(await migrate({ ...files, "a.js": noting("a") }, { retry: true }), ["a", "b"]);
    assert.deepEqual(await log(), ["a", "a", "b"]);
  });

  it("takes a failed transaction back with its record, even with a pool of one", async () => {
    test.configure({ pool: 1 });
    const inOne = (more) => ({ "a.js": `exports.transaction = true; ${noting("a", more)}` });
    await assert.rejects(migrate(inOne("throw new Error('no')")), /"a" failed: no\. Its transaction was taken back/);
    assert.deepEqual(await connect().pin(() => migrate(inOne(""))), ["a"]);
    assert.deepEqual(await log(), ["a"]);
  });

  it("keeps a tenant's records, lock and work in its own database", async () => {
    const folder = writeFiles(folderWith(), { "a.js": noting("a") });
    const tenant = connect().database(tenants.names[0]);
    assert.deepEqual(await tenant.migrate({ folder }), ["a"]);
    assert.deepEqual([await log(tenant), await log()], [["a"], []]);
    assert.deepEqual(await connect().withDatabase(tenant.name, () => connect().migrate({ folder })), []);
    assert.deepEqual(await connect().migrate({ folder }), ["a"]);
  });

  it("reads and writes the stored format", async () => {
    const at = new Date("2026-01-01");
    await test.native.collection("_migrations").insertMany([
      { _id: "a", direction: "up", order: 1, holder: "earlier", state: "applied", at },
      { _id: "b", direction: "up", order: 2, holder: "earlier", state: "running", at },
    ]);
    const files = { "a.js": noting("a"), "b.js": noting("b") };
    await assert.rejects(migrate(files), /"b" was cut off/);
    assert.deepEqual(await migrate(files, { retry: true }), ["b"]);
    const { holder, at: when, ...record } = await test.native.collection("_migrations").findOne({ _id: "b" });
    assert.deepEqual(record, { _id: "b", direction: "up", order: 3, state: "applied" });
    assert.ok(holder !== "earlier" && when > at);
  });
});
