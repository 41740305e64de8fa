export { freePort, startReplicaSet, startStandalone } from "../../scripts/mongod";
export type { Member, ReplicaSet, Standalone } from "../../scripts/mongod";
export { until } from "../../scripts/mongod/until";
export { useDatabase } from "./database";
export { folderWith, ROOT } from "./folder";
export { startRelay, type Cut, type Relay, type RelayedCommand } from "./relay";
export { useSandbox } from "./sandbox";
export { runFile, runScript, startFile, startScript } from "./script";
export { sharedReplicaSet, sharedStandalone, START_TIMEOUT } from "./servers";
