import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fillForum } from "../../examples/forum/rows";
import { type Visit, visits } from "../../examples/forum/traffic";
import { configure, connect, disconnect } from "../../lib";
import { convertModels } from "../../lib/cli/import";
import { loadFile } from "../../lib/cli/project";
import { folderWith, ROOT, START_TIMEOUT, useDatabase } from "../support";
import { writeFiles } from "../support/folder";
import { movedApps } from "./forum-steps";

const TWIN = join(ROOT, "examples/forum/mongoose");
const source = (name: string) => readFileSync(join(TWIN, name), "utf8").replaceAll("\r", "");
const relocated = (app: string) => app.replace(/"(\.\.\/[^"]+)"/g, (_, path) => JSON.stringify(join(TWIN, path)));

/** A copy of the twin's models on a Mongoose of its own, so that two copies can run in one process. */
async function project() {
  const own = `import { Mongoose } from "mongoose";
    export const mongoose = new Mongoose();
    const [model, Schema] = [mongoose.model.bind(mongoose), mongoose.Schema];`;
  const folder = folderWith({ "models.ts": source("models.ts").replace(/^import .*/, own) });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  const { mongoose } = await loadFile(join(folder, "models.ts"));
  const appOf = async (name: string, text: string) =>
    (await loadFile(join(writeFiles(folder, { [name]: relocated(text) }), name))).forum();
  return { folder, mongoose, appOf };
}

/** Without the ids and times of the rows that the requests made. */
async function answersOf(app, requests: Visit[]) {
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  const answers: string[] = [];
  try {
    for (const { method, path, token, body } of requests) {
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
      const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, { method, headers, body });
      assert.ok(response.ok, path);
      answers.push((await response.text()).replace(/"(?!\d0{7})[0-9a-f]{24}"|"(?!2024)\d{4}-[\d:.T-]+Z"/g, "new"));
    }
  } finally {
    server.close().closeAllConnections();
  }
  return answers;
}

describe("the forum's Mongoose twin", function () {
  this.timeout(2 * START_TIMEOUT);
  const test = useDatabase();

  it("gives the same answers after each model has moved to what import wrote", async () => {
    const [twin, moving] = [await project(), await project()];
    const twinsDb = test.native.client.db(`${test.name}-twin`);
    try {
      for (const [{ mongoose }, db] of [
        [twin, twinsDb],
        [moving, test.native],
      ] as const) {
        await fillForum(db);
        await mongoose.connect(test.uri, { dbName: db.databaseName });
        await Promise.all(mongoose.modelNames().map((name) => mongoose.model(name).init()));
      }
      const { files, notes } = convertModels(Object.values(moving.mongoose.models));
      const imported = await loadFile(join(writeFiles(join(moving.folder, "db"), files), "index.ts"));
      configure(test.name, { client: moving.mongoose.connection.getClient(), name: moving.mongoose.connection.name });
      assert.deepEqual([notes, await connect().sync(Object.values(imported), { dryRun: true })], [[], []]);

      const [unmoved, nextVisit] = [await twin.appOf("app.ts", source("app.ts")), visits(7)];
      const routeOf = ({ method, path }: Visit) => method + path.replace(/\?.*|[\da-f]{24}|\d+/g, "");
      for (const [model, app] of movedApps(source("app.ts"))) {
        const routes = [...new Map(Array.from({ length: 400 }, nextVisit).map((one) => [routeOf(one), one])).values()];
        assert.equal(routes.length, 7);
        // The second round reads what the first wrote, and repeats its vote.
        const requests = [...routes, ...routes];
        const moved = await moving.appOf(`${model}.ts`, app);
        assert.deepEqual(await answersOf(moved, requests), await answersOf(unmoved, requests), model);
      }
    } finally {
      await disconnect();
      await Promise.all([twin.mongoose.disconnect(), moving.mongoose.disconnect(), twinsDb.dropDatabase()]);
    }
  });
});
