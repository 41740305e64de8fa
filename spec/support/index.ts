export { freePort, startReplicaSet, startStandalone } from "../../lib/testing/mongod";
export type { Member, ReplicaSet, Standalone } from "../../lib/testing/mongod";
export { until } from "../../lib/testing/mongod/until";
export { useDatabase } from "./database";
export { folderWith, ROOT } from "./folder";
export { startRelay, type Cut, type Relay, type RelayedCommand } from "./relay";
export { useSandbox } from "./sandbox";
export { runFile, runScript, startFile, startScript } from "./script";
export { sharedReplicaSet, sharedStandalone, START_TIMEOUT } from "./servers";
