import { MongoClient, MongoServerError, type Collection, type MongoClientOptions } from "mongodb";
import type { Settings } from "../config/settings";
import { ConfigError, ConnectionError } from "../errors";
import { ignore, type Connection } from "./lender";
import { Traffic } from "./traffic";

const AUTHENTICATION_FAILED = 18;
const MAX_CACHED_COLLECTIONS = 1000;

/** One `MongoClient`, connected on first use. After a failed connect, the next use tries again. */
export class LazyClient {
  #connection: Connection | undefined;
  #opening: Promise<Connection> | undefined;
  #cancel: (() => void) | undefined;
  readonly #name: string;
  readonly #settings: Settings;
  readonly #overrides: MongoClientOptions;

  constructor(name: string, settings: Settings, overrides: MongoClientOptions = {}) {
    this.#name = name;
    this.#settings = settings;
    this.#overrides = overrides;
  }

  get connection(): Connection | undefined {
    return this.#connection;
  }

  open(): Promise<Connection> {
    return (this.#opening ??= this.#connect().catch((error: unknown) => {
      this.#opening = undefined;
      throw error;
    }));
  }

  async close(): Promise<void> {
    this.#cancel?.();
    await this.#opening?.catch(ignore);
    await this.#connection?.client.close();
  }

  async #connect(): Promise<Connection> {
    const client = this.#create();
    const { connectTimeout } = this.#settings;
    let lastFailure: Error | undefined;
    client.on("serverHeartbeatFailed", (event) => (lastFailure = event.failure));
    let timer: NodeJS.Timeout | undefined;
    // Our own timer, because the driver's selection timeout must stay long enough to ride out an election later on.
    const givenUp = new Promise<never>((_, reject) => {
      timer = setTimeout(
        () => reject(lastFailure ?? new Error(`no usable server answered within ${connectTimeout} ms`)),
        connectTimeout,
      );
      this.#cancel = () => reject(new Error("disconnect() was called meanwhile"));
    });
    const connecting = client.connect();
    try {
      await Promise.race([connecting, givenUp]);
      return (this.#connection = connectionOf(client, this.#settings.name));
    } catch (cause) {
      // Closing does not stop a DNS lookup, after which the driver would go on to connect.
      connecting.then(() => client.close()).catch(ignore);
      client.close().catch(ignore);
      throw this.#failure(cause as Error);
    } finally {
      clearTimeout(timer);
    }
  }

  #create(): MongoClient {
    const { uri, clientOptions } = this.#settings;
    // The pool is the bound. A second one in the driver would let change feeds take the sockets that queries need.
    const unbounded = /[?&]maxPoolSize=/i.test(uri) ? {} : { maxPoolSize: 0 };
    // With the driver's default of {}, an array under a key such as "constructor" is loaded as raw bytes.
    const fieldsAsRaw = Object.create(null) as Record<string, boolean>;
    try {
      return new MongoClient(uri, { fieldsAsRaw, ...unbounded, ...clientOptions, ...this.#overrides });
    } catch (cause) {
      const reason = (cause as Error).message.replace(/\/\/\S*@/g, "//…@");
      throw new ConfigError(
        `The driver refused the configuration "${this.#name}": ${reason}. Check its "uri" and "driver" settings.`,
      );
    }
  }

  #failure(cause: Error): ConnectionError {
    const { hosts, authSource } = this.#settings;
    const fix =
      cause instanceof MongoServerError && cause.code === AUTHENTICATION_FAILED
        ? `The login was checked against the database "${authSource}". Check the user and password, and set authSource if the user lives in another database.`
        : "Check that the server is running and reachable, and the host, port, tls and replicaSet settings.";
    return new ConnectionError(
      `Could not connect "${this.#name}" to ${hosts.join(", ")}: ${cause.message.replace(/\.$/, "")}. ${fix}`,
      { cause },
    );
  }
}

function connectionOf(client: MongoClient, name: string): Connection {
  const db = client.db(name);
  const collections = new Map<string, Collection>();
  const collection = (name: string): Collection => {
    let found = collections.get(name);
    if (found === undefined) {
      if (collections.size >= MAX_CACHED_COLLECTIONS) collections.clear();
      collections.set(name, (found = db.collection(name)));
    }
    return found;
  };
  return { client, db, session: undefined, collection, traffic: new Traffic(client) };
}
