import assert from "node:assert/strict";
import { MongoClient } from "mongodb";
import { configure } from "../../lib";
import { useSandbox } from "../support";
import { useWarnings } from "../support/warnings";
import { refusal, settingsOf } from "./helpers";

let count = 0;

/** Each under a new name, since a warning is given once. Nothing connects. */
function resolved(options) {
  configure(`pasted-${++count}`, options);
  return settingsOf(`pasted-${count}`);
}

describe("a reference inside a variable's value", () => {
  const sandbox = useSandbox();
  const warnings = useWarnings();

  for (const [uri, named] of [
    ["mongodb://${U}:${P}@${H}/shop", "${U}, ${P}, ${H}"],
    ["'mongodb://ada:hush@${H:-hush}:27017/shop'", "${H}"],
    ["mongodb://$DB_USER:hush@$DB_HOST/shop", "$DB_USER, $DB_HOST"],
    ["mongodb://ada:hush@db/shop_${STAGE}", "${STAGE}"],
  ]) {
    it(`is refused with its line, where it cannot work: ${uri}`, () => {
      sandbox.write({ ".env": `U=ada\nMONGODB_URI=${uri}\n` });
      const shown = refusal(() => settingsOf(), /is not expanded/);
      assert.ok(shown.includes(`.env, line 2: the value of MONGODB_URI has ${named}, but`), shown);
      assert.doesNotMatch(shown, /hush/);
    });
  }

  it("is one warning in a login, which could be meant", async () => {
    sandbox.write({ ".env": "MONGODB_URI=mongodb://ada:${SECRET}@db/shop" });
    assert.deepEqual(settingsOf().hosts, ["db:27017"]);
    const [warning, ...more] = await warnings();
    assert.match(warning, /^POUTINE_UNEXPANDED_REFERENCE: \.env, line 1: .* has \$\{SECRET\}/);
    assert.deepEqual(more, []);
  });

  it("is a warning in any other value, unless that is in single quotes or only has a $", async () => {
    sandbox.write({ ".env": "A=${OTHER}\nB='${OTHER}'\nC=pa$WORD\nUNUSED=${OTHER}" });
    const passwords = ["${A}", "${B}", "${C}"].map(
      (password) => resolved({ user: "ada", password }).clientOptions.auth.password,
    );
    assert.deepEqual(passwords, ["${OTHER}", "${OTHER}", "pa$WORD"]);
    assert.deepEqual(
      (await warnings()).map((warning) => /line \d: the value of \w+/.exec(warning)[0]),
      ["line 1: the value of A"],
    );
  });

  it("is refused in a URI from the environment", () => {
    process.env.MONGODB_URI = "mongodb://${H}/shop";
    refusal(() => settingsOf(), /In the environment: the value of MONGODB_URI has \$\{H\}/);
  });
});

describe("a pasted URI", () => {
  useSandbox();
  const warnings = useWarnings();

  for (const [options, message] of [
    [{ uri: "mongodb+srv://ada:<db_password>@c0.example.net/" }, /password in "uri" has the placeholder <db_password>/],
    [{ uri: "mongodb://<username>:hush@db/shop" }, /user in "uri" has the placeholder <username>/],
    [{ uri: "mongodb://ada:<hush>@db/shop" }, /password in "uri" has "<" and ">" around it/],
    [{ uri: "mongodb://db/<dbname>" }, /database in "uri" has the placeholder <dbname>/],
    [{ uri: "mongodb://db/shop?appName=<cluster-name>" }, /option in "uri" has the placeholder <cluster-name>/],
    [{ user: "ada", password: "<password>" }, /"password" has the placeholder <password>/],
    [{ uri: "mongodb://ada:hush@db/shop;" }, /"uri" ends with ";"/],
    [{ uri: "mongodb://db/shop?w=majority;" }, /"uri" ends with ";"/],
    [{ uri: "mongodb://db/shop?appName=a;w=1" }, /";" between options/],
    [{ name: "shop;" }, /"name" ends with ";"/],
  ] as const) {
    it(`gives one warning for ${JSON.stringify(options)}`, async () => {
      resolved(options);
      const [warning, ...more] = await warnings();
      assert.match(warning, /^POUTINE_PASTED_SETTING/);
      assert.match(warning, message);
      assert.doesNotMatch(warning, /hush/);
      assert.deepEqual(more, []);
    });
  }

  for (const [uri, message] of [
    ["mongodb://ada:hush@<cluster-url>/shop", /host in "uri" has the placeholder <cluster-url>/],
    ["mongodb://db/shop?retryWrites=true;", /ends with ";"/],
    ["mongodb://db:27017;", /ends with ";"/],
    ["mongodb://db/?w=1&useNewUrlParser=true&useUnifiedTopology=true", /useNewUrlParser.*Remove.*useUnifiedTopology/],
    ["mongodb://db/?poolSize=5", /poolSize.*Use the setting "pool"/],
    ["mongodb://db/?retryWrite=true", /unknown option retryWrite\. Did you mean "retryWrites"/],
    ["mongodb://db/?w=1&amp;appName=a", /"&amp;" before option 2/],
    ["mongodb://db/?tlsCertificateKeyFilePassword=a&hush=b", /unknown option at position 2/],
    ["mongodb://ada:12?hush=hush@db/shop", /unknown option at position 1.*percent-encoded/],
    ["mongodb://ada:hush?hush=hush@db/shop", /percent-encoded/],
  ] as const) {
    it(`is refused with the cause, and no secret: ${uri}`, () =>
      assert.doesNotMatch(
        refusal(() => resolved({ uri }), message),
        /hush/,
      ));
  }

  it("gives no warning for brackets and semicolons that are meant", async () => {
    resolved({ uri: "mongodb://ada:%3Cpassword%3E@db/shop" });
    resolved({ uri: "mongodb://ada:a<b>;c=d@db/shop" });
    resolved({ user: "ada", password: "<hush>;" });
    assert.deepEqual(await warnings(), []);
  });

  for (const options of [
    { uri: "mongodb://db:10255/shop?ssl=true&appName=@acct@", user: "acct", password: "hush" },
    { uri: "mongodb://acct:hush@db:10255/shop?ssl=true&appName=@acct@" },
    { uri: "mongodb://db:10255/shop?appName=@acct@&ssl=true" },
  ]) {
    it(`takes an @ in an option's value: ${JSON.stringify(options)}`, () => {
      const { uri, clientOptions, hosts, name } = resolved(options);
      const { appName, credentials } = new MongoClient(uri, clientOptions).options;
      assert.deepEqual([hosts, name, appName], [["db:10255"], "shop", "@acct@"]);
      assert.equal(credentials?.password, JSON.stringify(options).includes("hush") ? "hush" : undefined);
    });
  }
});
