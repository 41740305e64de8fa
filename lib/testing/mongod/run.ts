import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { killAtExit } from "./cleanup";

/** Runs a program to its end, and returns its output. The error of a failed one holds what it printed. */
export async function run(program: string, args: string[], env: NodeJS.ProcessEnv = {}): Promise<string> {
  const running = promisify(execFile)(program, args, { env: { ...process.env, ...env } });
  killAtExit(running.child);
  return (await running).stdout;
}
