import type { MongoClient, ServerDescription } from "mongodb";

/** MongoDB 8.0 */
const BULK_WRITE_WIRE_VERSION = 25;

/** What kind of deployment a client talks to. Make it before the client connects: it learns from the driver's events. */
export class Servers {
  /** True for a sharded cluster, where a router answers for the shard that did the work. */
  hasRouters: boolean;
  isStandalone = false;
  /** Whether the `bulkWrite` command, which reports each statement's counts, is worth trying. */
  hasBulkWrite = false;

  constructor(client: MongoClient) {
    this.hasRouters = client.options.loadBalanced;
    client.on("serverDescriptionChanged", ({ previousDescription, newDescription }) => {
      if (newDescription.type === previousDescription.type) return;
      if (newDescription.maxWireVersion > 0) this.#learn(newDescription, client);
    });
  }

  #learn({ type, maxWireVersion }: ServerDescription, { options }: MongoClient): void {
    this.hasRouters ||= type === "Mongos";
    this.isStandalone = type === "Standalone";
    this.hasBulkWrite = maxWireVersion >= BULK_WRITE_WIRE_VERSION && !options.autoEncryption;
  }
}
