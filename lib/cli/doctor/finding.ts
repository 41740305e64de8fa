export interface Finding {
  readonly kind: "invalidRows" | "danglingKeys" | "wrongCounters" | "staleCopies" | "missingIndexes" | "unindexedKeys";
  readonly collection: string;
  /** The stored path of the key, counter or copy. */
  readonly path?: string;
  /** Of rows, or of indexes. */
  readonly count: number;
  /** The first few. An index has its name for an id. */
  readonly examples: readonly { readonly id: string; readonly problem: string }[];
  readonly remedy: string;
}

/** Rows that were mended, or that could not be judged. */
export type Note = Omit<Finding, "remedy">;

export interface Report {
  readonly findings: Finding[];
  readonly mended: Note[];
  readonly unchecked: Note[];
}

const NAMES: Record<Finding["kind"], readonly [one: string, many: string]> = {
  invalidRows: ["row breaks its model", "rows break their model"],
  danglingKeys: ["row has a key that points at nothing", "rows have a key that points at nothing"],
  wrongCounters: ["wrong counter", "wrong counters"],
  staleCopies: ["stale copy", "stale copies"],
  missingIndexes: ["missing index", "missing indexes"],
  unindexedKeys: ["relation key has no index", "relation keys have no index"],
};

export function textOf({ findings, mended, unchecked }: Report): string {
  const counted = ({ kind, count }: Note): string => `${count} ${NAMES[kind][count === 1 ? 0 : 1]}`;
  const total = findings.length === 1 ? "1 finding." : `${findings.length} findings.`;
  return [
    ...mended.map((note) => `${placeOf(note)}: mended ${counted(note)}`),
    ...unchecked.map((note) => listed(note, `${note.count} not checked, since the application's code threw`)),
    ...findings.map((finding) => `${listed(finding, counted(finding))}\n  Remedy: ${finding.remedy}`),
    findings.length > 0 ? total : `Nothing is wrong${unchecked.length > 0 ? " with the rest" : ""}.`,
  ].join("\n\n");
}

function listed(note: Note, title: string): string {
  const { count, examples } = note;
  const rest = count > examples.length ? [`  and ${count - examples.length} more`] : [];
  return [`${placeOf(note)}: ${title}`, ...examples.map(({ id, problem }) => `  ${id}: ${problem}`), ...rest].join(
    "\n",
  );
}

export function placeOf({ collection, path }: Pick<Finding, "collection" | "path">): string {
  return path ? `${collection}.${path}` : collection;
}
