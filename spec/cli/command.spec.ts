import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { MongoClient } from "mongodb";
import { folderWith, freePort, ROOT, sharedStandalone, START_TIMEOUT, startFile, until, useDatabase } from "../support";

const MAIN = join(ROOT, "lib/cli/main.ts");

const MODELS = {
  "models/post.ts": `import { Model } from "poutine";
    export class Post extends Model.define("posts", { slug: { type: String, unique: true } }) {
      shout(): string { return String(this.slug).toUpperCase(); }
    }`,
  "models/nested/tag.cjs": `require("poutine").Model.define("tags", {});`,
  "models/post.test.ts": "throw new Error('A test is no model.');",
  "models/book.yml": "keys: { title: string }",
};

describe("the poutine command", function () {
  this.timeout(START_TIMEOUT);
  const test = useDatabase({ replicaSet: true });
  const start = (line, cwd = folderWith(), env = {}) =>
    startFile(MAIN, {
      args: line.split(" ").filter(Boolean),
      cwd,
      env: { MONGODB_URI: test.uri, NODE_ENV: undefined, ...env },
      timeout: START_TIMEOUT,
    });
  const run = (...args) => start(...args).finished;
  const json = async (line, cwd, env) => {
    const { code, stdout, stderr } = await run(`${line} --json`, cwd, env);
    assert.equal(code, 0, stderr);
    return JSON.parse(stdout);
  };

  it("has help, with no configuration", async () => {
    const [all, one] = await Promise.all(
      ["--help", "sync --help"].map((line) => run(line, undefined, { MONGODB_URI: undefined })),
    );
    assert.deepEqual([all.code, one.code], [0, 0]);
    assert.match(all.stdout, /check[^]*console[^]*sync[^]*migrate[^]*server/);
    assert.match(one.stdout, /--models PATH[^]*--dry-run/);
  });

  it("answers each mistake with a line or two that has the fix, and no stack or password", async () => {
    const unreachable = `mongodb://ada:curds@127.0.0.1:${await freePort()}/blog`;
    const cwd = folderWith({
      "config/databases.json": JSON.stringify({
        here: { uri: test.uri },
        away: { uri: unreachable, connectTimeout: 300 },
      }),
      "broken.ts": "export const a: = 1;",
      "leaky.js": `throw new Error("cannot reach ${unreachable}");`,
    });
    const MISTAKES = {
      chek: /Did you mean "check"/,
      "sync --dryrun": /no flag --dryrun\. Did you mean "--dry-run"/,
      "check --config": /needs a value/,
      "sync --drop=false": /takes no value/,
      sync: /--models PATH/,
      "sync --models nowhere": /no file or folder of models/,
      "sync --models broken.ts": /broken\.ts could not be loaded/,
      "sync --models leaky.js": /cannot reach mongodb:\/\/…@/,
      "check --config awya": /Did you mean "away"/,
      "check --config away": /127\.0\.0\.1/,
      migrate: /no folder of migrations/,
      "migrate new ../up": /letters, digits/,
      "server --port http": /takes a number/,
    };
    for (const [line, expected] of Object.entries(MISTAKES)) {
      const { code, stdout, stderr } = await run(line, cwd);
      assert.deepEqual([code, stdout], [1, ""], line);
      assert.match(stderr, expected);
      assert.ok(stderr.trim().split("\n").length <= 2, stderr);
      assert.doesNotMatch(stderr, /curds|^\s+at /m);
    }
  });

  it("checks what a server can do", async () => {
    const { version, roundTrip, hosts, ...rest } = await json("check");
    assert.deepEqual(rest, {
      configuration: "default",
      database: test.name,
      topology: "replica set",
      transactions: true,
      feeds: true,
    });
    assert.ok(/^\d+\.\d+/.test(version) && roundTrip > 0 && test.uri.includes(hosts[0]));
    const { stdout } = await run("check", undefined, { MONGODB_URI: (await sharedStandalone()).uri });
    assert.match(stdout, /Topology +standalone[^]*Transactions +no\..*--replSet[^]*Feeds +no\./);
  });

  it("syncs models in TypeScript, JavaScript and YAML, and checks that there is nothing to do", async () => {
    const cwd = folderWith(MODELS);
    const due = await run("sync --models models --check", cwd);
    assert.deepEqual([due.code, await test.native.listCollections().toArray()], [1, []]);
    assert.match(due.stdout, /posts: create the index slug_1/);
    assert.deepEqual(
      (await json("sync --models models/book.yml --dry-run", cwd)).steps.map(({ collection }) => collection),
      ["books"],
    );
    const { steps } = await json("sync --models models", cwd);
    assert.deepEqual([...new Set(steps.map(({ collection }) => collection))].sort(), ["books", "posts", "tags"]);
    assert.deepEqual(await run("sync --models models --check", cwd), {
      code: 0,
      signal: null,
      stdout: "Nothing to do.\n",
      stderr: "",
    });
  });

  it("drops an undeclared index, and adds a validator, each only with its flag", async () => {
    const cwd = folderWith(MODELS);
    const books = test.native.collection("books");
    await books.createIndex({ isbn: 1 });
    const after = async (flag) => {
      await json(`sync --models models/book.yml ${flag}`, cwd);
      const { validator } = await books.options();
      return { hasIndex: await books.indexExists("isbn_1"), hasValidator: validator !== undefined };
    };
    assert.deepEqual(await after(""), { hasIndex: true, hasValidator: false });
    assert.deepEqual(await after("--drop"), { hasIndex: false, hasValidator: false });
    assert.deepEqual(await after("--validators"), { hasIndex: false, hasValidator: true });
    await assert.rejects(books.insertOne({ title: 5 }), { code: 121 });
  });

  it("starts, runs, lists and undoes migrations", async () => {
    const cwd = folderWith({
      ...MODELS,
      "tsconfig.json": "{}",
      "migrations/b.ts": `import { Post } from "../models/post";
        export const up = (): unknown => Post.create({ slug: "b" });
        export const down = (): unknown => Post.remove({ slug: "b" });`,
    });
    const first = await run("migrate", cwd);
    assert.deepEqual([first.stdout, first.stderr], ["Applied b\n", "Running b…\n"]);
    const { path } = await json("migrate new add slugs", cwd);
    const [, name] = /^migrations\/(\d{14}-add-slugs)\.ts$/.exec(path);
    const states = async () => (await json("migrate status", cwd)).migrations.map(({ name, state }) => [name, state]);
    assert.deepEqual(await states(), [
      [name, "pending"],
      ["b", "applied"],
    ]);
    assert.deepEqual(await json("migrate up", cwd), { applied: [name] });

    // The one that was applied last, though it sorts first.
    assert.match((await run("migrate down", cwd)).stderr, new RegExp(`"${name}" exports no down`));
    await test.native.collection("_migrations").deleteOne({ _id: name });
    assert.deepEqual(await json("migrate down", cwd), { undone: ["b"] });
    assert.equal(await test.native.collection("posts").countDocuments(), 0);
    assert.match((await run("migrate status", cwd)).stdout, /^b +pending$/m);
  });

  it("runs a console's piped lines in order, and fails with the first that does", async () => {
    const { child, finished } = start("console --models models", folderWith(MODELS));
    child.stdin.end(
      `const post = await Post.create({\n slug: "fries" })\npost.shout()\nawait db.count("posts")\nBook.collection_name\nawait Post.create({ slgu: 1 })\n"not reached"\n`,
    );
    const { code, stdout, stderr } = await finished;
    assert.deepEqual([code, stdout], [1, "'FRIES'\n1\n'books'\n"]);
    assert.match(stderr, /slgu: is not a declared field/);
  });

  it("prints nested rows in full in a console", async () => {
    const model = `exports.Tree = class Tree extends require("poutine").Model.define("trees", { a: Object }) {};`;
    const { child, finished } = start("console --models models", folderWith({ "models/tree.cjs": model }));
    child.stdin.end(
      `void await Tree.create({ a: { b: [{ c: { d: ["leaf"] } }] } })\nawait Tree.all()\nawait db.collection("trees").all()\n`,
    );
    const { code, stdout, stderr } = await finished;
    assert.deepEqual([code, stdout.match(/'leaf'/g)?.length], [0, 2], stdout + stderr);
  });

  it("keeps a console's history, at a terminal", async () => {
    const HOME = folderWith({ "terminal.cjs": "process.stdin.isTTY = process.stdout.isTTY = true;" });
    const options = {
      args: ["console"],
      nodeArgs: ["--require", join(HOME, "terminal.cjs")],
      env: { HOME, MONGODB_URI: test.uri },
      cwd: HOME,
    };
    const { child, printed, finished } = startFile(MAIN, options);
    await printed(new RegExp(`${test.name}> `));
    child.stdin.write(`"rows: " + await db.count("posts")\r`);
    await printed(/rows: 0/);
    await until("the history is written", () =>
      readFileSync(join(HOME, ".poutine_history"), "utf8").includes("db.count"),
    );
    child.stdin.write("\x04");
    assert.equal((await finished).code, 0);
  });

  it("runs a server that keeps its data, even on another port, and stops on Ctrl-C", async () => {
    const cwd = folderWith();
    for (const expected of [1, 2]) {
      const port = await freePort();
      const { child, printed, finished } = start(`server --port ${port} --data rows`, cwd);
      const [uri] = await printed(/mongodb:\S+/);
      const client = await MongoClient.connect(uri);
      await client.db("blog").collection("posts").insertOne({});
      assert.equal(await client.db("blog").collection("posts").countDocuments(), expected);
      await client.close();
      if (expected === 1) assert.match((await run(`server --port ${port}`)).stderr, /already in use/);
      child.kill("SIGINT");
      assert.equal((await finished).code, 0);
    }
    assert.deepEqual(readdirSync(cwd), ["rows"]);
    assert.match((await run(`server --port ${await freePort()} --data .`, cwd)).stderr, /not MongoDB's/);
  });
});
