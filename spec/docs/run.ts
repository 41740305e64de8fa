import { cpSync, existsSync } from "node:fs";
import { basename, join } from "node:path";
import { folderWith, ROOT, runScript } from "../support";
import { runnableSource, type Page } from "./page";

export const RUN_TIMEOUT = 120_000;

/** Runs the blocks of a page in a process of its own, with `uri` as the default configuration. */
export function runPage(page: Page, uri: string) {
  const cwd = folderWith();
  const models = join("config", "models");
  if (existsSync(join(ROOT, models))) cpSync(join(ROOT, models), join(cwd, models), { recursive: true });
  // No code is on a page's first line, so the prelude can take it without moving the rest.
  const prelude = `require(${JSON.stringify(join(__dirname, "prelude.ts"))});`;
  return runScript(`${prelude}${runnableSource(page)}\n;await require("poutine").disconnect();`, {
    cwd,
    name: `${basename(page.path)}.ts`,
    env: { MONGODB_URI: uri, NODE_ENV: undefined },
    timeout: RUN_TIMEOUT,
  });
}
