// What the command needs beyond `db.migrate`. It is built apart, so it finds the method by a registered symbol.

import type { Document } from "mongodb";
import type { MigrateOptions } from "../types/database";

export const MIGRATOR = Symbol.for("poutine.migrator");

export interface MigrationTools {
  load(path: string): Promise<Document>;
  report(progress: string): void;
}

export interface MigrationStatus {
  readonly name: string;
  readonly state: "pending" | "applied" | "running" | "failed";
  readonly at: Date | undefined;
  readonly error: string | undefined;
  readonly hasFile: boolean;
}

/** `up` and `down` give the names that they ran. */
export interface Migrating {
  up(): Promise<string[]>;
  down(): Promise<string[]>;
  status(): Promise<MigrationStatus[]>;
}

export interface HasMigrator {
  [MIGRATOR](options: MigrateOptions, tools: MigrationTools): Migrating;
}
