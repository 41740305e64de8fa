import type { ClusterTime, Timestamp } from "mongodb";

/** How much of the server's history someone has seen. A session fits this interface. */
export interface Progress {
  readonly clusterTime?: ClusterTime | undefined;
  readonly operationTime?: Timestamp | undefined;
  advanceClusterTime(time: ClusterTime): void;
  advanceOperationTime(time: Timestamp): void;
}

/** For a pin that has only shared others' commands so far, and so has had no need of a session. */
export class SessionlessProgress implements Progress {
  clusterTime: ClusterTime | undefined = undefined;
  operationTime: Timestamp | undefined = undefined;

  advanceClusterTime(time: ClusterTime): void {
    if (!this.clusterTime || time.clusterTime.greaterThan(this.clusterTime.clusterTime)) this.clusterTime = time;
  }

  advanceOperationTime(time: Timestamp): void {
    if (!this.operationTime || time.greaterThan(this.operationTime)) this.operationTime = time;
  }
}

/** Makes `later` see all that `earlier` has seen. */
export function catchUp(later: Progress | undefined, earlier: Progress | undefined): void {
  if (later === undefined || earlier === undefined) return;
  const { clusterTime, operationTime } = earlier;
  // Pins that shared a command hold the very same objects, which need no comparing.
  if (clusterTime && clusterTime !== later.clusterTime) later.advanceClusterTime(clusterTime);
  if (operationTime && operationTime !== later.operationTime) later.advanceOperationTime(operationTime);
}
