// The process of one version of the forum.
import { once } from "node:events";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import type { Express } from "express";
import { answerParent } from "./child";
import { POOL } from "./rows";

const load = createRequire(__filename);

/** Each loads only its own library, and makes its own indexes. */
const VERSIONS = {
  async poutine(uri: string, name: string): Promise<Express> {
    const { configure, connect } = load("poutine");
    configure("bench", { uri, name, pool: POOL });
    await connect().sync(load("../examples/forum/poutine/models").MODELS);
    return load("../examples/forum/poutine/app").forum();
  },

  async mongoose(uri: string, dbName: string): Promise<Express> {
    const mongoose = load("mongoose");
    await mongoose.connect(uri, { dbName, maxPoolSize: POOL });
    const app = load("../examples/forum/mongoose/app").forum();
    for (const name of mongoose.modelNames()) await mongoose.model(name).init();
    return app;
  },
};

export type Version = keyof typeof VERSIONS;

const calls = {
  /** Returns the port. */
  async serve(version: Version, uri: string, database: string): Promise<number> {
    const server = (await VERSIONS[version](uri, database)).listen(0, "127.0.0.1");
    await once(server, "listening");
    return (server.address() as AddressInfo).port;
  },

  /** The CPU time of this process so far, in ms. */
  cpuTime(): number {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000;
  },
};

export type ForumCalls = typeof calls;

answerParent(calls);
