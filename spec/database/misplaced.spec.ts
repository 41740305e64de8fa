import assert from "node:assert/strict";
import { connect, disconnect } from "../../lib";
import { useDatabase } from "../support";
import { rejectsQuery } from "./helpers";

describe("a misplaced argument", () => {
  useDatabase();

  it("does not run the work of a pin or transaction whose options came first", async () => {
    const db = connect();
    const work = () => db.insert("posts", {});
    await rejectsQuery(db.transaction({ timeout: 500 }, work), /The call is transaction\(fn, options\)/);
    await rejectsQuery(db.pin({ cache: true }, work), /The call is pin\(fn, options\)/);
    assert.throws(() => db.begin({ cache: true }, work), /begin\(fn, options\)/);
    assert.deepEqual([await db.count("posts"), db.stats().pinned], [0, 0]);
  });

  it("is refused where it would be ignored", async () => {
    const db = connect();
    for (const more of [{ pool: 5 }, () => {}])
      assert.throws(() => connect(undefined, more), { code: "CONFIG", message: /Settings go to configure/ });
    await rejectsQuery(
      db.pin(() => {}, {}, { cache: true }),
      /Too many arguments/,
    );
    await rejectsQuery(
      db.driver(() => {}, { timeout: 5 }),
      /Too many arguments/,
    );
    await rejectsQuery(disconnect({ timeout: 5 }, "test"), /Too many arguments/);
  });

  it("is refused where a query that was never run would be stored as {}", async () => {
    const db = connect();
    const users = db.collection("users");
    for (const author of [users.find("ada"), users, users.cursor(), db]) {
      await rejectsQuery(db.insert("posts", { author }), /"author" is a (Scope|Collection|Cursor|Database)/);
      await rejectsQuery(db.update("posts", {}, { $set: { author } }), /would send as \{\}/);
      await rejectsQuery(db.insert("posts", author), /The value is a/);
    }
    await rejectsQuery(db.insert("posts", { author: users.find("ada") }), /Run it first/);
    assert.equal(await db.count("posts"), 0);
  });
});
