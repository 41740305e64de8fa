import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";

export function executable(name: string): string {
  return process.platform === "win32" ? `${name}.exe` : name;
}

export function onPath(name: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => resolve(folder, name))
    .find(existsSync);
}

/** `home` is a folder of the cache. */
export function mongodIn(home: string): string {
  return join(home, "bin", executable("mongod"));
}
