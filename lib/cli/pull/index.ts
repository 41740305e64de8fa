import type { Db, Document } from "mongodb";
import { ConfigError } from "../../errors";
import type { Command } from "../call";
import { quoted } from "../generate/literals";
import { outFolder, saveModels } from "../generate/save";
import { type Generated, type Note, writeModels } from "../generate/write-models";
import { openProject } from "../project";
import { type Pulled, pullCollection } from "./collection";
import { findRelations } from "./relations";

const DEFAULT_SAMPLE = 1000;

export const pull: Command = {
  summary: "Write models for a database's collections, from a sample of their rows",
  flags: ["config", "out", "sample", "force"],
  async run(call) {
    const folder = outFolder(call, "pull --out DIR");
    const { sample = String(DEFAULT_SAMPLE) } = call.flags;
    if (!/^[1-9]\d{0,8}$/.test(sample))
      throw new ConfigError(`--sample takes a number of rows from 1, such as 5000, but got "${sample}".`);
    const { db } = await openProject(call.flags);
    saveModels(await db.driver((native) => pullModels(native, Number(sample), call.output.progress)), folder, call);
  },
};

/** Reads up to `size` rows of each collection, and returns the files' text. It writes nothing anywhere. */
export async function pullModels(db: Db, size: number, progress?: (what: string) => void): Promise<Generated> {
  const listed: Document[] = await db.listCollections({}, { nameOnly: false }).toArray();
  const names = listed.map(({ name }) => name);
  const isCluster = (await db.command({ hello: 1 })).msg === "isdbgrid";
  const skipped: Note[] = [];
  const all: Pulled[] = [];
  for (const info of listed.toSorted((one, other) => (one.name < other.name ? -1 : 1))) {
    if (info.name.startsWith("system.")) continue;
    const note = whySkipped(info.name, names);
    if (note) skipped.push({ where: quoted(info.name), note });
    else {
      progress?.(`Sampling ${quoted(info.name)}`);
      all.push(await pullCollection(db, info, size, isCluster));
    }
  }
  if (all.length === 0)
    throw new ConfigError(
      `The database "${db.databaseName}" has no collection to write a model for. Check its name with: poutine check`,
    );
  progress?.("Looking for relations");
  for (const source of all) await findRelations(db, source, all);
  const generated = writeModels(all.map(({ model }) => model));
  return { ...generated, notes: [...generated.notes, ...skipped] };
}

function whySkipped(name: string, names: readonly string[]): string | undefined {
  if (name === "_migrations") return "Has no model, since it is the record of migrations.";
  if (name === "_jobs") return "Has no model, since it holds the jobs of poutine/jobs.";
  if (name.startsWith("enxcol_.")) return "Has no model, since it belongs to Queryable Encryption.";
  if (name.endsWith(".vermongo") && names.includes(name.replace(/\.vermongo$/, "")))
    return "Has no model, since it is an archive. To go on keeping history, give its collection's model versioned: true.";
  return /[$\0]|^\.|\.$|\.\./.test(name) ? "Has no model, since the driver refuses its name." : undefined;
}
