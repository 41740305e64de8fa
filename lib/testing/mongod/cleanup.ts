// Ends the servers and removes the folders of this process, however it ends.
import { type ChildProcess, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import type { Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";

const pids = new Set<number>();
const folders = new Set<string>();
let janitor: ChildProcess | undefined;

/** A new folder that is removed at exit, unless `removeFolder` did it before. */
export function temporaryFolder(prefix: string, parent = tmpdir()): string {
  const folder = mkdtempSync(join(parent, prefix));
  folders.add(folder);
  tellJanitor();
  return folder;
}

export function removeFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  folders.delete(folder);
  tellJanitor();
}

export function killAtExit(child: ChildProcess): void {
  const { pid } = child;
  if (pid === undefined) return;
  pids.add(pid);
  tellJanitor();
  child.once("exit", () => {
    pids.delete(pid);
    tellJanitor();
  });
}

function tellJanitor(): void {
  janitor ??= watchForExit();
  janitor.stdin?.write(`${JSON.stringify({ pids: [...pids], folders: [...folders] })}\n`);
}

function watchForExit(): ChildProcess {
  process.on("exit", cleanUp);
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.prependListener(signal, function onSignal() {
      // A program with a handler of its own still needs its server while it shuts down.
      if (process.listenerCount(signal) > 1) return;
      cleanUp();
      process.off(signal, onSignal).kill(process.pid, signal);
    });
  }
  // No handler runs after SIGKILL or an out-of-memory crash, so a second process stands by.
  const child = spawn(process.execPath, [join(__dirname, "janitor.cjs")], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
    windowsHide: true,
  });
  child.unref();
  // If the janitor is gone, the handlers above still cover every ordinary exit.
  (child.stdin as Socket).unref().on("error", () => {});
  return child;
}

function cleanUp(): void {
  for (const pid of pids) {
    try {
      process.kill(pid, "SIGKILL");
    } catch {
      // It has just ended by itself.
    }
  }
  pids.clear();
  for (const folder of folders) removeFolder(folder);
}
