import {
  type BSONSerializeOptions,
  type Collection,
  type Document,
  MongoClient,
  type MongoClientOptions,
  ReadConcern,
  type ReadConcernLevel,
} from "mongodb";
import type { Settings } from "../config/settings";
import { ConfigError } from "../errors";
import { clearTimeout, setTimeout } from "../timers";
import { releaseWritesOnClose } from "./closed-sockets";
import { ConnectAttempt } from "./connect-attempt";
import { releaseFakeMicrotasks } from "./fake-microtasks";
import { greet } from "./given-client";
import { type Connection, type DatabaseAccess, ignore } from "./lender";
import { Listeners } from "./listeners";
import { Servers } from "./servers";
import { Traffic } from "./traffic";

const MAX_CACHED_COLLECTIONS = 1000;
/** For `maxPoolSize`. The driver's own "no limit" is 0, which it takes for less than any `minPoolSize`. */
const NO_LIMIT = 2 ** 31 - 1;

/**
 * One `MongoClient`, connected on first use. After a failed connect, the next use tries again. A client that the user
 * gave is never closed.
 */
export class LazyClient {
  #connection: Connection | undefined;
  #opening: Promise<Connection> | undefined;
  #cancel: (() => void) | undefined;
  #listeners: Listeners | undefined;
  readonly #name: string;
  readonly #settings: Settings;
  readonly #overrides: MongoClientOptions;

  constructor(name: string, settings: Settings, overrides: MongoClientOptions = {}) {
    this.#name = name;
    this.#settings = settings;
    // Left to itself the driver loads `os` by a dynamic import, which Jest refuses.
    const os = process.getBuiltinModule("node:os");
    this.#overrides = { runtimeAdapters: { os, ...settings.clientOptions.runtimeAdapters }, ...overrides };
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
    if (this.#settings.client) this.#listeners?.remove();
    else await this.#connection?.client.close();
  }

  async #connect(): Promise<Connection> {
    const { connectTimeout, client: given } = this.#settings;
    const client = given ?? this.#create();
    const listeners = (this.#listeners = new Listeners(client));
    releaseFakeMicrotasks(listeners);
    releaseWritesOnClose(listeners);
    const servers = new Servers(listeners);
    const attempt = new ConnectAttempt(this.#name, this.#settings, client);
    let timer: NodeJS.Timeout | undefined;
    // Our own timer, because the driver's selection timeout must stay long enough to ride out an election later on.
    const givenUp = new Promise<never>((_, reject) => {
      timer = setTimeout(
        () => reject(attempt.lastFailure ?? new Error(`no usable server answered within ${connectTimeout} ms`)),
        connectTimeout,
      );
      this.#cancel = () => reject(new Error("disconnect() was called meanwhile"));
    });
    const connecting = given ? greet(given).then((hello) => servers.learnFrom(hello, given)) : connectFully(client);
    try {
      await Promise.race([connecting, givenUp, attempt.hopeless]);
      return (this.#connection = connectionOf(listeners, servers, this.#settings.name));
    } catch (cause) {
      if (given) {
        listeners.remove();
      } else {
        // Closing does not stop a DNS lookup, after which the driver would go on to connect.
        connecting.then(() => client.close()).catch(ignore);
        client.close().catch(ignore);
      }
      throw attempt.explain(cause as Error);
    } finally {
      clearTimeout(timer);
      attempt.stopListening();
    }
  }

  #create(): MongoClient {
    const { uri, clientOptions } = this.#settings;
    // The pool is the bound. A second bound in the driver would let change feeds take the sockets that queries need.
    const unbounded = Number(givenOption(this.#settings, "maxPoolSize")) > 0 ? {} : { maxPoolSize: NO_LIMIT };
    const fieldsAsRaw = rawFieldsOf(clientOptions);
    try {
      return new MongoClient(uri, { ...clientOptions, fieldsAsRaw, ...unbounded, ...this.#overrides });
    } catch (cause) {
      const reason = (cause as Error).message.replace(/\/\/\S*@/g, "//…@");
      throw new ConfigError(
        `The driver refused the configuration "${this.#name}": ${reason}. Check its "uri" and "driver" settings.`,
      );
    }
  }
}

/** With the driver's default of {}, an array under a key such as "constructor" is loaded as raw bytes. */
export function rawFieldsOf({ fieldsAsRaw }: BSONSerializeOptions): Document {
  return Object.assign(Object.create(null) as Document, fieldsAsRaw);
}

/** Neither a load balancer nor a compressor is tried before the first command, which would then get the blame. */
async function connectFully(client: MongoClient): Promise<void> {
  await client.connect();
  const { loadBalanced, compressors } = client.options;
  if (loadBalanced || compressors.some((name) => name !== "none"))
    await client.db("admin").command({ ping: 1 }, { readPreference: client.readPreference });
}

/** An option's value in `driver`, or else in the URI. The driver ignores the case of both. */
function givenOption({ uri, clientOptions }: Settings, name: string): unknown {
  const given = [...Object.entries(clientOptions), ...new URLSearchParams(/\?(.*)/s.exec(uri)?.[1])];
  return given.find(([key, value]) => key.toLowerCase() === name.toLowerCase() && value !== null)?.[1];
}

function connectionOf(listeners: Listeners, servers: Servers, name: string): Connection {
  const { client } = listeners;
  const configured = accessFor(client, name, "");
  // Another database's objects are made per operation, so that nothing is kept for a tenant that is idle.
  const accessTo = (database: string): DatabaseAccess =>
    database === "" ? configured : accessFor(client, database, database);
  return { client, session: undefined, traffic: new Traffic(listeners), servers, accessTo, ...configured };
}

function accessFor(client: MongoClient, name: string, database: string): DatabaseAccess {
  // A copy of the client's read concern, into which a session in `db.driver` may write its time.
  const readConcern = client.readConcern && new ReadConcern(client.readConcern.level as ReadConcernLevel);
  const db = client.db(name, { raw: false, promoteValues: true, promoteBuffers: false, readConcern });
  const collections = new Map<string, Collection>();
  const collection = (name: string): Collection => {
    let found = collections.get(name);
    if (found === undefined) {
      if (collections.size >= MAX_CACHED_COLLECTIONS) collections.clear();
      collections.set(name, (found = db.collection(name, { fieldsAsRaw: rawFieldsOf(client.bsonOptions) })));
    }
    return found;
  };
  return { database, db, usersDb: client.db(name), collection };
}
