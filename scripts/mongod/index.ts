// Throwaway MongoDB servers on 127.0.0.1, for specs, examples and benchmarks.
export { findMongod } from "./binary";
export type { Member } from "./member";
export { freePort } from "./port";
export { startReplicaSet, type ReplicaSet, type ReplicaSetOptions } from "./replica-set";
export { startStandalone, type Login, type Standalone, type StandaloneOptions } from "./standalone";
