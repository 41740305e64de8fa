import assert from "node:assert/strict";
import { connect, ObjectId } from "../../lib";
import { ambientRole, withRole } from "../../lib/behaviors/role";
import { useDatabase } from "../support";
import { MONITORED, sentCommands } from "./helpers";

describe("callers of different roles in one batch", () => {
  const test = useDatabase(MONITORED);
  const ROLES = ["admin", "user", undefined, "owner"] as const;
  const rows = () => connect().collection("rows");

  /** What each role's call gives, and the commands that they took together. */
  async function asEachRole(call: () => Promise<unknown>) {
    const sent = await sentCommands(connect());
    const results = await Promise.all(ROLES.map((role) => (role ? withRole(role, call) : call())));
    return [results, sent.map(({ commandName }) => commandName)];
  }

  it("each have a shared read shaped under their own role", async () => {
    const _id = new ObjectId();
    await test.native.collection("rows").insertOne({ _id, secret: "s" });
    rows().transform("load", (row) => (ambientRole() === "admin" || delete row.secret, row));
    rows().after("find", ([row]) => (row.role = ambientRole()));
    const expected = ROLES.map((role) => ({ _id, role, ...(role === "admin" && { secret: "s" }) }));
    assert.deepEqual(await asEachRole(() => rows().byId(_id)), [expected, ["find"]]);
  });

  it("each have a shared insert's hooks run under their own role", async () => {
    const heard = [];
    rows().before("insert", (row) => (row.role = String(ambientRole())));
    rows().after("insert", ({ role }) => heard.push([role, ambientRole()]));
    assert.deepEqual((await asEachRole(() => rows().insert({})))[1], ["insert"]);
    assert.deepEqual(
      heard,
      ROLES.map((role) => [String(role), role]),
    );
  });
});
