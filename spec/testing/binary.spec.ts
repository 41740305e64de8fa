import assert from "node:assert/strict";
import { chmodSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { folderWith, ROOT, runScript } from "../support";

const FILE_NAME = process.platform === "win32" ? "mongod.exe" : "mongod";

/** A folder whose `micromamba` makes a `mongod` that ends with this exit code. */
function folderWithMicromamba(exitCode) {
  const script = `#!/bin/sh
    PATH=/bin:/usr/bin
    mkdir -p "$5/bin" && echo "$@" > "$5/arguments"
    printf '#!/bin/sh\\nexit ${exitCode}\\n' > "$5/bin/mongod" && chmod +x "$5/bin/mongod"`;
  const folder = folderWith({ micromamba: script });
  chmodSync(join(folder, "micromamba"), 0o755);
  return folder;
}

describe("finding a mongod", () => {
  let chosen, onPath, cache;

  before(() => {
    chosen = join(folderWith({ mine: "" }), "mine");
    onPath = folderWith({ [FILE_NAME]: "" });
    cache = folderWith({ [`poutine/mongodb-8.0/bin/${FILE_NAME}`]: "" });
  });

  // The library's own download is replaced, so that no spec can reach the internet.
  const search = (env) =>
    runScript(
      `import { MongoBinary } from "mongodb-memory-server-core";
       import { findMongod } from ${JSON.stringify(join(ROOT, "lib/testing/mongod/binary"))};
       MongoBinary.getPath = () => Promise.reject(new Error("offline"));
       console.log(await findMongod().catch((error) => error.message));`,
      { env: { MONGOD_BINARY: undefined, PATH: folderWith(), XDG_CACHE_HOME: cache, ...env } },
    );

  it("prefers MONGOD_BINARY, then the PATH, then the cache", async () => {
    const runs = await Promise.all([{ MONGOD_BINARY: chosen, PATH: onPath }, { PATH: onPath }, {}].map(search));
    assert.deepEqual(
      runs.map((run) => run.stdout.trim()),
      [chosen, join(onPath, FILE_NAME), join(cache, "poutine/mongodb-8.0/bin", FILE_NAME)],
    );
  });

  it("does not fall back when MONGOD_BINARY names no file", async () => {
    const { stdout } = await search({ MONGOD_BINARY: `${chosen}-missing`, PATH: onPath });
    assert.match(stdout, /MONGOD_BINARY is .*mine-missing, but there is no such file/);
  });

  it("announces a download, and after a failed one says how to get a server and caches nothing", async () => {
    const empty = folderWith();
    const { stdout, stderr } = await search({ XDG_CACHE_HOME: empty });
    assert.match(stderr, /No mongod found\. Downloading one .* This happens once\./);
    assert.match(stdout, /There is no mongod to run\. Install MongoDB .* or set MONGOD_BINARY[^]*failed: offline/);
    assert.deepEqual(readdirSync(join(empty, "poutine")), []);
  });

  it("installs one from conda-forge alone where there is a tool for that", async () => {
    const empty = folderWith();
    const { stdout } = await search({ XDG_CACHE_HOME: empty, PATH: folderWithMicromamba(0) });
    const home = join(empty, "poutine", "mongodb-8.0");
    assert.equal(stdout.trim(), join(home, "bin", FILE_NAME));
    assert.match(readFileSync(join(home, "arguments"), "utf8"), /--override-channels --channel conda-forge mongodb=/);
    assert.deepEqual(readdirSync(join(empty, "poutine")), ["mongodb-8.0"]);
  });

  it("keeps none that does not run, and tries the next source", async () => {
    const empty = folderWith();
    const { stdout } = await search({ XDG_CACHE_HOME: empty, PATH: folderWithMicromamba(1) });
    assert.match(stdout, /conda-forge with micromamba .* failed[^]*download site failed: offline/);
    assert.deepEqual(readdirSync(join(empty, "poutine")), []);
  });
});
