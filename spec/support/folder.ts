import { mkdirSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { temporaryFolder } from "../../lib/testing/mongod/cleanup";

/** The top of the checkout. */
export const ROOT = join(__dirname, "..", "..");

export type Files = Record<string, string | Uint8Array>;

/** A new folder outside the checkout that holds these files. It is removed when the run ends. */
export function folderWith(files: Files = {}) {
  return writeFiles(realpathSync(temporaryFolder("poutine-spec-")), files);
}

export function writeFiles(folder: string, files: Files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
