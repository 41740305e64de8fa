import { inspect } from "node:util";
import { shardKeyOf } from "../behaviors/shard-keys";
import { defaultName } from "../config/registry";
import { send } from "../driver/send";
import { type Migrating, type MigrationTools, MIGRATOR } from "../migrations/for-command";
import { migratorFor } from "../migrations/migrator";
import { checkedDatabase, inDatabaseOf, nameOfDatabase } from "../operation/databases";
import type { Source, Wiring } from "../operation/operation";
import type { Target } from "../operation/target";
import { Handle } from "../pool/handle";
import { existingPool } from "../pool/manager";
import type { Stats } from "../pool/pool";
import { functionOf } from "../query/options";
import { resolveTarget } from "../record/definition/targets";
import type { Database as PublicDatabase, MigrateOptions } from "../types/database";
import { refuseAsData } from "../values/checked-copy";
import type { MembersOf } from "./chain";
import { type Collection, collectionAt } from "./collection";
import { dereference } from "./dereference";
import * as calls from "./handle-calls";
import { ROUTES } from "./steps";
import { onTarget } from "./target-calls";

const NO_COLLECTION: Target = { collection: "" };

export const WIRING: Wiring = {
  routes: ROUTES,
  send,
  sourceAtHome: (target) => sourceOf(databaseOn(new Handle(target.home)), target),
  shardKeyOf,
};

export let sourceOf: (db: PublicDatabase, target: Target) => Source;

export function databaseOn(handle: Handle): PublicDatabase {
  return asPublic(new Database(handle));
}

/** The class checks its arguments when it runs, so its methods have no types that the overloads could be held against. */
function asPublic(db: Database): PublicDatabase {
  return db as unknown as PublicDatabase;
}

/** A lazy handle on one configuration. What each call takes and returns is in its public type. */
class Database implements MembersOf<PublicDatabase> {
  readonly #source: Source;

  static {
    sourceOf = (db, target) => ({ ...(db as unknown as Database).#source, target });
    refuseAsData(this, "Leave it out");
  }

  constructor(handle: Handle, database?: string) {
    this.#source = { db: asPublic(this), handle, target: NO_COLLECTION, wiring: WIRING, database };
  }

  get name(): string {
    return nameOfDatabase(this.#source);
  }

  database(name: unknown): Database {
    const { handle } = this.#source;
    return new Database(handle, checkedDatabase(name, handle));
  }

  withDatabase(name: unknown, work: unknown): unknown {
    const source = this.database(name).#source;
    return inDatabaseOf(source, calls.withHandle(source, work, "withDatabase"));
  }

  collection(target: unknown): Collection {
    return collectionAt({ ...this.#source, target: resolveTarget(target) });
  }

  find(...args: unknown[]): unknown {
    return onTarget(this.#source, "find", args);
  }

  count(...args: unknown[]): unknown {
    return onTarget(this.#source, "count", args);
  }

  distinct(...args: unknown[]): unknown {
    return onTarget(this.#source, "distinct", args);
  }

  insert(...args: unknown[]): unknown {
    return onTarget(this.#source, "insert", args);
  }

  save(...args: unknown[]): unknown {
    return onTarget(this.#source, "save", args);
  }

  update(...args: unknown[]): unknown {
    return onTarget(this.#source, "update", args);
  }

  upsert(...args: unknown[]): unknown {
    return onTarget(this.#source, "upsert", args);
  }

  remove(...args: unknown[]): unknown {
    return onTarget(this.#source, "remove", args);
  }

  command(...args: unknown[]): unknown {
    return calls.command(this.#source, args);
  }

  driver(...args: unknown[]): unknown {
    return calls.driver(this.#source, args);
  }

  client(...args: unknown[]): unknown {
    return calls.client(this.#source, args);
  }

  sync(...args: unknown[]): unknown {
    return calls.syncModels(this.#source, args);
  }

  migrate(...args: unknown[]): unknown {
    return calls.migrate(this.#source, args);
  }

  [MIGRATOR](options: MigrateOptions, tools: MigrationTools): Migrating {
    return migratorFor(this.#source, options, tools);
  }

  begin(...args: unknown[]): unknown {
    return calls.begin(this.#source, args, begin);
  }

  end(...args: unknown[]): unknown {
    return calls.end(this.#source, args);
  }

  dereference(...args: unknown[]): unknown {
    return dereference(this.#source, args);
  }

  pin(...args: unknown[]): unknown {
    return calls.pin(this.#source, args, pin);
  }

  transaction(...args: unknown[]): unknown {
    return calls.transaction(this.#source, args, transaction);
  }

  withSession(...args: unknown[]): unknown {
    return calls.inSession(this.#source, args, withSession);
  }

  afterCommit(work: unknown): Promise<void> {
    return calls.afterCommit(this.#source, functionOf(work, "afterCommit"));
  }

  outside(work: unknown): unknown {
    return this.#source.handle.outside(calls.withHandle(this.#source, work, "outside"));
  }

  stats(): Stats {
    return existingPool(this.#source.handle.configuration)?.stats() ?? { size: 0, borrowed: 0, waiting: 0, pinned: 0 };
  }

  [inspect.custom](): string {
    return `Database ${inspect({ configuration: this.#source.handle.configuration ?? defaultName() })}`;
  }
}

/** Taken now, so that these very functions are on the stack even where a tracer has wrapped the methods. */
const { begin, pin, transaction, withSession } = Database.prototype;
