// Where a configuration keeps its jobs: `_jobs` in its own database, whichever database each job is for.
import type { Db, IndexDescription } from "mongodb";
import { type Collection, configure, connect, type Database, detached } from "../index";
import { onDisconnect } from "./disconnects";

const COLLECTION = "_jobs";

const INDEXES: IndexDescription[] = [
  { name: "due", key: { queue: 1, due_at: 1, _id: 1, state: 1 } },
  // Only a new job lacks `returned`. So two adds of one key collide, but a job that comes back collides with nothing.
  {
    name: "waiting_key",
    key: { queue: 1, key: 1, database: 1, returned: 1 },
    unique: true,
    partialFilterExpression: { state: "waiting", key: { $exists: true } },
  },
];

/** The homes whose indexes are there. Each is forgotten at `disconnect`, after which it may be on another server. */
const indexed = new Set<string>();
/**
 * The commands that are making a home's indexes. A second one would wait for a lock behind the first transaction that
 * adds a job, and would hold up that transaction's next command in turn.
 */
const indexing = new Map<string, Promise<void>>();

export class Home {
  readonly db: Database;
  readonly jobs: Collection;
  /** The database that the caller is in, unless that is the configuration's own. */
  readonly callersDatabase: string | undefined;
  readonly configuration: string;
  readonly #id: string;

  constructor(configuration: string | undefined) {
    const db = connect(configuration);
    const name = detached(() => db.name);
    this.db = db.database(name);
    this.jobs = this.db.collection(COLLECTION);
    this.callersDatabase = db.name === name ? undefined : db.name;
    // `connect` has thrown if there is no default.
    this.configuration = configuration ?? (configure.default as string);
    this.#id = `${name}/${this.configuration}`;
  }

  /** `work` counts as issued now even if the indexes come first, so a pin keeps its order and a commit waits for it. */
  withIndexes<T>(work: () => Promise<T>): Promise<T> {
    if (indexed.has(this.#id)) return work();
    return this.db.driver(async (native) => {
      if (!indexed.has(this.#id)) await this.#index(native);
      return work();
    });
  }

  makeIndexes(): Promise<void> {
    return this.db.driver((native) => this.#index(native));
  }

  /** Sends no session, so the indexes are made outside any transaction, and with no second connection of the pool. */
  #index(native: Db): Promise<void> {
    const id = this.#id;
    const create = async (): Promise<void> => {
      await native.collection(COLLECTION).createIndexes(INDEXES);
      if (!indexed.has(id)) onDisconnect(this.configuration, () => indexed.delete(id));
      indexed.add(id);
    };
    const creating = indexing.get(id) ?? create().finally(() => indexing.delete(id));
    indexing.set(id, creating);
    return creating;
  }
}
