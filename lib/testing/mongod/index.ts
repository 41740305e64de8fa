// Throwaway MongoDB servers on 127.0.0.1, for the test kit, the command, and our own specs, examples and benchmarks.
export { findMongod } from "./binary";
export { type Cluster, type ClusterOptions, MOST_SHARDS, startCluster } from "./cluster";
export type { Member } from "./member";
export { freePort } from "./port";
export { type ReplicaSet, type ReplicaSetOptions, startReplicaSet } from "./replica-set";
export { type Login, type Standalone, type StandaloneOptions, startStandalone } from "./standalone";
