// The parts of the specs that `SPEC_PART` names. Each lists its files, and may leave out some titles.

const within = (folder, names) => names.map((name) => `spec/${folder}/${name}.spec.ts`);

/** For everyday work: the core of each layer, with no child process, compiler or server of its own. */
const fast = {
  files: [
    ...within("database", ["reading", "updating", "inserting", "bulk", "selectors", "deriving", "pipelines"]),
    ...within("behaviors", ["hooks", "history", "timestamps", "stored-format", "soft-delete/routes"]),
    ...within("model", ["fields", "field-types", "casting", "declaring", "saving", "saving-values", "array-edits"]),
    ...within("model", ["validation-routes", "validation-rules", "variants", "embedded", "lock", "sync"]),
    ...within("model/relations", ["relations", "include", "counters", "copies", "dependants/removing"]),
    ...within("model/access", ["reading", "writing"]),
    ...within("pool", ["pin", "transaction"]),
    "spec/query",
    "spec/values",
  ],
};

/** What leans on the server's commands, plans, errors and limits, which differ between its releases. */
const servers = {
  files: [
    ...within("cluster", ["orphans", "outcomes", "shard-keys", "sync"]),
    ...within("database", ["updating", "inserting", "bulk", "paging", "pipelines", "searching", "first-stages"]),
    ...within("database", ["errors", "aggregating", "batching-inserts", "batching-lookups", "batching-reads"]),
    ...within("behaviors", ["history", "routes", "stored-format", "feed-filtering", "soft-delete/routes"]),
    ...within("model", [
      "sync",
      "sync-changes",
      "sync-validators",
      "special-collections",
      "collection-limits",
      "array-parts",
    ]),
    ...within("model", ["saving", "batched-saves", "stored-types", "validation-upserts", "validation-unique"]),
    ...within("model/relations", ["counters", "copies", "where-has"]),
    ...within("outcomes", ["retries", "reads-in-writes", "transactions"]),
    ...within("database", ["batching-lists", "batching-writes"]),
    ...within("pool", ["transaction", "transaction-sharing", "neighbours"]),
  ],
};

/** What leans on Node: loading modules, the ambient context, streams, timers and sockets. */
const node = {
  files: [
    ...within("package", ["package"]),
    ...within("cli", ["command"]),
    ...within("migrations", ["migrate"]),
    ...within("http", ["pin-requests", "pin-fetch"]),
    ...within("pool", ["pin", "transaction", "disconnect"]),
    ...within("database", ["iterating", "callbacks", "cursors"]),
    ...within("model", ["comparing"]),
    ...within("config", ["files"]),
    "spec/values",
  ],
};

/** The behaviours, on collections that lie on two shards and have orphans. `spreading.ts` makes them so. */
const spread = {
  files: [
    ...within("behaviors", ["history", "hooks", "routes", "timestamps", "tenant-fence"]),
    ...within("behaviors/soft-delete", ["routes", "related"]),
    ...within("model", ["saving", "array-edits", "lock", "history", "features-together", "rollback"]),
    ...within("model/relations", ["counters", "copies", "routes", "where-has", "dependants/soft"]),
    ...within("database", ["updating", "bulk", "paging"]),
    ...within("pool", ["transaction"]),
  ],
  except: [
    // These count the commands or the rows that one server sees, where each shard now sees its own.
    "answers count from the holder's stored row",
    "works under a role that may not write it",
    "a hot reload",
    "by a semi-join reads what plain JavaScript finds",
    "marks counted rows with one command",
    "marks dependants first",
    "asks no query of a scope that is only made",
    "changes the first row by the sort in one command",
    "does not count with total: false",
    "reads only a page's worth of a compound index",
    // These expect one failure or one attempt, where each router has a fail point, and a new shard restarts a transaction.
    "mends what a failure between the two writes left",
    "stores a change once when the first",
    "commits a Promise.all of three writes",
    // These expect an order that only a single server keeps.
    "with a pipeline, in a view too",
    "fences a feed",
    // MongoDB cannot do these with a sharded collection: an upsert of many or a unique index without the key, $out, and
    // making an archive in a transaction, which is what sync is for.
    "with an upsert of many",
    "before a clash",
    "when a dependant clashes",
    "$merge or $out",
    "with history and timestamps holds for each write, in a transaction",
    "hold in a transaction, with history and a lock",
    "a transaction on a standalone server",
  ],
};

module.exports = { fast, servers, node, spread };
