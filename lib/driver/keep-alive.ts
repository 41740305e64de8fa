// Keeps a cursor on the server while its reader is slow. Not with `noCursorTimeout`: an aggregation lacks it, some
// hosts refuse it, and the cursor would still end with its session.
import type { ClientSession, Document, MongoClient, ReadPreference } from "mongodb";
import { ignore, type Connection } from "../pool/lender";
import { clearTimeout, setTimeout } from "../timers";

const USUAL_SESSION_MINUTES = 30;
/** Several signs of life within each idle limit, so that a sign that fails or is late does no harm. */
const SIGNS_PER_LIMIT = 3;

export interface OpenCursor {
  readonly session: ClientSession;
  readonly readPreference: ReadPreference;
  /** Sends a `getMore`. */
  fetch(): void;
}

/** For how long the server lets a session and a cursor be idle, in ms. */
interface IdleLimits {
  readonly session: number;
  /** Usually a cursor lasts as long as its session, and has no limit of its own. */
  readonly cursor: number;
}

const known = new WeakMap<MongoClient, Promise<IdleLimits>>();

/** Await it while the connection is lent: the first call has to ask the server, and that counts against the pool. */
export function idleLimits({ client }: Connection, readPreference: ReadPreference): Promise<IdleLimits> {
  let limits = known.get(client);
  if (limits === undefined) known.set(client, (limits = askLimits(client, readPreference)));
  return limits;
}

/** Returns a function that stops the signs of life. The timer does not keep the process alive. */
export function keepAlive(
  { client }: Connection,
  { session, readPreference, fetch }: OpenCursor,
  limits: IdleLimits,
): () => void {
  const refresh = (): void =>
    void client
      .db("admin")
      .command({ refreshSessions: [session.id] }, { readPreference })
      .catch(ignore);
  // A `getMore` keeps both the session and the cursor alive, but its rows have to be held.
  const giveSign = limits.cursor === Infinity ? refresh : fetch;
  const repeat = (): void => {
    timer.refresh();
    giveSign();
  };
  const timer = setTimeout(repeat, Math.min(limits.session, limits.cursor) / SIGNS_PER_LIMIT).unref();
  return () => clearTimeout(timer);
}

/** A login that may not ask gets MongoDB's defaults. */
async function askLimits(client: MongoClient, readPreference: ReadPreference): Promise<IdleLimits> {
  const ask = (command: Document): Promise<Document> =>
    client
      .db("admin")
      .command(command, { readPreference })
      .catch(() => ({}));
  const { logicalSessionTimeoutMinutes: minutes } = await ask({ hello: 1 });
  const parameters = await ask({ getParameter: 1, cursorTimeoutMillis: 1, enableTimeoutOfInactiveSessionCursors: 1 });
  // Servers from before that switch time out every cursor.
  const timesOut = parameters.enableTimeoutOfInactiveSessionCursors !== false;
  return {
    session: (minutes || USUAL_SESSION_MINUTES) * 60_000,
    cursor: (timesOut && Number(parameters.cursorTimeoutMillis)) || Infinity,
  };
}
