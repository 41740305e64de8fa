// `poutine/jobs`. It is built on the public API alone, and so shares the main entry's pools.
/// <reference types="node" preserve="true" />

export { queue } from "./queue";
export type { Job, JobHandler, JobWorker, Queue, WorkOptions } from "./types";
