import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { MongoClient } from "mongodb";
import { findMongod } from "../../lib/testing/mongod";
import { command } from "../../lib/testing/mongod/command";
import { releasesFor } from "../../lib/testing/mongod/written-by";
import { folderWith, freePort, ROOT, START_TIMEOUT, startFile, startReplicaSet } from "../support";

const ROWS = Array.from({ length: 100 }, (_, _id) => ({ _id, title: `Post ${_id}` }));

async function start(flags: string[], env = {}) {
  const args = ["server", "--json", "--port", String(await freePort()), ...flags];
  return startFile(join(ROOT, "lib/cli/main.ts"), { args, env, cwd: folderWith(), timeout: START_TIMEOUT });
}

async function refusal(...flags: string[]) {
  const { code, stdout } = await (await start(flags)).finished;
  assert.equal(code, 1);
  return JSON.parse(stdout).error;
}

/** Runs the command while `work` uses its server, and then presses Ctrl-C. */
async function serving(flags: string[], work, env = {}) {
  const { child, printed, finished } = await start(flags, env);
  try {
    const result = JSON.parse((await printed(/.*\n/))[0]);
    assert.equal(result.error, undefined);
    await using client = await MongoClient.connect(result.uri);
    await work({ ...result, client, posts: client.db("blog").collection("posts") });
  } finally {
    child.kill("SIGINT");
    await finished;
  }
  assert.equal((await finished).code, 0);
}

const digestOf = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .reduce((hash, { parentPath, name }) => hash.update(readFileSync(join(parentPath, name))), createHash("md5"))
    .digest("hex");

describe("poutine server", function () {
  this.timeout(START_TIMEOUT);

  it("refuses a release, a count of shards or a folder that cannot be", async () => {
    const files = folderWith({ "cluster.json": "{" });
    assert.match(await refusal("--mongodb", "8"), /--mongodb takes a release series .* such as "7\.0"/);
    assert.match(await refusal("--shards", "0"), /--shards takes a number from 1 to 16/);
    assert.match(await refusal("--data", join(files, "cluster.json")), /is a file/);
    assert.match(await refusal("--data", files), /cluster\.json does not list the ports of a cluster/);
    assert.match(await refusal("--data", folderWith({ WiredTiger: "" })), /Name that release with --mongodb/);
  });

  describe("with a folder that an earlier Poutine wrote on 6.0", () => {
    let written, crashed;
    const copy = (source = written) => {
      const data = folderWith();
      cpSync(source, data, { recursive: true });
      return data;
    };
    const opensWhole = async ({ version, posts }) => {
      assert.match(version, /^6\.0\./);
      assert.deepEqual(await posts.find().sort({ _id: 1 }).toArray(), ROWS);
      assert.ok(await posts.indexExists("title_1"));
    };

    before(async () => {
      // All that the command did: a set of this name, and no file of its own but the log.
      const set = await startReplicaSet({ name: "poutine", data: (written = folderWith()), version: "6.0" });
      await using client = await MongoClient.connect(set.uri);
      await client.db("blog").collection("posts").insertMany(ROWS);
      await client.db("blog").collection("posts").createIndex({ title: 1 });
      await set.members[0].kill();
      crashed = copy();
      await set.members[0].restart();
      await set.primary();
      await set.stop();
      for (const folder of [written, crashed]) rmSync(join(folder, "mongod.log"));
    });

    it("opens it with 6.0 though the user's mongod is newer, even after a crash", async () => {
      await serving(["--data", copy(crashed)], opensWhole, { MONGOD_BINARY: await findMongod("8.0") });
    });

    it("opens it offline, with the mongod that the earlier Poutine cached", async () => {
      const XDG_CACHE_HOME = folderWith();
      mkdirSync(join(XDG_CACHE_HOME, "poutine"));
      symlinkSync(dirname(dirname(await findMongod("6.0"))), join(XDG_CACHE_HOME, "poutine/mongodb"));
      const offline = { PATH: folderWith(), MONGOD_BINARY: undefined, MONGOMS_RUNTIME_DOWNLOAD: "false" };
      await serving(["--data", copy()], opensWhole, { ...offline, XDG_CACHE_HOME });
    });

    it("refuses another release, or shards, and changes no byte", async () => {
      const digest = digestOf(written);
      const clash = await refusal("--data", written, "--mongodb", "8.0");
      assert.match(clash, /written by MongoDB 6\.0[^]*Leave --mongodb out[^]*mongodump .* mongorestore/);
      assert.match(await refusal("--data", written, "--shards", "2"), /holds a replica set, not a cluster/);
      assert.equal(digestOf(written), digest);
    });

    it("still knows it for 6.0 after 8.0 has refused it", async () => {
      const data = copy();
      await assert.rejects(startReplicaSet({ name: "poutine", data, version: "8.0" }), /mongod did not start/);
      assert.deepEqual(releasesFor(data), ["6.0"]);
    });

    it("follows an upgrade that the user makes in place", async () => {
      const data = copy();
      const set = await startReplicaSet({ name: "poutine", data, version: "7.0" });
      try {
        await command(set.members[0], { fsync: 1 });
        assert.deepEqual(releasesFor(data), ["6.0", "7.0"]);
        await command(set.members[0], { setFeatureCompatibilityVersion: "7.0", confirm: true });
      } finally {
        await set.stop();
      }
      assert.deepEqual(releasesFor(data), ["7.0"]);
    });
  });

  it("keeps a cluster, and opens it again on another port with the release that wrote it", async () => {
    const data = join(folderWith(), "rows");
    await serving(["--data", data, "--shards", "2", "--mongodb", "7.0"], async ({ client, posts }) => {
      await client.db("admin").command({ shardCollection: "blog.posts", key: { _id: "hashed" } });
      await posts.insertMany(ROWS);
      assert.match(await refusal("--data", data, "--shards", "2"), /needs port \d+ .* may be this cluster/);
    });
    for (const flags of [[], ["--shards", "3"]])
      assert.match(await refusal("--data", data, ...flags), /holds a cluster of 2 shards\. Give --shards 2/);
    assert.match(await refusal("--data", data, "--shards", "2", "--mongodb", "8.0"), /written by MongoDB 7\.0/);

    await serving(["--data", data, "--shards", "2"], async ({ version, shards, posts }) => {
      assert.deepEqual([version.slice(0, 4), shards], ["7.0.", 2]);
      assert.deepEqual(await posts.find().sort({ _id: 1 }).toArray(), ROWS);
      const parts = await posts.aggregate([{ $collStats: { count: {} } }]).toArray();
      assert.equal(parts.filter(({ count }) => count > 0).length, 2);
      await posts.insertOne({ title: "One more" });
    });
  });
});
