import { ConfigError, invariantsOf, withRole } from "../../index";
import type { Command } from "../call";
import { openProject } from "../project";
import { placeOf, type Report, textOf } from "./finding";
import { missingIndexes, unindexedKeys } from "./indexes";
import { examine } from "./rows";

export const doctor: Command = {
  summary: "Look for invalid rows, keys that point at nothing, wrong counters, stale copies and missing indexes",
  flags: ["config", "models", "fix"],
  async run({ flags, output }) {
    if (flags.models === undefined)
      throw new ConfigError("doctor needs the models. Give their file or folder: poutine doctor --models PATH");
    const project = await openProject(flags);
    const [db, models] = [project.db, Object.values(project.models)];
    const report: Report = { findings: [], mended: [], unchecked: [] };

    // A relation's getter may name a field that the configuration's default role cannot read.
    await withRole("app", async () => {
      const invariants = invariantsOf(models);
      output.progress(`Checking the indexes of ${db.name}`);
      const missing = await missingIndexes(db, models);
      const unindexed = await unindexedKeys(
        invariants.flatMap(({ lookups }) => lookups),
        missing,
      );
      for (const invariant of invariants) {
        output.progress(`Checking ${placeOf(invariant)}`);
        await examine(invariant, !!flags.fix, report);
      }
      report.findings.push(...missing, ...unindexed);
    });
    output.result({ database: db.name, ...report }, textOf(report));
    if (report.findings.length > 0) process.exitCode = 1;
  },
};
