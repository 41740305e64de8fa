import assert from "node:assert/strict";
import { ConfigError, loadModels } from "../../../lib";
import { folderWith } from "../../support";

export const load = (files, options?) => loadModels(folderWith(files), options);

/** Asserts that the files are refused, with a message that has each of these parts. */
export function assertRefused(files, ...parts: string[]) {
  assert.throws(
    () => load(files),
    (error) => {
      assert.ok(error instanceof ConfigError, String(error));
      for (const part of parts) assert.ok(error.message.includes(part), `${error.message} lacks ${part}`);
      return true;
    },
  );
}
