import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import type { Socket } from "node:net";
import { MongoInstance } from "mongodb-memory-server-core";
import { findMongod } from "./binary";
import { killAtExit, removeFolder, temporaryFolder } from "./cleanup";
import { freePort, HOST } from "./port";

export interface MemberOptions {
  /** Default: a free one. */
  readonly port?: number;
  /** WiredTiger's cache. Default: 0.25, the least that it accepts. */
  readonly cacheGB?: number;
  /** Further arguments for mongod. */
  readonly args?: readonly string[];
  readonly auth?: boolean;
}

const COMMON_ARGS = [
  "--quiet",
  "--setParameter=enableTestCommands=1",
  "--setParameter=diagnosticDataCollectionEnabled=false",
  ...(process.platform === "win32" ? [] : ["--nounixsocket"]),
];

/** One mongod process and its data. */
export class Member {
  readonly folder = temporaryFolder("poutine-mongod-");
  #child: ChildProcess | undefined;

  private constructor(
    readonly port: number,
    private readonly options: MemberOptions,
  ) {}

  static async start(options: MemberOptions): Promise<Member> {
    for (let attempt = 1; ; attempt++) {
      const member = new Member(options.port ?? (await freePort()), options);
      try {
        await member.#launch();
        return member;
      } catch (error) {
        await member.stop();
        // Another process may take a free port before mongod does.
        const lostPort = options.port === undefined && /already in use|code "48"/.test(String(error));
        if (!lostPort || attempt === 5) throw error;
      }
    }
  }

  /** As in "127.0.0.1:12345". */
  get address(): string {
    return `${HOST}:${this.port}`;
  }

  /** Undefined while it is not running. */
  get pid(): number | undefined {
    return this.#child?.pid;
  }

  /** Ends the process with SIGKILL, as a crash would. The data stays. */
  async kill(): Promise<void> {
    const child = this.#child;
    if (!child) return;
    child.ref();
    child.kill("SIGKILL");
    await once(child, "exit");
  }

  /** Starts it again on the same port and data, killing it first if it runs. */
  async restart(): Promise<void> {
    await this.kill();
    await this.#launch();
  }

  async stop(): Promise<void> {
    await this.kill();
    removeFolder(this.folder);
  }

  async #launch(): Promise<void> {
    const { auth, cacheGB = 0.25, args = [] } = this.options;
    const instance = new MongoInstance({
      binary: { systemBinary: await findMongod() },
      // Detached, so that Ctrl-C reaches this process alone, which then decides when the server goes.
      spawn: { detached: true, windowsHide: true },
      instance: {
        ip: HOST,
        port: this.port,
        dbPath: this.folder,
        auth,
        launchTimeout: 60_000,
        args: [...COMMON_ARGS, `--wiredTigerCacheSizeGB=${cacheGB}`, ...args],
      },
    });
    // These events fire before the library has stored the process.
    instance.once("instanceLaunched", () => queueMicrotask(() => this.#adopt(instance.mongodProcess)));
    // The library's watchdog leaves the data behind, and its channel keeps this process alive. The janitor replaces it.
    instance.once("killerLaunched", () => queueMicrotask(() => instance.killerProcess?.kill("SIGKILL")));
    // Any version will do, so the library need not warn that it is not its own default.
    process.env.MONGOMS_SYSTEM_BINARY_VERSION_CHECK = "false";
    await instance.start();
    // The library would stop a healthy server whose log quotes a query with words such as "address already in use".
    instance.removeAllListeners("instanceError");
  }

  #adopt(child: ChildProcess | undefined): void {
    if (!child) return;
    this.#child = child.once("exit", () => (this.#child = undefined));
    killAtExit(child);
    // A server that nobody stopped must not keep the process alive.
    for (const stream of child.stdio) (stream as Socket | null)?.unref();
  }
}
