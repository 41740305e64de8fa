// Where a configuration keeps its jobs: `_jobs` in its own database, whichever database each job is for.
import type { IndexDescription, MongoClient } from "mongodb";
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
    return indexed.has(this.#id) ? work() : this.db.driver(() => this.makeIndexes().then(work));
  }

  /** Sends no session, so the indexes are made outside any transaction, and with no second connection of the pool. */
  makeIndexes(): Promise<MongoClient> {
    return this.db.driver(async (native) => {
      await native.collection(COLLECTION).createIndexes(INDEXES);
      if (!indexed.has(this.#id)) native.client.once("topologyClosed", () => indexed.delete(this.#id));
      indexed.add(this.#id);
      return native.client;
    });
  }
}
