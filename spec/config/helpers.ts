import assert from "node:assert/strict";
import { inspect } from "node:util";
import { ConfigError, configure } from "../../lib";
import { configurationNamed } from "../../lib/config/registry";

export const settingsOf = (name?) => configurationNamed(name).settings();

/** The settings that these options end up as. Nothing connects. */
export function resolved(options) {
  configure("app", options);
  return settingsOf("app");
}

/** Expects a `ConfigError` with such a message, and gives all that a log would show of it. */
export function refusal(work, message) {
  let shown;
  assert.throws(work, (error: ConfigError) => {
    assert.ok(error instanceof ConfigError, error);
    assert.equal(error.code, "CONFIG");
    assert.match(error.message, message);
    shown = inspect(error, { depth: null, showHidden: true });
    return true;
  });
  return shown;
}
