import type { Document, MongoClient, ServerDescription } from "mongodb";
import type { Listeners } from "./listeners";

/** MongoDB 8.0 */
const BULK_WRITE_WIRE_VERSION = 25;

/** What kind of deployment a client talks to. It learns from the driver's events, which begin as the client connects. */
export class Servers {
  /** True for a sharded cluster, where a router answers for the shard that did the work. */
  hasRouters: boolean;
  isStandalone = false;
  /** Whether the `bulkWrite` command, which reports each statement's counts, is worth trying. */
  hasBulkWrite = false;

  constructor(listeners: Listeners) {
    const { client } = listeners;
    this.hasRouters = client.options.loadBalanced;
    listeners.on("serverDescriptionChanged", ({ previousDescription, newDescription }) => {
      if (newDescription.type === previousDescription.type) return;
      if (newDescription.maxWireVersion > 0) this.#learn(newDescription, client);
    });
  }

  /** For a client that may have connected before we listened. */
  learnFrom({ msg, setName, isreplicaset, maxWireVersion }: Document, client: MongoClient): void {
    const type = msg === "isdbgrid" ? "Mongos" : setName || isreplicaset ? "RSOther" : "Standalone";
    this.#learn({ type, maxWireVersion }, client);
  }

  #learn({ type, maxWireVersion }: Pick<ServerDescription, "type" | "maxWireVersion">, { options }: MongoClient): void {
    this.hasRouters ||= type === "Mongos";
    this.isStandalone = type === "Standalone";
    this.hasBulkWrite = maxWireVersion >= BULK_WRITE_WIRE_VERSION && !options.autoEncryption;
  }
}
