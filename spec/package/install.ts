// Packs and installs the package as a user would, in temporary folders. The checkout is only read.
import { execFile } from "node:child_process";
import { cpSync, readdirSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { devDependencies } from "../../package.json";
import { folderWith, ROOT } from "../support";

/** An install from git fetches the development dependencies, and builds. */
export const INSTALL_TIMEOUT = 600_000;

/** As variables, these also reach the install that npm runs inside a git dependency. */
export const QUICK_INSTALL = { npm_config_prefer_offline: "true", npm_config_audit: "false", npm_config_fund: "false" };

const NOT_IN_A_CLONE = new Set([".git", ".env", "node_modules", "dist", "coverage"]);

/** What `npm test` or a git hook sets to point at the checkout. Registry and cache settings stay. */
const OF_THE_CHECKOUT =
  /^(npm_(package|lifecycle)_.*|npm_config_local_prefix|GIT_(DIR|WORK_TREE|INDEX_FILE)|NODE_PATH)$/;

export const tool = (name: string) => join(ROOT, "node_modules", ".bin", name);

/** Gives a command's output, or fails with it. */
export async function run(cwd: string, [command, ...args]: string[], variables = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !OF_THE_CHECKOUT.test(name));
  // Node hands the coverage folder on to a child unless it is set to nothing.
  const env = { ...Object.fromEntries(inherited), NODE_V8_COVERAGE: "", ...variables };
  try {
    return (await promisify(execFile)(command, args, { cwd, env, timeout: INSTALL_TIMEOUT })).stdout;
  } catch (cause) {
    throw new Error(`${cause.message}\n${cause.stdout}`, { cause });
  }
}

function copyOfCheckout() {
  const folder = folderWith();
  cpSync(ROOT, folder, { recursive: true, filter: (path) => path === ROOT || !NOT_IN_A_CLONE.has(basename(path)) });
  return folder;
}

export async function tarball() {
  const [source, target] = [copyOfCheckout(), folderWith()];
  symlinkSync(join(ROOT, "node_modules"), join(source, "node_modules"), "junction");
  await run(source, ["npm", "pack", "--pack-destination", target]);
  return join(target, readdirSync(target)[0]);
}

export async function gitUrl() {
  const source = copyOfCheckout();
  const settings = ["user.name=spec", "user.email=spec@example.invalid", "commit.gpgSign=false"];
  const git = ["git", ...settings.flatMap((setting) => ["-c", setting])];
  await run(source, [...git, "init"]);
  await run(source, [...git, "add", "."]);
  await run(source, [...git, "commit", "--quiet", "--no-verify", "--message", "Copy"]);
  return `git+${pathToFileURL(source)}`;
}

/** A new project with the programs of consumer/, and Poutine installed from `origin`. */
export async function projectWith(origin: string) {
  const folder = folderWith({ "package.json": '{ "private": true }' });
  cpSync(join(__dirname, "consumer"), folder, { recursive: true });
  await run(folder, ["npm", "install", origin, `@types/node@${devDependencies["@types/node"]}`], QUICK_INSTALL);
  return folder;
}
