import assert from "node:assert/strict";
import { inspect } from "node:util";
import fc from "fast-check";
import { MongoClient } from "mongodb";
import { configure } from "../../lib";
import { useSandbox } from "../support";
import { refusal, resolved, settingsOf } from "./helpers";

/** How the driver reads the result. A client does no I/O until it is used. */
function driverOptions(options) {
  const { uri, clientOptions } = resolved(options);
  return new MongoClient(uri, clientOptions).options;
}

describe("settings", () => {
  useSandbox();

  it("have their defaults", () => {
    assert.deepEqual(resolved({}), {
      uri: "mongodb://127.0.0.1:27017/",
      clientOptions: {},
      hosts: ["127.0.0.1:27017"],
      authSource: undefined,
      name: "app",
      pool: 10,
      acquireTimeout: 30000,
      connectTimeout: 5000,
      maxWaiting: 100000,
      dedicated: false,
      defaultRole: undefined,
      batch: true,
    });
  });

  for (const [options, hosts] of [
    [{ host: "", port: "" }, ["127.0.0.1:27017"]],
    [{ host: null, port: null }, ["127.0.0.1:27017"]],
    [{ host: " db ", port: " 27018 " }, ["db:27018"]],
    [{ host: "db:27018", port: 1 }, ["db:27018"]],
    [{ host: "::1" }, ["[::1]:27017"]],
    [{ host: "[::1]:27018" }, ["[::1]:27018"]],
    [{ host: ["a", "b:2"], port: 1 }, ["a:1", "b:2"]],
    [{ host: "a, b:2," }, ["a:27017", "b:2"]],
    [{ host: "/run/mongo.sock" }, ["/run/mongo.sock"]],
    [{ uri: "mongodb://ada:secret@a,b:2/blog", host: "" }, ["a:27017", "b:2"]],
    [{ uri: "mongodb+srv://cluster.example.com/blog" }, ["cluster.example.com"]],
  ]) {
    it(`find the hosts of ${JSON.stringify(options)}`, () => assert.deepEqual(resolved(options).hosts, hosts));
  }

  it("take the database from name, then the URI, then the configuration's name", () => {
    assert.equal(resolved({ uri: "mongodb://db/blog", name: "shop" }).name, "shop");
    assert.equal(resolved({ uri: "mongodb://db/caf%C3%A9?tls=true" }).name, "café");
    assert.equal(resolved({ uri: "mongodb://db/?tlsCAFile=/etc/ca.pem" }).name, "app");
  });

  it("read numbers and booleans from strings", () => {
    const numbers = { pool: "3", acquireTimeout: "4", connectTimeout: " 5", maxWaiting: "6" };
    const got = resolved({ ...numbers, dedicated: "TRUE", batch: "false", defaultRole: "user" });
    assert.deepEqual(
      [got.pool, got.acquireTimeout, got.connectTimeout, got.maxWaiting, got.dedicated, got.batch, got.defaultRole],
      [3, 4, 5, 6, true, false, "user"],
    );
  });

  it("reach the driver", () => {
    const got = driverOptions({ replicaSet: "rs0", tls: "1", readPreference: "nearest", driver: { appName: "blog" } });
    assert.deepEqual([got.replicaSet, got.tls, got.readPreference.mode, got.appName], ["rs0", true, "nearest", "blog"]);
  });

  it("hand any user and password to the driver as typed", () => {
    const typed = fc.string({ unit: "grapheme", minLength: 1 }).filter((text) => !text.includes("${"));
    const property = fc.property(typed, typed, (user, password) => {
      const { credentials } = driverOptions({ user, password });
      assert.deepEqual([credentials.username, credentials.password], [user, password]);
    });
    fc.assert(property, { seed: 1, examples: [[" ada%40 ", "p@ss:w/rd#1%41 "]] });
  });

  it("check a login against the database, unless authSource, the URI or the mechanism says otherwise", () => {
    const login = { user: "ada", password: "secret", name: "shop" };
    assert.equal(resolved(login).authSource, "shop");
    assert.equal(resolved({ ...login, authSource: "admin" }).authSource, "admin");
    assert.equal(resolved({ ...login, uri: "mongodb://db/blog" }).authSource, "blog");
    assert.equal(resolved({ ...login, uri: "mongodb://db" }).authSource, "admin");
    assert.equal(resolved({ user: "CN=ada", driver: { authMechanism: "MONGODB-X509" } }).authSource, "$external");
  });

  for (const [options, message] of [
    [{ uri: "mongodb://db", host: "other" }, /"uri" already says where the server is/],
    [{ uri: "mongodb://db", port: 1 }, /"uri" already says where the server is/],
    [{ uri: "db:27017" }, /must start with mongodb:\/\//],
    [{ uri: "mongodb://db/50%" }, /stray "%"/],
    [{ uri: "mongodb://db/blog#x" }, /has a "#" after its host/],
    [{ uri: "mongodb://db/?colour=red" }, /the driver refuses .*unsupported/],
    [{ uri: "" }, /"uri" is empty/],
    [{ uri: null }, /"uri" is empty/],
    [{ name: " " }, /"name" is empty/],
    [{ name: null }, /"name" is empty/],
    [{ name: "my blog" }, /cannot hold the character " "/],
    [{ name: "blog.test" }, /cannot hold the character "\."/],
    [{ name: "é".repeat(32) }, /at most 63 bytes/],
    [{ host: "mongodb://db" }, /A connection string goes in "uri"/],
    [{ host: "db/?tls=false" }, /"host" must look like/],
    [{ host: 1 }, /"host" must be a string or a list/],
    [{ host: "db:70000" }, /the port in "host" must be from 1 to 65535/],
    [{ port: 65536 }, /"port" must be a whole number from 1 to 65535/],
    ...[0, -1, 1.5, NaN, "1,000", "ten", true, [5]].map((pool) => [{ pool }, /"pool" must be a whole number/]),
    [{ acquireTimeout: 2 ** 31 }, /"acquireTimeout" must be a whole number from 1 to 2147483647/],
    [{ tls: "maybe" }, /"tls" must be true or false/],
    [{ readPreference: "secondry" }, /Did you mean "secondary"\?/],
    [{ defaultRole: "root" }, /"defaultRole" must be one of all, user, owner, dev, admin, super, app\.$/],
    [{ user: "ada", password: 1234 }, /"password" must be a string/],
    [{ user: "ada", password: "" }, /"user" needs a "password"/],
    [{ password: "secret" }, /"password" needs a "user"/],
    [{ uri: "mongodb://ada:secret@db", user: "bob" }, /"uri" has a login already/],
    [{ driver: "tls=true" }, /"driver" must be an object/],
    [{ driver: { colour: "red" } }, /the driver refuses .*colour/],
    [{ tls: true, driver: { tls: false } }, /"driver\.tls" repeats a setting/],
  ]) {
    it(`refuse ${inspect(options)}`, () => {
      assert.match(
        refusal(() => resolved(options), message),
        /Configuration "app": /,
      );
    });
  }

  it("refuse an unknown one at once, and suggest the nearest", () => {
    const meant = { hots: "host", Password: "password", poolSize: "pool", database: "name", url: "uri", ssl: "tls" };
    for (const [typed, nearest] of Object.entries(meant)) {
      refusal(() => configure("app", { [typed]: 1 }), new RegExp(`setting "${typed}"\\. Did you mean "${nearest}"`));
    }
    refusal(() => configure("app", { remarks: 1 }), /"remarks"\. The settings are uri, host, port,/);
  });

  describe("keep a password out of the error", () => {
    const assertHidden = (work, message) => assert.doesNotMatch(refusal(work, message), /hunter|tail/);

    for (const character of "@:/?#%[") {
      it(`when it has a bare ${character} in a URI`, () => {
        assertHidden(() => resolved({ uri: `mongodb://ada:hunter${character}tail@db/blog` }), /percent-encoded/);
      });
    }

    it("when it is in the wrong place", () => {
      const uri = "mongodb://ada:hunter@db/blog";
      for (const setting of ["host", "port", "name", "tls", "readPreference"]) {
        assertHidden(() => resolved({ [setting]: uri }), /Configuration "app"/);
      }
      assertHidden(() => resolved({ uri: "mongodb://ada:hunter/blog" }), /the driver refuses/);
      assertHidden(() => configure(uri), /A string alone/);
      assertHidden(() => settingsOf(uri), /Expected the name of a configuration/);
      assertHidden(() => settingsOf({ uri }), /Expected the name of a configuration/);
    });
  });
});
