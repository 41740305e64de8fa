import type { MongoClient } from "mongodb";

/**
 * What one client has done with its sockets, by its public events. The driver's errors do not tell: it retries a write
 * unseen, and reports only how the last try went. Monitoring commands would, but it slows every one of them.
 */
export class Traffic {
  #clock = 0;
  #lastCheckOut = 0;
  #lastBreak = 0;
  #noPrimarySince = Infinity;
  /** Behind a load balancer a session may keep its socket, and so send without taking one. */
  readonly #keepsSockets: boolean;

  constructor(client: MongoClient) {
    this.#keepsSockets = client.options.loadBalanced;
    const noteBreak = (): void => void (this.#lastBreak = ++this.#clock);
    client.on("connectionCheckedOut", () => (this.#lastCheckOut = ++this.#clock));
    client.on("connectionCheckOutFailed", noteBreak);
    client.on("connectionClosed", ({ reason }) => reason === "error" && noteBreak());
    client.on("serverDescriptionChanged", ({ newDescription }) => newDescription.type === "Unknown" && noteBreak());
    client.on("topologyDescriptionChanged", ({ newDescription: { type } }) => {
      this.#noPrimarySince = type === "ReplicaSetNoPrimary" ? Math.min(this.#noPrimarySince, ++this.#clock) : Infinity;
    });
  }

  /** A moment to ask about later. */
  get now(): number {
    return this.#clock;
  }

  /** False proves that no write has left the process: nothing took a socket, or there never was a primary to choose. */
  mayHaveWritten(since: number): boolean {
    return this.#keepsSockets || (this.#lastCheckOut > since && this.#noPrimarySince > since);
  }

  /** True if a connection was lost, or a server gave up its role. */
  hasBroken(since: number): boolean {
    return this.#lastBreak > since;
  }
}
