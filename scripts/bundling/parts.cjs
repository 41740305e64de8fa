// The features that many services never use. Each is a file of its own in dist/parts/, loaded at its first use.
// A name is a module of lib/, or a folder if it ends in a slash. Others may import only its `export function`s, and
// may not call them while they load.
const within = (folder, modules) => modules.split(" ").map((module) => `${folder}/${module}`);

module.exports = {
  access: within("schema/access", "reads unreadable writes"),
  bulk: ["database/bulk-requests", ...within("driver", "bulk-failures bulk-write")],
  feeds: ["database/feed", ...within("behaviors", "change-stream feed-collection feed-stages")],
  fetch: ["http/pin-fetch"],
  migrations: within("migrations", "attempt bookkeeping files lease migrator"),
  own: ["model/rows", ...within("record/own", "decode destroying encode loading persist reachable record saving")],
  pipelines: ["database/pipeline/", "schema/stages/"],
  reads: [
    ...within("database", "dereference narrowing"),
    ...within("driver", "aggregate distinct-stages keep-alive per-parent stream"),
    ...within("query", "keyset scroll-token"),
  ],
  relations: [
    ...within("model/relations", "counted-rows cycles declare includes keys known-links link linking pairs preload"),
    ...within("model/relations", "relation through where-has"),
    ...within("record/dependants", "atomically follow marked-along remove restrict rows undelete"),
    ...within("record/related", "far-end join semi-join"),
  ],
  replacements: within("record", "save-values updates/replacement updates/upsert"),
  rowLoop: within(
    "behaviors",
    "archive copies insert-only races recount row-conditions row-loop row-statements row-writer upkeep-writes",
  ),
  shapes: [...within("model", "embedded/embedded embedded/type variants"), ...within("schema", "types/map variants")],
  sync: ["sync/", ...within("schema", "character-class json-schema server-pattern")],
  transactions: within("pool", "replica-set transact transaction"),
  transforms: ["behaviors/stored-edits"],
  yaml: ["model/yaml/"],
};
