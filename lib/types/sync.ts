export interface SyncOptions {
  readonly dryRun?: boolean;
  /** Allows indexes to be dropped: those that no model declares, and those that have to be made anew. */
  readonly drop?: boolean;
  /** Has the server check rows against a `$jsonSchema` too. */
  readonly validators?: boolean;
}

export interface SyncAction {
  readonly action:
    "createCollection" | "createView" | "updateView" | "dropView" | "setValidator" | "createIndex" | "dropIndex";
  readonly collection: string;
  readonly index?: string;
  /** There on the step that shards a collection. Its `action` is "createIndex", and `index` is missing. */
  readonly shardKey?: Readonly<Record<string, 1 | "hashed">>;
  /** There on the step that changes how long a time series keeps its rows. Its `action` is "createIndex", and `index` is missing. */
  readonly expireAfterSeconds?: number | "off";
  /** One line for a person. */
  readonly description: string;
}

export interface TimeSeriesOptions {
  /** The name of a Date field. */
  readonly timeField: string;
  /** The field that says which series a row belongs to. */
  readonly metaField?: string;
  readonly granularity?: "seconds" | "minutes" | "hours";
  readonly expireAfterSeconds?: number;
}

export interface CappedOptions {
  /** In bytes. */
  readonly size: number;
  /** The most rows. */
  readonly max?: number;
}

/** The fields of a shard key, in order. Each is 1, for ranges of its values, or "hashed". */
export type ShardKeyOf<Path extends PropertyKey> = { readonly [K in Path]?: 1 | "hashed" };
