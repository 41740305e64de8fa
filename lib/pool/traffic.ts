import { isHandshakeFailure } from "./failover";
import type { Listeners } from "./listeners";

/**
 * What one client has done with its sockets, by its public events. The driver's errors do not tell: it retries a write
 * unseen, and reports only how the last try went. Command monitoring would tell, but it slows every command.
 */
export class Traffic {
  #clock = 0;
  #lastCheckOut = 0;
  #lastBreak = 0;
  #lastLoss = 0;
  #noPrimarySince = Infinity;
  /** Behind a load balancer a session may keep its socket, and so send without a checkout. */
  readonly #keepsSockets: boolean;

  constructor(listeners: Listeners) {
    this.#keepsSockets = listeners.client.options.loadBalanced;
    const noteBreak = (): void => void (this.#lastBreak = ++this.#clock);
    listeners.on("connectionCheckedOut", () => (this.#lastCheckOut = ++this.#clock));
    listeners.on("connectionCheckOutFailed", noteBreak);
    const noteLoss = (): void => void (this.#lastLoss = this.#lastBreak = ++this.#clock);
    const greeting = new Set<string>();
    const nameOf = ({ address, connectionId }: { address: string; connectionId: unknown }): string =>
      `${address} ${connectionId}`;
    listeners.on("connectionCreated", (event) => greeting.add(nameOf(event)));
    listeners.on("connectionReady", (event) => greeting.delete(nameOf(event)));
    listeners.on("connectionClosed", (event) => {
      const wasGreeting = greeting.delete(nameOf(event));
      if (event.reason === "error") (wasGreeting ? noteBreak : noteLoss)();
    });
    listeners.on("serverDescriptionChanged", ({ newDescription: { type, error } }) => {
      if (type === "Unknown") (isHandshakeFailure(error) ? noteBreak : noteLoss)();
    });
    listeners.on("topologyDescriptionChanged", ({ newDescription: { type } }) => {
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

  /** Like `hasBroken`, but ignores new connections that failed in their handshake, and so had carried no command. */
  mayHaveLostCommand(since: number): boolean {
    return this.#lastLoss > since;
  }
}
