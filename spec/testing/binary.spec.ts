import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { chmodSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import { DryMongoBinary } from "mongodb-memory-server-core";
import { versionOf } from "../../lib/testing/mongod/version";
import { folderWith, ROOT, runScript } from "../support";

const FILE_NAME = process.platform === "win32" ? "mongod.exe" : "mongod";

/** A program that answers `--version` as that release does. */
const program = (release) => `#!/bin/sh\necho "db version v${release}"\n`;

function folderWithPrograms(files) {
  const folder = folderWith(files);
  for (const name of Object.keys(files)) chmodSync(join(folder, name), 0o755);
  return folder;
}

/** A folder whose `micromamba` makes a `mongod` and a `mongos` of the series asked for, which end with this exit code. */
const folderWithMicromamba = (exitCode) =>
  folderWithPrograms({
    micromamba: `#!/bin/sh
      PATH=/bin:/usr/bin
      mkdir -p "$5/bin" && echo "$@" > "$5/arguments"
      printf '#!/bin/sh\\necho db version v%s.1\\nexit ${exitCode}\\n' "\${9#mongodb=}" > "$5/bin/mongod"
      chmod +x "$5/bin/mongod" && cp "$5/bin/mongod" "$5/bin/mongos"`,
  });

describe("finding a mongod", () => {
  let chosen, onPath, cache, site;

  /** Stands in for MongoDB's download site. Under /open it has every release, and elsewhere none. */
  before(async () => {
    const archives = new Map();
    const archiveOf = (release) =>
      execFileSync("tar", ["-cz", "mongodb"], { cwd: folderWithPrograms({ "mongodb/bin/mongod": program(release) }) });
    site = createServer(({ url }, response) => {
      const [, release, checksum] = /^\/open\/.*-(\d+\.\d+\.\d+)\.tgz(\.md5)?$/.exec(url) ?? [];
      if (!release) return response.writeHead(404).end();
      if (!archives.has(release)) archives.set(release, archiveOf(release));
      const archive = archives.get(release);
      const body = checksum ? `${createHash("md5").update(archive).digest("hex")}  archive.tgz` : archive;
      response.writeHead(200, { "content-length": body.length }).end(body);
    });
    await once(site.listen(0, "127.0.0.1"), "listening");
    chosen = join(folderWith({ mine: "" }), "mine");
    onPath = folderWith({ [FILE_NAME]: "" });
    cache = folderWith({ [`poutine/mongodb-8.0/bin/${FILE_NAME}`]: "" });
  });
  after(() => site.close());

  const mirror = (path) => `http://127.0.0.1:${site.address().port}/${path}`;
  const inherited = Object.keys(process.env).filter((name) => /^MONGO(MS|D)_|proxy$/i.test(name));

  /** By default on a machine that has no MongoDB, no conda and no download. */
  async function search(env = {}, call = "findMongod()") {
    const XDG_CACHE_HOME = env.XDG_CACHE_HOME ?? folderWith();
    const { stdout, stderr } = await runScript(
      `import { findMongod, findMongos } from ${JSON.stringify(join(ROOT, "lib/testing/mongod/binary"))};
       console.log(await ${call}.catch((error) => error.message));`,
      {
        env: {
          ...Object.fromEntries(inherited.map((name) => [name, undefined])),
          ...{ PATH: folderWith(), HOME: folderWith(), INIT_CWD: undefined, XDG_CACHE_HOME },
          ...{ MONGOMS_DOWNLOAD_MIRROR: mirror("closed"), MONGOMS_USE_HTTP: "1", MONGOMS_DISTRO: "ubuntu-22.04" },
          ...env,
        },
      },
    );
    const folder = join(XDG_CACHE_HOME, "poutine");
    return { found: stdout.trim(), stderr, folder, saved: existsSync(folder) ? readdirSync(folder) : [] };
  }

  it("prefers MONGOD_BINARY, then the PATH, then the cache", async () => {
    const runs = await Promise.all(
      [{ MONGOD_BINARY: chosen, PATH: onPath }, { PATH: onPath }, {}].map((env) =>
        search({ XDG_CACHE_HOME: cache, ...env }),
      ),
    );
    assert.deepEqual(
      runs.map((run) => run.found),
      [chosen, join(onPath, FILE_NAME), join(cache, "poutine/mongodb-8.0/bin", FILE_NAME)],
    );
  });

  it("passes over the user's own when it is not the release asked for", async () => {
    const own = folderWithPrograms({ mine: program("8.0.1"), mongod: program("7.0.1") });
    const { found } = await search({ MONGOD_BINARY: join(own, "mine"), PATH: own }, `findMongod("7.0")`);
    assert.equal(found, join(own, "mongod"));
  });

  it("does not fall back when MONGOD_BINARY names no file", async () => {
    const { found } = await search({ MONGOD_BINARY: `${chosen}-missing`, PATH: onPath });
    assert.match(found, /MONGOD_BINARY is .*mine-missing, but there is no such file/);
  });

  it("announces a download, and after a failed one says how to get a server and caches nothing", async () => {
    const { found, stderr, saved } = await search();
    assert.match(stderr, /No mongod found\. Downloading one .* This happens once\./);
    assert.match(found, /There is no mongod to run\. Install MongoDB .* or set MONGOD_BINARY[^]*failed: [^]*404/);
    assert.deepEqual(saved, []);
  });

  it("installs one from conda-forge alone where there is a tool for that", async () => {
    const { found, folder, saved } = await search({ PATH: folderWithMicromamba(0) });
    const home = join(folder, "mongodb-8.0");
    assert.equal(found, join(home, "bin", FILE_NAME));
    assert.match(readFileSync(join(home, "arguments"), "utf8"), /--override-channels --channel conda-forge mongodb=/);
    assert.deepEqual(saved, ["mongodb-8.0"]);
  });

  it("keeps none that does not run, and tries the next source", async () => {
    const { found, saved } = await search({ PATH: folderWithMicromamba(1) });
    assert.match(found, /conda-forge with micromamba .* failed[^]*download site failed: [^]*404/);
    assert.deepEqual(saved, []);
  });

  describe("from MongoDB's site", () => {
    it("fetches the release that is asked for, and by default 8.0", async () => {
      const env = { MONGOMS_DOWNLOAD_MIRROR: mirror("open") };
      const runs = await Promise.all([search(env), search(env, `findMongod("7.0")`)]);
      assert.deepEqual(await Promise.all(runs.map(({ found }) => versionOf(found))), ["8.0", "7.0"]);
      assert.deepEqual(
        runs.map(({ saved }) => saved),
        [["mongodb-8.0"], ["mongodb-7.0"]],
      );
    });

    it("keeps no other release under that name", async () => {
      const MONGOMS_DOWNLOAD_URL = mirror("open/mongodb-linux-x86_64-ubuntu2204-7.0.3.tgz");
      const { found, saved } = await search({ MONGOMS_DOWNLOAD_URL });
      assert.match(found, /it gave MongoDB 7\.0, not 8\.0/);
      assert.deepEqual(saved, []);
    });

    it("runs MONGOMS_SYSTEM_BINARY where it is, and downloads if that is not the release asked for", async () => {
      const own = join(folderWithPrograms({ mongod: program("8.0.1") }), "mongod");
      const env = { MONGOMS_SYSTEM_BINARY: own, MONGOMS_DOWNLOAD_MIRROR: mirror("open") };
      const [any, other] = await Promise.all([search(env), search(env, `findMongod("7.0")`)]);
      assert.deepEqual([any.found, await versionOf(other.found)], [own, "7.0"]);
      assert.deepEqual(readdirSync(dirname(own)), ["mongod"]);
    });

    it("copies a binary from the cache of the package that downloads, and leaves it there", async () => {
      const options = await DryMongoBinary.generateOptions({ version: "8.0.4" });
      const name = join(".cache/mongodb-binaries", await DryMongoBinary.getBinaryName(options));
      const HOME = folderWithPrograms({ [name]: program("8.0.4") });
      const { found } = await search({ HOME, MONGOMS_VERSION: "8.0.4" });
      for (const path of [found, join(HOME, name)]) assert.equal(readFileSync(path, "utf8"), program("8.0.4"));
    });
  });

  describe("with the cache of an earlier Poutine", () => {
    const earlier = () => ({ XDG_CACHE_HOME: folderWithPrograms({ "poutine/mongodb/bin/mongod": program("6.0.16") }) });

    it("takes it for its own release, and for no other", async () => {
      const [same, other] = await Promise.all(["6.0", "8.0"].map((one) => search(earlier(), `findMongod("${one}")`)));
      assert.deepEqual([same.found, same.stderr], [join(same.folder, "mongodb/bin/mongod"), ""]);
      assert.match(other.found, /There is no mongod to run\. Install MongoDB 8\.0/);
    });

    it("downloads 8.0 if no release is asked for, and falls back on it, with a note, if that fails", async () => {
      const [online, offline] = await Promise.all([
        search({ ...earlier(), PATH: folderWithMicromamba(0) }),
        search(earlier()),
      ]);
      assert.equal(online.found, join(online.folder, "mongodb-8.0/bin/mongod"));
      assert.equal(offline.found, join(offline.folder, "mongodb/bin/mongod"));
      assert.match(offline.stderr, /MongoDB 8\.0 could not be downloaded, so this is 6\.0/);
    });
  });

  describe("for a cluster", () => {
    const alone = () => join(folderWithPrograms({ mongod: program("7.0.1"), mongos: program("6.0.1") }), "mongod");

    it("takes both programs from conda-forge, in the user's release, if the user's mongod has no mongos", async () => {
      const { found, folder, stderr } = await search(
        { MONGOD_BINARY: alone(), PATH: folderWithMicromamba(0) },
        "findMongos()",
      );
      assert.equal(found, join(folder, "mongodb-7.0/bin/mongos"));
      assert.match(stderr, /There is no mongos beside .*mongod, so the cluster needs another MongoDB 7\.0/);
    });

    it("leaves a cached mongod that has no mongos as it is", async () => {
      const XDG_CACHE_HOME = folderWithPrograms({ "poutine/mongodb-8.0/bin/mongod": program("8.0.1") });
      const { found, folder, saved } = await search({ XDG_CACHE_HOME, PATH: folderWithMicromamba(0) }, "findMongos()");
      assert.equal(found, join(folder, "mongodb-8.0-cluster/bin/mongos"));
      assert.deepEqual(saved, ["mongodb-8.0", "mongodb-8.0-cluster"]);
    });

    it("says how to get a mongos where there is no conda", async () => {
      const { found } = await search({ MONGOD_BINARY: alone() }, "findMongos()");
      assert.match(found, /needs mongos, and there is none beside .*mongod[^]*Install MongoDB 7\.0 with its mongos/);
    });
  });
});
