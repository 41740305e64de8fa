import assert from "node:assert/strict";
import { join } from "node:path";
import { connect, detached, Model, QueryError, withContext, withRole } from "../../lib";
import { runScript, useDatabase } from "../support";

describe("detached", () => {
  const test = useDatabase({ replicaSet: true });

  it("leaves the transaction, the database, the role and the context", async () => {
    const db = connect();
    const contexts = [];
    class Note extends Model.define("notes", { text: { type: String, write: "admin" } }) {}
    Note.before("save", (_, { context }) => void contexts.push(context.user));
    const write = () =>
      db.transaction(async () => {
        await detached(() => Note.create({ text: "kept" }));
        throw new Error("rolled back");
      });
    await assert.rejects(
      withRole("user", () => withContext({ user: "ada" }, () => db.withDatabase(`${db.name}_other`, write))),
      /rolled back/,
    );
    assert.equal(await db.count("notes", { text: "kept" }), 1);
    assert.deepEqual(contexts, [undefined]);
  });

  it("refuses what is no function", () => {
    assert.throws(() => detached(Promise.resolve()), QueryError);
  });

  it("keeps _jobs at home when poutine/jobs is first loaded inside withDatabase", async () => {
    const { stdout, stderr } = await runScript(`
      import { configure, connect, disconnect } from "poutine";
      configure("main", { uri: ${JSON.stringify(test.uri)} });
      connect()
        .withDatabase("elsewhere", () => require(${JSON.stringify(join(__dirname, "../../lib/jobs"))}).queue("mail").add(1))
        .then(() => disconnect());
    `);
    assert.equal(stdout + stderr, "");
    assert.equal(await connect().count("_jobs", { database: "elsewhere" }), 1);
  });
});
