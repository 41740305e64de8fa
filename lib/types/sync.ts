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
