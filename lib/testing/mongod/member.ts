import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync } from "node:fs";
import type { Socket } from "node:net";
import { join } from "node:path";
import { ConfigError } from "../../errors";
import { findMongod, findMongos } from "./binary";
import { killAtExit, removeFolder, temporaryFolder } from "./cleanup";
import { freePort, HOST, portInUse } from "./port";
import { until } from "./until";

export interface MemberOptions {
  /** Default: a free one. */
  readonly port?: number;
  /** WiredTiger's cache. Default: 0.25, the least that it accepts. */
  readonly cacheGB?: number;
  /** Further arguments for mongod. */
  readonly args?: readonly string[];
  readonly auth?: boolean;
  /** A folder for the data, which is kept. Default: a temporary one. */
  readonly data?: string;
  /** A release series, such as "7.0". Default: the user's own mongod, or else `DEFAULT_VERSION`. */
  readonly version?: string;
  /** The program to run, in place of the one that `version` finds. */
  readonly binary?: string;
  /** The address of a cluster's config set, which makes it a mongos. */
  readonly routesFor?: string;
}

const PORT_IN_USE = 48;

const COMMON_ARGS = [
  "--quiet",
  "--setParameter=enableTestCommands=1",
  "--setParameter=diagnosticDataCollectionEnabled=false",
  ...(process.platform === "win32" ? [] : ["--nounixsocket"]),
];

/** One mongod process and its data, or one mongos. */
export class Member {
  readonly folder: string;
  #child: ChildProcess | undefined;

  private constructor(
    readonly port: number,
    private readonly options: MemberOptions,
  ) {
    this.folder = options.data ?? temporaryFolder("poutine-mongod-");
  }

  static async start(options: MemberOptions): Promise<Member> {
    for (let attempt = 1; ; attempt++) {
      const member = new Member(options.port ?? (await freePort()), options);
      try {
        await member.#launch();
        return member;
      } catch (error) {
        await member.stop();
        // Another process may take a free port before mongod does.
        const lostPort = options.port === undefined && /already in use/.test(String(error));
        if (!lostPort || attempt === 5) throw error;
      }
    }
  }

  /** As in "127.0.0.1:12345". */
  get address(): string {
    return `${HOST}:${this.port}`;
  }

  get program(): "mongod" | "mongos" {
    return this.options.routesFor ? "mongos" : "mongod";
  }

  /** Undefined while it is not running. */
  get pid(): number | undefined {
    return this.#child?.pid;
  }

  /** Ends the process: by default as a crash would. The data stays. */
  kill(signal: NodeJS.Signals = "SIGKILL"): Promise<void> {
    this.#child?.kill(signal);
    return this.ended();
  }

  /** Keeps this process alive until the server's has ended. */
  async ended(): Promise<void> {
    this.#child?.ref();
    if (this.#child) await once(this.#child, "exit");
  }

  /** Starts it again on the same port and data, killing it first if it runs. */
  async restart(): Promise<void> {
    await this.kill();
    await this.#launch();
  }

  async stop(): Promise<void> {
    const isKept = this.options.data !== undefined;
    // A router stores nothing, and after SIGTERM it would wait 15 s for its clients.
    await this.kill(isKept && this.program === "mongod" ? "SIGTERM" : "SIGKILL");
    if (!isKept) removeFolder(this.folder);
  }

  async #launch(): Promise<void> {
    const { auth, cacheGB = 0.25, args = [], version, binary, routesFor } = this.options;
    // A file, since a server that logs to a pipe stalls whenever this process is too busy to read it.
    const log = join(this.folder, "mongod.log");
    rmSync(log, { force: true });
    const place = [`--bind_ip=${HOST}`, `--port=${this.port}`, `--logpath=${log}`];
    const role = routesFor
      ? [`--configdb=${routesFor}`]
      : [`--dbpath=${this.folder}`, `--wiredTigerCacheSizeGB=${cacheGB}`];
    const all = [...place, ...role, ...COMMON_ARGS, ...(auth ? ["--auth"] : []), ...args];
    // Detached, so that Ctrl-C reaches this process alone, which then decides when the server goes.
    const child = spawn(binary ?? (await (routesFor ? findMongos : findMongod)(version)), all, {
      detached: true,
      windowsHide: true,
    });
    this.#adopt(child);

    let [printed, hasEnded] = ["", false];
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (printed += text));
    child.on("error", (error) => (printed += error.message)).on("close", () => (hasEnded = true));
    const logged = (): string => (existsSync(log) ? readFileSync(log, "utf8") : "");
    await until(`${this.program} listens`, () => hasEnded || logged().includes("Waiting for connections"));
    if (hasEnded) throw this.#failure(child.exitCode, printed || logged());
  }

  #adopt(child: ChildProcess): void {
    if (child.pid === undefined) return;
    this.#child = child.once("exit", () => (this.#child = undefined));
    killAtExit(child);
    // A server that nobody stopped must not keep the process alive.
    child.unref();
    for (const stream of child.stdio) (stream as Socket | null)?.unref();
  }

  #failure(exitCode: number | null, output: string): ConfigError {
    if (exitCode === PORT_IN_USE) return portInUse(this.port);
    if (output.includes("DBPathInUse"))
      return new ConfigError(`Another mongod is using ${this.folder}. Stop it, or choose another folder.`);
    const lines = output.trim().split("\n");
    const why = lines.find((line) => /"s":"[EF]"/.test(line)) ?? lines[0];
    return new ConfigError(
      `${this.program} did not start: ${why.slice(0, 500)}\nCheck that it is MongoDB 6 or newer, or set MONGOD_BINARY to one that is.`,
    );
  }
}
