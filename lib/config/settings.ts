import type { MongoClient, MongoClientOptions } from "mongodb";

/** Access levels, from the lowest to the highest. */
export const ROLES = ["all", "user", "owner", "dev", "admin", "super", "app"] as const;
/** An access level, from the lowest, `"all"`, to the highest, `"app"`. A role has the rights of the levels below it. */
export type Role = (typeof ROLES)[number];

/** One configuration after it was expanded, checked and given its defaults. */
export interface Settings {
  /** The user's own client. `uri` is then empty, and `clientOptions` has only what Poutine reads itself. */
  readonly client?: MongoClient;
  /** With `clientOptions`, all that `new MongoClient` needs. Either may hold a password. */
  readonly uri: string;
  readonly clientOptions: MongoClientOptions;
  /** Safe to print. */
  readonly hosts: readonly string[];
  /** The database that a login is checked against, when there is a login. */
  readonly authSource: string | undefined;
  readonly name: string;
  readonly pool: number;
  readonly acquireTimeout: number;
  readonly connectTimeout: number;
  readonly maxWaiting: number;
  readonly dedicated: boolean;
  readonly defaultRole: Role | undefined;
  readonly batch: boolean;
}
