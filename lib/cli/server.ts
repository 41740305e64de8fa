import { once } from "node:events";
import { mkdirSync, readdirSync } from "node:fs";
import { resolve } from "node:path";
import { ConfigError, ConnectionError } from "../errors";
import { startReplicaSet } from "../testing/mongod";
import type { Command } from "./call";

export const server: Command = {
  summary: "Run a one-member replica set on 127.0.0.1, for development",
  flags: ["port", "data"],
  async run({ flags, output }) {
    const { port = "27017" } = flags;
    if (!/^[1-9]\d{0,4}$/.test(port) || Number(port) > 65_535)
      throw new ConfigError(`--port takes a number from 1 to 65535, but got "${port}".`);
    const data = flags.data === undefined ? undefined : dataFolder(resolve(flags.data));

    const stopped = Promise.race(["SIGINT", "SIGTERM", "SIGHUP"].map((signal) => once(process, signal)));
    output.progress("Starting MongoDB");
    const set = await startReplicaSet({ name: "poutine", port: Number(port), data });
    output.result({ uri: set.uri, data }, set.uri);
    output.note(
      `${data ? `Its rows are kept in ${data}` : "Its rows go when it stops. To keep them, give --data DIR"}. Ctrl-C stops it.`,
    );

    const hasCrashed = await Promise.race([stopped.then(() => false), set.members[0].ended().then(() => true)]);
    await set.stop();
    if (hasCrashed)
      throw new ConnectionError(
        `mongod has ended by itself.${data ? ` See mongod.log in ${data}.` : " Start it with --data DIR to keep its log."}`,
      );
  },
};

/** The server would scatter its files among the user's. */
function dataFolder(path: string): string {
  mkdirSync(path, { recursive: true });
  const names = readdirSync(path).filter((name) => !name.startsWith(".") && name !== "mongod.log");
  if (names.length === 0 || names.includes("WiredTiger")) return path;
  throw new ConfigError(`${path} holds files that are not MongoDB's. Give --data a folder of its own.`);
}
