import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { join } from "node:path";
import { killAtExit } from "../../lib/testing/mongod/cleanup";
import { until } from "../../lib/testing/mongod/until";
import { folderWith, ROOT, type Files } from "./folder";

export interface RunOptions {
  /** Added to this process's environment. `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
  args?: string[];
  /** For example `["--max-old-space-size=64"]`. */
  nodeArgs?: string[];
  cwd?: string;
  /** After this many ms the child is killed and the run rejects. Default: 90000. */
  timeout?: number;
}

export interface ScriptOptions extends RunOptions {
  /** Put beside the script, in its working directory. */
  files?: Files;
  /** What stack traces call the source. Default: script.ts. */
  name?: string;
}

const load = createRequire(__filename);

/** Starts a file of the checkout in a child process, from the top of the checkout. */
export function startFile(
  path: string,
  { env, args = [], nodeArgs = [], cwd = ROOT, timeout = 90_000 }: RunOptions = {},
) {
  const child = spawn(process.execPath, [...nodeArgs, "--require", load.resolve("tsx/cjs"), path, ...args], {
    cwd,
    // Wherever the file is, "poutine" then means lib/, and other packages those of the checkout.
    env: {
      ...process.env,
      TSX_TSCONFIG_PATH: join(ROOT, "tsconfig.json"),
      NODE_PATH: join(ROOT, "node_modules"),
      ...env,
    },
  });
  killAtExit(child);
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output.stderr += text));

  async function finish() {
    try {
      const [code, signal] = await once(child, "close", { signal: AbortSignal.timeout(timeout) });
      return { code: code as number | null, signal: signal as NodeJS.Signals | null, ...output };
    } catch (cause) {
      child.kill("SIGKILL");
      throw new Error(`${path} did not exit within ${timeout} ms.\n${output.stdout}${output.stderr}`, { cause });
    }
  }

  const printed = (pattern: RegExp) => until(`${path} prints ${pattern}`, () => pattern.exec(output.stdout), timeout);
  return { child, printed, finished: finish() };
}

/** Starts TypeScript source, which may import "poutine" and use top-level `await`, in a folder of its own. */
export function startScript(source: string, { files, name = "script.ts", ...options }: ScriptOptions = {}) {
  const folder = folderWith({ ...files, "script.js": toCommonJs(source, name) });
  return startFile(join(folder, "script.js"), { cwd: folder, ...options });
}

export const runFile = (path: string, options?: RunOptions) => startFile(path, options).finished;
export const runScript = (source: string, options?: ScriptOptions) => startScript(source, options).finished;

function toCommonJs(source: string, fileName: string) {
  const ts = load("typescript") as typeof import("typescript");
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2023, inlineSourceMap: true };
  const { outputText } = ts.transpileModule(`${source}\nexport {};`, { compilerOptions, fileName });
  // The exit code says "unfinished" until the end, or a promise that never settles would pass for success.
  return `process.exitCode = 13; (async () => {${outputText}\n})().then(() => {
    if (process.exitCode === 13) process.exitCode = 0;
  });`;
}
