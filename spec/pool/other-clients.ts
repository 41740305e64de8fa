import { createRequire } from "node:module";
import type * as Driver from "mongodb";
import mongoose from "mongoose";
import { configure, disconnect } from "../../lib";
import { useDatabase } from "../support";

/** The driver loaded a second time, with a `bson` of its own. */
export function anotherDriver(): typeof Driver {
  const load = createRequire(__filename);
  const isOfDriver = (path: string) => /node_modules[\\/](mongodb|bson)[\\/]/.test(path);
  const ours = Object.entries(load.cache).filter(([path]) => isOfDriver(path));
  for (const [path] of ours) delete load.cache[path];
  try {
    return load("mongodb");
  } finally {
    for (const path of Object.keys(load.cache).filter(isOfDriver)) delete load.cache[path];
    Object.assign(load.cache, Object.fromEntries(ours));
  }
}

/** Like `useDatabase`, with the client of a Mongoose connection as the configuration's `client`. */
export function useMongoose(needs: Parameters<typeof useDatabase>[0]) {
  const shared = {} as { connection: mongoose.Connection; Legacy: mongoose.Model<{ note?: string }> };
  afterEach(async () => {
    await disconnect();
    await shared.connection.destroy();
  });
  const test = useDatabase(needs);
  beforeEach(async () => {
    shared.connection = await mongoose.createConnection(test.uri, { appName: test.name }).asPromise();
    shared.Legacy = shared.connection.model("Legacy", new mongoose.Schema({ note: String }), "legacy");
    await Promise.all([shared.Legacy.init(), test.native.createCollection("orders")]);
    configure(test.name, { client: shared.connection.getClient() });
  });
  return { test, shared };
}
