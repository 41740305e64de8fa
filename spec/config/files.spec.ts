import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { configure } from "../../lib";
import { ROOT, useSandbox } from "../support";
import { refusal, resolved, settingsOf } from "./helpers";

const FILE = "config/databases.json";
const PASSWORD = "crème brûlée 密码 🧀";
const JSON_TEXT = `{
  "app": {
    "name": "café",
    "user": "zoé",
    "password": "${PASSWORD}",
    "port": "\${SPEC_PORT}",
    "driver": { "appName": "\${SPEC_APP}" }
  }
}
`;
const ENV_TEXT = `SPEC_APP="${PASSWORD}"\n# Réglages\nSPEC_PORT=27018\n`;

const utf16 = (text) => Buffer.from(text, "utf16le");
const crlf = (text) => text.replaceAll("\n", "\r\n");

const WAYS_TO_SAVE = {
  "UTF-8": (text) => text,
  "UTF-8 with a BOM": (text) => `\uFEFF${text}`,
  "UTF-8 with two BOMs": (text) => `\uFEFF\uFEFF${text}`,
  "UTF-16 LE with a BOM and CRLF": (text) => utf16(`\uFEFF${crlf(text)}`),
  "UTF-16 BE with a BOM": (text) => utf16(`\uFEFF${text}`).swap16(),
  "UTF-16 LE with no BOM": utf16,
  "UTF-16 BE with no BOM": (text) => utf16(text).swap16(),
  CRLF: crlf,
  "CRLF converted twice": (text) => crlf(crlf(text)),
  CR: (text) => text.replaceAll("\n", "\r"),
  "no last line end": (text) => text.trimEnd(),
  "stray spaces, tabs and blank lines": (text) => `\n ${text.replaceAll("\n", " \t\n\n  ").replaceAll("=", " = ")}`,
  "no-break spaces at line ends": (text) => text.replaceAll("\n", "\u00A0\n"),
};

function assertReadRight() {
  const { name, hosts, clientOptions } = settingsOf("app");
  assert.deepEqual(
    [name, hosts, clientOptions.auth, clientOptions.appName],
    ["café", ["127.0.0.1:27018"], { username: "zoé", password: PASSWORD }, PASSWORD],
  );
}

describe("configuration files", () => {
  const sandbox = useSandbox();

  function load(content) {
    sandbox.write({ [FILE]: content });
    configure.load();
  }

  describe("databases.json and .env give the same result however people save them", () => {
    for (const [way, save] of Object.entries(WAYS_TO_SAVE)) {
      it(way, () => {
        sandbox.write({ ".env": save(ENV_TEXT) });
        load(save(JSON_TEXT));
        assertReadRight();
        configure("app", {});
        configure(readFileSync(FILE));
        assertReadRight();
      });
    }
  });

  it("may have comments, unquoted keys, single quotes and trailing commas", () => {
    configure(`// Ours\n{ app: { name: 'blog', /* few */ pool: 2, host: ["a",], }, }`);
    assert.deepEqual([settingsOf().name, settingsOf().pool, settingsOf().hosts], ["blog", 2, ["a:27017"]]);
  });

  it("may be read into a string with its BOM", () => {
    configure(`\uFEFF{ app: { name: "blog" } }`);
    assert.equal(settingsOf().name, "blog");
  });

  it("include a .env.example that works once it is copied", () => {
    for (const name of ["DB_HOST", "DB_PORT", "DB_POOL"]) delete process.env[name];
    sandbox.write({ ".env": readFileSync(join(ROOT, ".env.example")) });
    const { hosts, pool } = resolved({ host: "${DB_HOST}", port: "${DB_PORT}", pool: "${DB_POOL}" });
    assert.deepEqual([hosts, pool], [["127.0.0.1:27017"], 50]);
  });

  for (const [what, content, message] of [
    ["a missing comma", `{\r\n  a: { password: "hunter2"\r\n    pool: 1 } }`, /line 3, column 5: .* missing comma/],
    ["a missing bracket", `{ a: { password: "hunter2" }`, /line 1, column 29: it ends too early/],
    ["an open quote", `{ a: { password: "hunter2 } }\n`, /line 1, column 30: the line ends inside a string/],
    ["typographic quotes", `{ a: { password: “hunter2” } }`, /line 1, column 18: a typographic quote/],
    ["a Markdown fence", "```json\n{ a: {} }\n```", /line 1, column 1: a backtick/],
    ["a # comment", "{\n  # ours\n}", /line 2, column 3: .* Start a comment with \/\//],
    ["a variable without quotes", "{ a: { port: ${PORT} } }", /line 1, column 14: a variable needs quotes/],
    ["an unknown setting", `{ a: { pasword: "hunter2" } }`, /unknown setting "pasword"\. Did you mean "password"/],
    ["a list", "[]", /must map names to settings/],
    ["no content", " \n", /is empty/],
    ["Windows-1252", Buffer.from(`{\n  a: { name: "café" }\n}`, "latin1"), /not valid UTF-8 at line 2/],
    ["UTF-16 cut short", utf16("\uFEFF{ a: {} }").subarray(0, -1), /looks like UTF-16, but is cut short/],
    ["UTF-16 added to UTF-8", Buffer.concat([Buffer.from(JSON_TEXT), utf16("// x")]), /holds NUL bytes/],
    ["more than 1 MB", `{ a: {} }`.padEnd(2 ** 20 + 1), /over the limit of 1 MB/],
    ["deep nesting", `{ a: { driver: ${"[".repeat(100_000)}${"]".repeat(100_000)} } }`, /more than 100 levels/],
  ]) {
    it(`with ${what} are refused by name, and not quoted`, () => {
      const shown = refusal(() => load(content), message);
      assert.match(shown, /config\/databases\.json/);
      assert.doesNotMatch(shown, /hunter2/);
    });
  }

  it("may have exactly 1 MB", () => {
    load(`{ a: {} }`.padEnd(2 ** 20));
    assert.equal(settingsOf().name, "a");
  });

  it("refuse a .env in a code page, whose password could only be guessed", () => {
    sandbox.write({ ".env": Buffer.from("A=1\nSPEC_PASS=crème", "latin1") });
    refusal(() => resolved({ user: "ada", password: "${SPEC_PASS}" }), /\.env is not valid UTF-8 at line 2/);
  });
});
