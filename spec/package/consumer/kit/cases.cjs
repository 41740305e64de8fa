// One test file's work. Each runner has two such files, which wait for each other, and so must run side by side.
const assert = require("node:assert/strict");
const { existsSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { setTimeout } = require("node:timers/promises");

async function meet(name, step) {
  const path = (one) => join(process.env.MEETING_PLACE, `${one}-${step}`);
  writeFileSync(path(name), "");
  while (!existsSync(path("a")) || !existsSync(path("b"))) await setTimeout(10);
}

module.exports = async function work(name, { connect, Model }, { rolledBack, startDatabase }) {
  const User = Model.define("users", { name: String, email: { type: String, unique: true } });
  const database = await startDatabase({ uri: process.env.TEST_MONGODB_URI });
  try {
    await connect().sync([User]);
    await User.create({ name, email: "the same in both" });
    await meet(name, "stored");
    if (name === "a") await database.reset();
    await meet(name, "reset");
    assert.equal((await rolledBack(() => User.create({ name: "gone" }))).name, "gone");
    assert.equal((await User.map("name")).join(), name === "a" ? "" : "b");
    writeFileSync(join(process.env.MEETING_PLACE, `${name}-uri`), database.uri);
  } finally {
    await database.stop();
  }
};
