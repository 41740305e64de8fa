import assert from "node:assert/strict";
import { configure } from "../../lib";
import { useSandbox } from "../support";
import { useWarnings } from "../support/warnings";
import { refusal, resolved, settingsOf } from "./helpers";

describe("a slip that would lead to another database", () => {
  const sandbox = useSandbox();
  const warnings = useWarnings();

  describe("in .env", () => {
    function read(line: string) {
      sandbox.write({ ".env": `# A\u200b comment\nUNUSED=“hush\n${line}\nNEXT="x"\n` });
      return resolved({ user: "ada", password: "${SPEC_VALUE:-fallback}" }).clientOptions.auth.password;
    }

    for (const [line, cause] of [
      ["SPEC_VALUE=“hush”", /typographic quote/],
      ["export SPEC_VALUE = ‘hush'", /typographic quote/],
      ['SPEC_VALUE="hush', /does not end with the same one/],
      ['SPEC_VALUE="hush”', /does not end with the same one/],
      ["SPEC_VALUE='hush#1", /does not end with the same one/],
      ['SPEC_VALUE="hush" now', /does not end with the same one/],
      ["SPEC_VALUE=hush\u200b", /invisible character \(U\+200B\)/],
      ['SPEC_VALUE="hu\u00adsh"', /invisible character \(U\+00AD\)/],
      ["SPEC_VALUE\u2060=hush", /invisible character \(U\+2060\)/],
    ] as const) {
      it(`is refused with its line, and without the value: ${JSON.stringify(line)}`, () => {
        const shown = refusal(() => read(line), cause);
        assert.match(shown, /\.env, line 3: .*SPEC_VALUE/);
        assert.doesNotMatch(shown, /hush/);
      });
    }

    for (const [written, value] of [
      [`'"hush'`, '"hush'],
      ['"“hush”"', "“hush”"],
      ["l'été", "l'été"],
      ['"a\nb" # two lines\u200b', "a\nb"],
      ["👩\u200d🔧", "👩\u200d🔧"],
      ['""', "fallback"],
    ]) {
      it(`is not seen in ${JSON.stringify(written)}`, () => assert.equal(read(`SPEC_VALUE=${written}`), value));
    }
  });

  describe("in JSON", () => {
    it("is a warning with both lines for a key that is there twice, in any spelling and at any depth", async () => {
      const text = `{\n"app": { "name": "a" },\n/* app:\n */ 'app': {\nname: "b",\n"n\\u0061me" // c\n: "c" } }`;
      sandbox.write({ "config/databases.json": text });
      configure.load();
      assert.equal(settingsOf("app").name, "c");
      assert.deepEqual(await warnings(), [
        'POUTINE_REPEATED_KEY: config/databases.json, line 4: "app" replaces the one on line 2. Keep one.',
        'POUTINE_REPEATED_KEY: config/databases.json, line 6: "name" replaces the one on line 5. Keep one.',
      ]);
    });

    it("is not seen in other objects, strings or comments", async () => {
      configure(`{ a: { name: "a", password: "}, a: \\" {", host: ["x:1", 'x:1'] }, // a: {\n b: { name: "a" } }`);
      assert.deepEqual(await warnings(), []);
    });

    it("is a warning for an invisible character in a database's name", async () => {
      resolved({ name: "shop\u200b" });
      assert.match(String(await warnings()), /^POUTINE_INVISIBLE_CHARACTER: .*U\+200B/);
    });
  });

  describe("in code", () => {
    for (const [setting, used] of [
      ["uri", "127.0.0.1"],
      ["host", "127.0.0.1"],
      ["name", 'the database "app"'],
    ]) {
      it(`is a warning for an undefined ${setting}`, async () => {
        const { hosts, name } = resolved({ [setting]: undefined });
        assert.deepEqual([hosts, name], [["127.0.0.1:27017"], "app"]);
        const [warning, ...more] = await warnings();
        assert.ok(warning.includes(`"${setting}" is undefined, so it uses ${used}.`), warning);
        assert.deepEqual(more, []);
      });
    }

    it("is not seen where another setting says it, or none was given", async () => {
      configure({
        a: { uri: undefined, host: "db" },
        b: { uri: "mongodb://db/shop", host: undefined, name: undefined },
        c: { pool: undefined },
      });
      assert.deepEqual(await warnings(), []);
    });
  });
});
