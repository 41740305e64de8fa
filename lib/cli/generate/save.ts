// Puts the written models on the disk, and reports on them.

import { lstatSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { ConfigError } from "../../errors";
import type { Call } from "../call";
import { printable } from "./layout";
import type { Generated } from "./write-models";

export function outFolder({ flags }: Call, usage: string): string {
  if (flags.out === undefined) throw new ConfigError(`Give the folder to write the models in: poutine ${usage}`);
  const folder = resolve(flags.out);
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false)
    throw new ConfigError(`${folder} is a file. Give --out a folder.`);
  return folder;
}

/** Writes every file or none, unless the disk fails. */
export function saveModels({ files, models, notes }: Generated, folder: string, { flags, output }: Call): void {
  const names = Object.keys(files);
  const existing = names.filter((name) => lstatSync(join(folder, name), { throwIfNoEntry: false }));
  if (existing.length > 0 && !flags.force)
    throw new ConfigError(
      `${folder} already has ${existing.join(", ")}, so nothing was written. Pass --force to overwrite, or choose another --out.`,
    );
  mkdirSync(folder, { recursive: true });
  for (const name of names) writeFileSync(join(folder, name), files[name], { flag: flags.force ? "w" : "wx" });

  const wrote = `Wrote ${models.length} ${models.length === 1 ? "model" : "models"} to ${folder}: ${models.join(", ")}.`;
  const lines = notes.map(({ where, note }) => printable(`  ${where}: ${note}`));
  const rest = lines.length > 0 ? ["", `To review (${lines.length}):`, ...lines] : [];
  output.result({ folder, files: names, models, notes }, [wrote, ...rest].join("\n"));
}
