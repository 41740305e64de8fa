import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { configure } from "../../lib";
import { configurationNamed } from "../../lib/config/registry";
import { ROOT, useSandbox } from "../support";
import { refusal, resolved, settingsOf } from "./helpers";

const SEVERAL = `{ development: { name: "dev" }, test: { name: "tst" }, production: { uri: "\${NEVER_SET}" } }`;

describe("configure", () => {
  const sandbox = useSandbox();

  it("takes a name and settings, an object, JSON text, a Buffer or a byte array", () => {
    configure("a", { name: "one" });
    configure({ b: { name: "two" } });
    configure(` { "c": { "name": "three" } }`);
    configure(Buffer.from(`{ "d": { "name": "four" } }`));
    configure(new TextEncoder().encode(`--{ "e": { "name": "five" } }`).subarray(2));
    assert.deepEqual(
      [..."abcde"].map((name) => settingsOf(name).name),
      ["one", "two", "three", "four", "five"],
    );
  });

  for (const [args, message] of [
    [[], /must map names to settings/],
    [[{}], /must map names to settings/],
    [[[{ name: "blog" }]], /must map names to settings/],
    [[{ name: "blog" }], /must map names to settings/],
    [[{ uri: "mongodb://db/blog" }], /must map names to settings/],
    [[{ test: "blog" }], /"test": its settings must be an object/],
    [["development"], /A string alone must be JSON/],
    [["config/databases.json"], /for a file, configure\.load\(path\)/],
    [["mongodb://db/blog", {}], /the first argument is a name/],
    [[{}, {}], /the first argument is a name/],
    [["development", "mongodb://db/blog"], /its settings must be an object/],
    [[" ", {}], /needs a name/],
  ]) {
    it(`refuses the arguments ${JSON.stringify(args)}`, () => void refusal(() => configure(...args), message));
  }

  it("neither changes its argument nor follows later changes to it", () => {
    const options = { host: ["a"], driver: { appName: "${NEVER_SET:-one}" } };
    configure("app", options);
    options.host.push("b");
    const { hosts, clientOptions } = settingsOf();
    assert.deepEqual([hosts, clientOptions.appName], [["a:27017"], "one"]);
    assert.deepEqual(options, { host: ["a", "b"], driver: { appName: "${NEVER_SET:-one}" } });
  });

  it("adds none of several configurations when one is wrong", () => {
    configure("kept", {});
    refusal(() => configure({ good: {}, bad: { prot: 1 } }), /"bad": unknown setting "prot"/);
    refusal(() => settingsOf("good"), /no configuration named "good"/);
  });

  it("treats __proto__ and constructor as names like any other", () => {
    configure(`{ "__proto__": { "name": "odd" } }`);
    assert.equal(settingsOf("__proto__").name, "odd");
    refusal(() => settingsOf("constructor"), /no configuration named "constructor"/);
    refusal(() => configure(`{ "a": { "__proto__": { "pool": 1 } } }`), /unknown setting "__proto__"/);
  });

  it("refuses settings that contain themselves", () => {
    const driver = {};
    driver.self = driver;
    refusal(() => configure("app", { driver }), /"driver" is nested more than 100 levels deep, or contains itself/);
  });

  describe("with a name that it knows", () => {
    it("keeps the configuration when the settings are equal", () => {
      configure("app", { host: ["a"], pool: 2 });
      const first = configurationNamed("app");
      configure("app", { pool: 2, host: ["a"], name: undefined });
      assert.equal(configurationNamed("app"), first);
    });

    it("replaces all of the settings when they differ", () => {
      resolved({ name: "old", pool: 2 });
      const { name, pool } = resolved({ name: "new" });
      assert.deepEqual([name, pool], ["new", 10]);
    });
  });

  describe("the default", () => {
    it("is the first one configured, while no other is chosen", () => {
      assert.equal(configure.default, undefined);
      configure(SEVERAL);
      assert.deepEqual([configure.default, settingsOf().name], ["development", "dev"]);
      configure.default = "test";
      assert.equal(settingsOf().name, "tst");
      configure.default = undefined;
      assert.equal(settingsOf().name, "dev");
    });

    it("may be chosen before it is configured", () => {
      configure.default = "test";
      configure(SEVERAL);
      assert.equal(settingsOf().name, "tst");
    });

    it("never falls back to another database", () => {
      configure(SEVERAL);
      configure.default = "staging";
      refusal(settingsOf, /"staging" \(the default, .*The known ones are "development", "test", "production"/);
    });

    it("must be a name", () => void refusal(() => (configure.default = {}), /must be the name of a configuration/));
  });

  describe("load", () => {
    it("reads config/databases.json, and takes the default from NODE_ENV", () => {
      sandbox.write({ "config/databases.json": SEVERAL });
      configure.load();
      assert.equal(settingsOf().name, "dev");
      process.env.NODE_ENV = "test ";
      configure.load();
      assert.equal(settingsOf().name, "tst");
      process.env.NODE_ENV = "staging";
      configure.load();
      refusal(settingsOf, /no configuration named "staging" \(the default, from configure\.default or NODE_ENV\)/);
    });

    it("ignores NODE_ENV for a file of one configuration, given as a path or a URL", () => {
      sandbox.write({ "a.json": `{ a: { name: "first" } }`, "b.json": `{ b: { name: "second" } }` });
      process.env.NODE_ENV = "production";
      configure.load("a.json");
      configure.load(pathToFileURL("b.json"));
      assert.deepEqual([settingsOf().name, settingsOf("b").name], ["first", "second"]);
    });

    it("says why it cannot read a file", () => {
      sandbox.write({ file: "" });
      refusal(() => configure.load(), /Cannot read .*databases\.json: there is no such file/);
      refusal(() => configure.load("."), /it is a folder/);
      refusal(() => configure.load("x".repeat(300)), /Cannot read .*ENAMETOOLONG/);
    });

    it("refuses contents or a URI in place of a path, without quoting them", () => {
      for (const given of [`{ a: { password: "hunter2" } }`, Buffer.from("{}"), "mongodb://ada:hunter2@db"]) {
        assert.doesNotMatch(
          refusal(() => configure.load(given), /takes a path/),
          /hunter2/,
        );
      }
    });

    it("reads the project's own sample", () => {
      for (const name of ["DB_HOST", "DB_PORT", "DB_POOL"]) delete process.env[name];
      sandbox.write({ ".env": "MONGODB_URI=mongodb://db/live" });
      configure.load(join(ROOT, "config/databases.json"));
      assert.deepEqual(
        ["development", "test", "production"].map(settingsOf).map(({ hosts, name, pool }) => [...hosts, name, pool]),
        [
          ["127.0.0.1:27017", "poutine-demo", 10],
          ["127.0.0.1:27017", "poutine-test", 5],
          ["db:27017", "live", 50],
        ],
      );
    });
  });

  describe("when it was never called", () => {
    it("config/databases.json comes first", () => {
      sandbox.write({ "config/databases.json": SEVERAL });
      Object.assign(process.env, { MONGODB_URI: "mongodb://db/other", NODE_ENV: "test" });
      assert.equal(settingsOf().name, "tst");
    });

    it("a default that was chosen beats NODE_ENV", () => {
      sandbox.write({ "config/databases.json": SEVERAL });
      process.env.NODE_ENV = "production";
      configure.default = "test";
      assert.equal(settingsOf().name, "tst");
    });

    it("MONGODB_URI comes next, from .env too", () => {
      sandbox.write({ ".env": "MONGODB_URI=mongodb://db/from-file" });
      assert.deepEqual([settingsOf().name, configure.default], ["from-file", "default"]);
    });

    it("the error says how to configure", () => {
      refusal(settingsOf, /No database is configured\. Call configure.* config\/databases\.json .* MONGODB_URI/);
    });
  });
});
