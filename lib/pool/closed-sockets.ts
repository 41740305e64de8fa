// When a server hangs up, Node destroys the socket a moment before it emits "close". A command that the driver writes in
// that moment waits for "drain", which never comes, and no timeout of the driver's ends the wait.
import { channel } from "node:diagnostics_channel";
import type { Socket } from "node:net";
import { nextTick } from "../timers";
import type { Listeners } from "./listeners";

const newSockets = channel("net.client.socket");

/** Makes such a command fail like any other on a lost connection. */
export function releaseWritesOnClose(listeners: Listeners): void {
  // The driver opens its socket right after this event, so only the next socket is taken.
  listeners.on("connectionCreated", () => {
    let socket: Socket | undefined;
    const take = (message: unknown): void => {
      // Node does not type the messages of a channel.
      socket ??= (message as { socket: Socket }).socket;
    };
    newSockets.subscribe(take);
    nextTick(() => {
      newSockets.unsubscribe(take);
      // Once it stops waiting, the driver sees that the connection has closed.
      socket?.once("close", () => socket?.emit("drain"));
    });
  });
}
