import { fileURLToPath } from "node:url";
import { suggest } from "../config/nearest";
import { ConfigError, ConflictError, TransactionError } from "../errors";
import { inDatabaseOf, keepingDatabase } from "../operation/databases";
import { underLease } from "../operation/lease";
import type { Source } from "../operation/operation";
import { ignore } from "../pool/lender";
import { checkOptions, flag, type Rules, text } from "../query/options";
import type { MigrateOptions } from "../types/database";
import { Attempt } from "./attempt";
import { Bookkeeping, type MigrationRecord } from "./bookkeeping";
import { compareNames, filesIn, loadAsNodeDoes, type Migration, readMigration } from "./files";
import type { Migrating, MigrationStatus, MigrationTools } from "./for-command";
import { Lease } from "./lease";

const RULES: Rules = {
  folder: (value, name) => (value instanceof URL ? fileURLToPath(value) : text(value, name)),
  to: text,
  retry: flag,
};

type Direction = MigrationRecord["direction"];

export function migratorFor(source: Source, options: unknown, tools?: MigrationTools): Migrating {
  return new Migrator(source, options, tools);
}

class Migrator implements Migrating {
  readonly #source: Source;
  readonly #store: Bookkeeping;
  readonly #options: MigrateOptions;
  readonly #files: ReadonlyMap<string, string>;

  constructor(
    source: Source,
    options: unknown,
    private readonly tools: MigrationTools = { load: loadAsNodeDoes, report: ignore },
  ) {
    if (source.handle.queue()?.transaction)
      throw new TransactionError(
        "migrate cannot run in a transaction. A migration asks for its own, with transaction = true.",
      );
    this.#source = keepingDatabase(source);
    this.#store = new Bookkeeping(this.#source);
    this.#options = checkOptions<MigrateOptions>(options, RULES, "migrate");
    this.#files = filesIn(String(this.#options.folder ?? "migrations"));
  }

  async status(): Promise<MigrationStatus[]> {
    const records = new Map((await this.#store.all()).map((record) => [record._id, record]));
    return [...new Set([...this.#files.keys(), ...records.keys()])].sort(compareNames).map((name) => {
      const { state = "pending", at, error } = records.get(name) ?? {};
      return { name, state, at, error, hasFile: this.#files.has(name) };
    });
  }

  async up(): Promise<string[]> {
    const before = await this.#store.all();
    if (this.#due(before).length === 0 && before.every(({ state }) => state === "applied")) return [];
    return this.#locked("up", async (lease, records) => {
      // All are loaded first, so that a mistake in a later file is found before any has run.
      const migrations: Migration[] = [];
      for (const name of this.#due(records)) migrations.push(await this.#read(name));
      let order = records.at(-1)?.order ?? 0;
      for (const migration of migrations)
        await this.#run(
          migration,
          "up",
          lease,
          ++order,
          records.find(({ _id }) => _id === migration.name),
        );
      return migrations.map(({ name }) => name);
    });
  }

  down(): Promise<string[]> {
    return this.#locked("down", async (lease, records) => {
      const last = records.at(-1);
      if (last === undefined) return [];
      const migration = await this.#read(last._id);
      if (!migration.down)
        throw new ConfigError(`The migration "${last._id}" exports no down(db), so it cannot be undone. Add one.`);
      await this.#run(migration, "down", lease, last.order, last);
      return [last._id];
    });
  }

  /** One that is being retried comes first, since it has left its work half done. */
  #due(records: readonly MigrationRecord[]): string[] {
    const { to } = this.#options;
    const names = [...this.#files.keys()];
    if (to !== undefined && !this.#files.has(to))
      throw new ConfigError(
        `There is no migration "${to.slice(0, 80)}".${suggest(to, names)} Give a file's name without its extension.`,
      );
    const recorded = new Set(records.map(({ _id }) => _id));
    return [
      ...records.filter(({ state }) => state !== "applied").map(({ _id }) => _id),
      ...names.filter((name) => !recorded.has(name) && (to === undefined || compareNames(name, to) <= 0)),
    ];
  }

  async #locked(
    direction: Direction,
    work: (lease: Lease, records: MigrationRecord[]) => Promise<string[]>,
  ): Promise<string[]> {
    const lease = new Lease(this.#store);
    try {
      await lease.acquire(() => this.tools.report("Waiting for another process, which is migrating"));
      const records = await this.#store.all();
      const unfinished = records.find(({ state }) => state !== "applied");
      if (unfinished && !(this.#options.retry && unfinished.direction === direction)) throw blockedBy(unfinished);
      return await inDatabaseOf(this.#source, () => work(lease, records));
    } finally {
      await lease.release();
    }
  }

  #read(name: string): Promise<Migration> {
    const path = this.#files.get(name);
    if (path) return readMigration(name, path, this.tools.load);
    throw new ConfigError(`The migration "${name}" is recorded, but its file is missing. Put the file back.`);
  }

  async #run(
    migration: Migration,
    direction: Direction,
    lease: Lease,
    order: number,
    earlier: MigrationRecord | undefined,
  ): Promise<void> {
    const { name, transaction } = migration;
    await lease.confirm();
    this.tools.report(`${direction === "up" ? "Running" : "Undoing"} ${name}`);
    const attempt = new Attempt(this.#store, { _id: name, direction, order, holder: lease.holder }, earlier);
    const { db } = this.#source;
    const work = (): Promise<unknown> => underLease(lease, async () => migration[direction]?.(db));
    await (transaction ? attempt.inTransaction(db, lease, work) : attempt.alone(work));
  }
}

function blockedBy({ _id, state, direction, error }: MigrationRecord): ConflictError {
  const what = `${direction === "up" ? "The migration" : "Undoing the migration"} "${_id}"`;
  const how = state === "failed" ? `failed (${error})` : "was cut off";
  return new ConflictError(
    `${what} ${how}, and may have done part of its work. Make sure that it is safe to repeat, and run: poutine migrate ${direction} --retry`,
  );
}
