import assert from "node:assert/strict";
import { configure } from "../../lib";
import { useSandbox } from "../support";
import { refusal, resolved, settingsOf } from "./helpers";

const passwordFrom = (password) => resolved({ user: "ada", password }).clientOptions.auth.password;

describe("variables in settings", () => {
  const sandbox = useSandbox();

  it("come from the environment, then .env, then the fallback, and leave process.env alone", () => {
    sandbox.write({ ".env": "SPEC_A=file\nSPEC_B=file" });
    process.env.SPEC_A = "env";
    const before = { ...process.env };
    assert.equal(passwordFrom("${SPEC_A} ${SPEC_B:-no} ${SPEC_C:-fall:-back}${SPEC_C:-}"), "env file fall:-back");
    assert.deepEqual({ ...process.env }, before);
  });

  it("use the fallback for an empty value too", () => {
    process.env.SPEC_A = "";
    assert.equal(passwordFrom("[${SPEC_A}] [${SPEC_A:-x}]"), "[] [x]");
  });

  it("work in lists, numbers, booleans and driver options", () => {
    Object.assign(process.env, { SPEC_A: "db", SPEC_N: "7", SPEC_OFF: "false" });
    const got = resolved({
      host: ["${SPEC_A}:${SPEC_N}"],
      pool: "${SPEC_N}",
      batch: "${SPEC_OFF}",
      driver: { appName: "${SPEC_A}" },
    });
    assert.deepEqual([got.hosts, got.pool, got.batch, got.clientOptions.appName], [["db:7"], 7, false, "db"]);
  });

  it("leave $${, other dollars and a variable's own contents as they are", () => {
    process.env.SPEC_A = "${SPEC_B}$&";
    assert.equal(passwordFrom("$${SPEC_A} $SPEC_A $$ ${SPEC_A}"), "${SPEC_A} $SPEC_A $$ ${SPEC_B}$&");
  });

  it("are read at first use, so a missing one stops only its own configuration", () => {
    configure({ development: {}, production: { name: "${SPEC_A}" } });
    assert.equal(settingsOf().name, "development");
    refusal(() => settingsOf("production"), /"production": "name" needs the variable SPEC_A\. Set it .* \.env/);
    process.env.SPEC_A = "first";
    assert.equal(settingsOf("production").name, "first");
    process.env.SPEC_A = "second";
    assert.equal(settingsOf("production").name, "first");
  });

  it("never select another database by being empty", () => {
    sandbox.write({ ".env": "SPEC_A=" });
    refusal(() => resolved({ uri: "${SPEC_A}" }), /"uri" is empty/);
    refusal(() => resolved({ name: "${SPEC_A}" }), /"name" is empty/);
  });

  it("are not found on a prototype", () => void refusal(() => passwordFrom("${toString}"), /variable toString/));

  it("refuse a broken reference", () => {
    for (const text of ["${", "${}", "${A", "${A-x}", "${ A }", "${A:-${B}}"]) {
      refusal(() => passwordFrom(text), /"password" has a "\$\{" that starts neither/);
    }
  });

  it("ignore a folder named .env", () => {
    sandbox.write({ ".env/pyvenv.cfg": "" });
    assert.equal(passwordFrom("${SPEC_A:-x}"), "x");
  });

  describe("with a # in .env", () => {
    let warnings, listeners;

    beforeEach(() => {
      warnings = [];
      listeners = process.listeners("warning");
      process.removeAllListeners("warning").on("warning", (warning) => warnings.push(warning));
    });

    afterEach(() => {
      process.removeAllListeners("warning");
      for (const listener of listeners) process.on("warning", listener);
    });

    async function read(text, password = "${DB_PASS}") {
      delete process.env.DB_PASS;
      sandbox.write({ ".env": text });
      const value = passwordFrom(password);
      await new Promise(setImmediate);
      return value;
    }

    for (const line of ["DB_PASS=blue#sky", "export DB_PASS = blue#sky\r\n"]) {
      it(`warn once, without the value, for ${JSON.stringify(line)}`, async () => {
        assert.equal(await read(line, "${DB_PASS}${DB_PASS}"), "blueblue");
        assert.deepEqual(
          warnings.map((warning) => warning.code),
          ["POUTINE_ENV_COMMENT"],
        );
        assert.match(warnings[0].message, /"#" starts a comment, so the value of DB_PASS ends there/);
        assert.doesNotMatch(warnings[0].message, /blue|sky/);
      });
    }

    for (const [text, value] of [
      [`DB_PASS="blue#sky"`, "blue#sky"],
      ["DB_PASS=blue # the old one", "blue"],
      ["UNUSED=blue#sky\nDB_PASS=red", "red"],
      ["DB_PASS=blue#sky\nDB_PASS=red", "red"],
    ]) {
      it(`stay silent for ${JSON.stringify(text)}`, async () => {
        assert.deepEqual([await read(text), warnings], [value, []]);
      });
    }
  });
});
