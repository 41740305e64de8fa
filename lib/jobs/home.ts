// Where a configuration keeps its jobs: `_jobs` in its own database, whichever database each job is for.
import type { Db, IndexDescription, MongoClient } from "mongodb";
import { type Collection, configure, connect, type Database, detached } from "../index";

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

/** The homes whose indexes are there. Each is forgotten with its client, since the next may be of another server. */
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
  readonly #id: string;

  constructor(configuration: string | undefined) {
    const db = connect(configuration);
    const name = detached(() => db.name);
    this.db = db.database(name);
    this.jobs = this.db.collection(COLLECTION);
    this.callersDatabase = db.name === name ? undefined : db.name;
    this.#id = `${name}/${configuration ?? configure.default}`;
  }

  /** `work` counts as issued now even if the indexes come first, so a pin keeps its order and a commit waits for it. */
  withIndexes<T>(work: () => Promise<T>): Promise<T> {
    if (indexed.has(this.#id)) return work();
    return this.db.driver(async (native) => {
      if (!indexed.has(this.#id)) await this.#index(native);
      return work();
    });
  }

  makeIndexes(): Promise<MongoClient> {
    return this.db.driver((native) => this.#index(native).then(() => native.client));
  }

  /** Sends no session, so the indexes are made outside any transaction, and with no second connection of the pool. */
  #index(native: Db): Promise<void> {
    const id = this.#id;
    const create = async (): Promise<void> => {
      await native.collection(COLLECTION).createIndexes(INDEXES);
      if (!indexed.has(id)) native.client.once("topologyClosed", () => indexed.delete(id));
      indexed.add(id);
    };
    const creating = indexing.get(id) ?? create().finally(() => indexing.delete(id));
    indexing.set(id, creating);
    return creating;
  }
}
