// The findings that are about indexes.
import groupBy from "lodash/groupBy";
import uniqBy from "lodash/uniqBy";
import {
  ConfigError,
  connect,
  type Database,
  type Document,
  type LoadedModel,
  type Lookup,
  type SyncAction,
} from "../../index";
import type { Finding } from "./finding";

const NO_COLLECTION = 26;

export async function missingIndexes(db: Database, models: readonly LoadedModel[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  // One at a time, since `sync` plans nothing once it refuses something.
  for (const [collection, some] of Object.entries(groupBy(models, "collection_name"))) {
    const plan = (drop: boolean): Promise<SyncAction[] | ConfigError> =>
      db.sync(some, { dryRun: true, drop }).catch((error: unknown) => {
        if (error instanceof ConfigError) return error;
        throw error;
      });
    const gentle = await plan(false);
    const steps = Array.isArray(gentle) ? gentle : await plan(true);
    const examples = Array.isArray(steps)
      ? steps.flatMap(({ action, index, description }) =>
          action === "createIndex" && index
            ? [{ id: index, problem: `sync would ${description.slice(description.indexOf(": ") + 2)}` }]
            : [],
        )
      : [{ id: collection, problem: steps.message }];
    const remedy = Array.isArray(gentle)
      ? "Run poutine sync."
      : Array.isArray(steps)
        ? "What is there differs from the model. Read poutine sync --drop --dry-run, and then run it without --dry-run."
        : "Settle what sync refuses, and then run poutine sync.";
    if (examples.length > 0)
      findings.push({ kind: "missingIndexes", collection, count: examples.length, examples, remedy });
  }
  return findings;
}

/** A key whose index is among the `missing` ones is not reported again. */
export async function unindexedKeys(lookups: readonly Lookup[], missing: readonly Finding[]): Promise<Finding[]> {
  const unserved: Lookup[] = [];
  for (const some of Object.values(groupBy(lookups, (one) => `${one.configuration ?? ""}\0${one.collection}`))) {
    const indexes = await indexesOf(some[0]);
    const names = missing.flatMap(({ collection, examples }) =>
      collection === some[0].collection ? examples.map(({ id }) => id) : [],
    );
    unserved.push(
      ...some.filter(
        (one) => !indexes.some((index) => serves(index, one)) && !names.some((name) => isNamedFor(name, one)),
      ),
    );
  }
  return uniqBy(unserved, ({ collection, path }) => `${collection}\0${path}`).map(({ collection, path }) => ({
    kind: "unindexedKeys",
    collection,
    path,
    count: 1,
    examples: [{ id: `${path}_1`, problem: "each lookup of related rows scans without it" }],
    remedy: "Declare the field with index: true, and run poutine sync.",
  }));
}

function indexesOf({ configuration, collection }: Lookup): Promise<Document[]> {
  return connect(configuration).driver((native) =>
    native
      .collection(collection)
      .listIndexes()
      .toArray()
      .catch((error: Document) => {
        if (Number(error.code) === NO_COLLECTION) return [];
        throw error;
      }),
  );
}

function serves({ key, hidden }: Document, { path, beside }: Lookup): boolean {
  const [first = "", kind] = Object.entries(key).find(([name]) => name === path || !beside.includes(name)) ?? [];
  const isCovered = first === path || (first.endsWith("$**") && `${path}.`.startsWith(first.slice(0, -3)));
  return !hidden && isCovered && (typeof kind !== "string" || kind === "hashed");
}

/** An index's usual name is its keys, each with its direction. */
function isNamedFor(name: string, lookup: Lookup): boolean {
  const keys = name.split(/_(?:-?1|hashed)(?:_|$)/).map((path) => [path, 1]);
  return serves({ key: Object.fromEntries(keys) }, lookup);
}
