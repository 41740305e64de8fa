/** The options of `db.sync`. */
export interface SyncOptions {
  /** Resolves to the steps that `sync` would take, and changes nothing. */
  readonly dryRun?: boolean;
  /** Allows `sync` to drop indexes that no model declares, and indexes or views that it has to make anew. */
  readonly drop?: boolean;
  /** Installs a `$jsonSchema`, so that the server checks rows too. It replaces the collection's validator. */
  readonly validators?: boolean;
}

/** One step that `db.sync` took, or with `dryRun` would take. */
export interface SyncAction {
  /** The kind of step. */
  readonly action:
    "createCollection" | "createView" | "updateView" | "dropView" | "setValidator" | "createIndex" | "dropIndex";
  /** The name of the collection or view. */
  readonly collection: string;
  /** The name of the index that is created or dropped. */
  readonly index?: string;
  /** The key, on the step that shards a collection. That step has the `action` `"createIndex"` and no `index`. */
  readonly shardKey?: Readonly<Record<string, 1 | "hashed">>;

  /**
   * The new lifetime of a time series' rows, on the step that changes it. That step has the `action` `"createIndex"`
   * and no `index`.
   */
  readonly expireAfterSeconds?: number | "off";
  /** Describes the step in one line, for a log. */
  readonly description: string;
}

/** The model option `timeseries`. */
export interface TimeSeriesOptions {
  /** Names the `Date` field that holds each row's time. The field becomes required. */
  readonly timeField: string;
  /** Names the field that says which series a row belongs to. */
  readonly metaField?: string;
  /** The rough interval between the rows of one series. */
  readonly granularity?: "seconds" | "minutes" | "hours";
  /** Makes the server remove rows that are older than this. */
  readonly expireAfterSeconds?: number;
}

/** The model option `capped`. */
export interface CappedOptions {
  /** The most bytes that the collection keeps. */
  readonly size: number;
  /** The most rows that the collection keeps. */
  readonly max?: number;
}

/** The fields of a shard key, in order. Each is 1, for ranges of its values, or "hashed". */
export type ShardKeyOf<Path extends PropertyKey> = { readonly [K in Path]?: 1 | "hashed" };
