import { ConfigError } from "../errors";
import type { Command } from "./call";
import { openProject } from "./project";

export const sync: Command = {
  summary: "Make collections, views and indexes match the models",
  flags: ["config", "models", "dry-run", "drop", "validators", "check"],
  async run({ flags, output }) {
    if (flags.models === undefined)
      throw new ConfigError("sync needs the models. Give their file or folder: poutine sync --models PATH");
    const { db, models } = await openProject(flags);
    const options = { drop: flags.drop, validators: flags.validators };
    const changes = !flags["dry-run"] && !flags.check;

    let steps = await db.sync(Object.values(models), { ...options, dryRun: true });
    if (changes && steps.length > 0) {
      output.progress(`Syncing ${db.name} in ${steps.length} ${steps.length === 1 ? "step" : "steps"}`);
      steps = await db.sync(Object.values(models), options);
    }
    const lines = steps.map(({ description }) => description);
    output.result(
      { database: db.name, changed: changes && steps.length > 0, steps },
      lines.join("\n") || "Nothing to do.",
    );
    if (changes || steps.length === 0) return;
    output.note(`Nothing was changed. To do this, run it without ${flags.check ? "--check" : "--dry-run"}.`);
    if (flags.check) process.exitCode = 1;
  },
};
