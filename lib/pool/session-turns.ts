// A session takes one command at a time, so the calls of `withSession` for one session take turns.
import type { ClientSession } from "mongodb";
import { Ambient } from "../context";
import { ignore } from "./lender";

interface Turn {
  readonly session: ClientSession;
  isOver: boolean;
}

const turns = new Ambient<readonly Turn[]>();
const lastTurns = new WeakMap<ClientSession, Promise<void>>();

/** True inside the session's turn, where waiting for the session would be waiting for ourselves. */
export function holdsSession(session: ClientSession): boolean {
  return turns.current?.some((turn) => turn.session === session && !turn.isOver) ?? false;
}

/** Resolves once the turns that have been asked for are over. Gives nothing if there are none. */
export function sessionIdle(session: ClientSession): Promise<void> | undefined {
  return lastTurns.get(session);
}

export function inSessionTurn<T>(session: ClientSession, work: () => Promise<T>): Promise<T> {
  if (holdsSession(session)) return work();
  const turn: Turn = { session, isOver: false };
  const start = (): Promise<T> => turns.run([...(turns.current ?? []), turn], work);
  const running = (lastTurns.get(session)?.then(start) ?? start()).finally(() => {
    turn.isOver = true;
    if (lastTurns.get(session) === over) lastTurns.delete(session);
  });
  const over: Promise<void> = running.then(ignore, ignore);
  lastTurns.set(session, over);
  return running;
}
