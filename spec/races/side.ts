// One of the two processes in a race: a configuration of its own, behind a relay that can hold each of its commands.
import { EventEmitter, once } from "node:events";
import { configure } from "../../lib";
import { startRelay, type RelayedCommand } from "../support";

const DEAD = { ok: 0, code: 8000, codeName: "Stopped", errmsg: "The process has stopped." };

export type Side = Awaited<ReturnType<typeof startSide>>;

export async function startSide(name: string, serverUri: string, database: string) {
  const events = new EventEmitter();
  let mode: "free" | "held" = "free";
  let commandsLeft = Infinity;
  let waiting: { command: RelayedCommand; release(): void } | undefined;

  const side = {
    name,
    /** The commands of the current call that have gone to the server. */
    sent: [] as RelayedCommand[],
    isDone: true,
    isInTransaction: false,
    /** The command that waits for its turn. */
    get next() {
      return waiting?.command;
    },

    /** Starts a call. With `held`, each command waits for `release`. After `stopAfter` commands, none reaches the server. */
    run<T>(call: () => Promise<T>, { held = false, stopAfter = Infinity } = {}) {
      [mode, commandsLeft] = [held ? "held" : "free", stopAfter];
      Object.assign(side, { sent: [], isDone: false, isInTransaction: false });
      return call().finally(() => {
        [mode, commandsLeft] = ["free", Infinity];
        Object.assign(side, { isDone: true, isInTransaction: false });
        events.emit("rest");
      });
    },

    release() {
      const { release } = waiting;
      waiting = undefined;
      release();
    },

    get isAtRest() {
      return side.isDone || waiting !== undefined;
    },
    atRest: () => (side.isAtRest ? Promise.resolve() : once(events, "rest")),
    stop: () => relay.stop(),
  };

  async function hold(command: RelayedCommand) {
    // The server would end a dead process's transaction too, only later.
    if (commandsLeft-- <= 0 && command.name !== "abortTransaction") return DEAD;
    // It has no effect on rows, so its place in the order does not matter.
    if (command.name === "killCursors") return undefined;
    if (mode === "held") {
      const released = new Promise<void>((release) => (waiting = { command, release }));
      events.emit("rest");
      await released;
    }
    side.sent.push(command);
    side.isInTransaction = command.body.autocommit === false && !command.name.endsWith("Transaction");
    return undefined;
  }

  const relay = await startRelay(serverUri, { hold });
  // With one connection, a call has one command under way at a time.
  configure(name, { uri: relay.uri, name: database, pool: 1, driver: { appName: name, w: 1 } });
  return side;
}
