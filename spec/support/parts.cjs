// The parts of the specs that `SPEC_PART` names. Each lists its files, and may leave out some titles.

const within = (folder, names) => names.map((name) => `spec/${folder}/${name}.spec.ts`);

/** For everyday work: the core of each layer, with no child process, compiler or server of its own. */
const fast = {
  files: [
    ...within("database", ["reading", "updating", "inserting", "bulk", "selectors", "deriving", "pipelines"]),
    ...within("behaviors", ["hooks/hooks", "history/history", "timestamps", "stored-format", "soft-delete/routes"]),
    ...within("behaviors", ["counters/counters", "copies/copies"]),
    ...within("model", ["fields", "declaring", "validation-routes", "validation-rules", "variants", "embedded"]),
    ...within("model", ["relations/relations", "relations/include"]),
    ...within("schema", ["field-types", "casting", "access/reading", "access/writing"]),
    ...within("record", ["saving/saving", "saving/saving-values", "saving/array-edits", "saving/lock"]),
    ...within("record", ["dependants/removing"]),
    ...within("sync", ["sync"]),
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
    ...within("database", ["errors", "aggregating", "reports"]),
    ...within("driver", ["batched-inserts", "batched-lookups", "batched-reads", "batched-saves", "batched-lists"]),
    ...within("driver", ["batched-writes"]),
    ...within("behaviors", ["history/history", "routes", "stored-format", "feed/filtering", "soft-delete/routes"]),
    ...within("behaviors", ["counters/counters", "copies/copies"]),
    ...within("sync", ["sync", "changes", "validators"]),
    ...within("model", ["special-collections", "collection-limits", "stored-types", "validation-upserts"]),
    ...within("model", ["validation-unique", "relations/where-has"]),
    ...within("record", ["tracking/slices", "saving/saving"]),
    ...within("outcomes", ["retries", "reads-in-writes", "transactions"]),
    ...within("pool", ["transaction", "transaction-sharing", "neighbours"]),
    ...within("model", ["joins/joins", "joins/near", "relations/deep"]),
    ...within("database", ["upsert-all", "upsert-all-hidden"]),
    ...within("behaviors", ["history/trail"]),
    ...within("tenants", ["shared/rules"]),
    ...within("jobs", ["queue", "worker"]),
  ],
};

/** What leans on Node: loading modules, the ambient context, streams, timers and sockets. */
const node = {
  files: [
    ...within("package", ["package"]),
    ...within("cli", ["command"]),
    ...within("migrations", ["migrate"]),
    ...within("http", ["pin-requests", "pin-fetch"]),
    ...within("pool", ["pin", "transaction", "disconnect", "closed-sockets"]),
    ...within("database", ["iterating", "callbacks", "cursors"]),
    ...within("model", ["comparing"]),
    ...within("config", ["files"]),
    "spec/values",
  ],
};

/** The behaviours, on collections that lie on two shards and have orphans. `spreading.ts` makes them so. */
const spread = {
  files: [
    ...within("behaviors", ["history/history", "hooks/hooks", "routes", "timestamps", "hooks/tenant-fence"]),
    ...within("behaviors", ["soft-delete/routes", "soft-delete/related", "counters/counters", "copies/copies"]),
    ...within("record", ["saving/saving", "saving/array-edits", "saving/lock", "saving/rollback", "dependants/soft"]),
    ...within("model", ["history", "features-together", "relations/routes", "relations/where-has"]),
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
