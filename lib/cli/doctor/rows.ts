// The findings that are about rows.
import type { Breach, Invariant } from "../../index";
import type { Finding, Note, Report } from "./finding";

const EXAMPLES = 5;

const KINDS: Record<Invariant["kind"], readonly [Finding["kind"], remedy: string]> = {
  row: ["invalidRows", "Correct the rows in a migration, or change the model to allow them."],
  key: ["danglingKeys", "Clear the key or remove the rows. To keep it from happening again, declare dependsOn."],
  counter: ["wrongCounters", "Run poutine doctor with --fix, while writes are quiet."],
  copy: ["staleCopies", "Run poutine doctor with --fix, while writes are quiet."],
};

export async function examine(invariant: Invariant, fixes: boolean, report: Report): Promise<void> {
  let [broken, unchecked] = await tally(invariant);
  if (fixes && broken.count > 0 && invariant.mend) {
    const count = await invariant.mend();
    if (count > 0) report.mended.push({ ...broken, count });
    // A row that was written meanwhile is left alone.
    [broken, unchecked] = await tally(invariant);
  }
  if (broken.count > 0) report.findings.push({ ...broken, remedy: KINDS[invariant.kind][1] });
  if (unchecked.count > 0) report.unchecked.push(unchecked);
}

async function tally(invariant: Invariant): Promise<[broken: Note, unchecked: Note]> {
  const { kind, collection, path } = invariant;
  const [broken, unchecked] = [0, 1].map(() => ({
    kind: KINDS[kind][0],
    collection,
    ...(path && { path }),
    count: 0,
    examples: [] as Note["examples"][number][],
  }));
  for await (const breach of invariant.breaches()) {
    const note = breach.isUnchecked ? unchecked : broken;
    if (note.count++ < EXAMPLES) note.examples.push({ id: idOf(breach), problem: breach.problem });
  }
  return [broken, unchecked];
}

function idOf({ id }: Breach): string {
  if (typeof id !== "object" || id === null) return String(id);
  if (id instanceof Date) return id.toJSON();
  return "_bsontype" in id ? String(id) : JSON.stringify(id);
}
