import assert from "node:assert/strict";
import type { ClientSession, CommandStartedEvent, MongoClient } from "mongodb";
import { connect, type Database } from "../../lib";
import { poolOf } from "../../lib/pool/manager";

/** Settings under which `sentCommands` works. */
export const MONITORED = { driver: { monitorCommands: true } };

/** A promise that the test settles by hand. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

export const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => assert.fail("It did not fail."),
    (error) => error,
  );

export const range = (length: number) => Array.from({ length }, (_, n) => n);
export const numbered = (length: number) => range(length).map((_id) => ({ _id }));

export const clientOf = (db: Database): Promise<MongoClient> => db.driver((native) => native.client);
export const sessionOf = (db: Database) => db.driver((_, session) => session);
export const connectionIdOf = async (db: Database) => (await db.command({ hello: 1 })).connectionId as number;

/** Takes one connection of the default configuration, and gives the function that returns it. */
export async function occupy() {
  const db = connect();
  const end = db.begin();
  await db.command({ ping: 1 });
  return end;
}

export function isIdle(db: Database) {
  const { borrowed, waiting, pinned } = db.stats();
  return borrowed + waiting + pinned === 0;
}

export function assertIdle(db: Database) {
  assert.ok(isIdle(db), JSON.stringify(db.stats()));
}

/** A list that grows with each command that the shared client sends from now on. */
export async function sentCommands(db: Database) {
  const sent: CommandStartedEvent[] = [];
  (await clientOf(db)).on("commandStarted", (event) => sent.push(event));
  return sent;
}

/** Gives the function that arranges for `act` to be called as the next command of that name leaves. */
export async function commandTrigger(db: Database) {
  const client = await clientOf(db);
  return (name: string, act: () => void) =>
    client.on("commandStarted", function listener({ commandName }) {
      if (commandName !== name) return;
      client.off("commandStarted", listener);
      act();
    });
}

/** Gives a function that counts the sessions that were started from now on and have not ended. */
export async function watchSessions(db: Database) {
  const client = await clientOf(db);
  const start = client.startSession.bind(client);
  const sessions: ClientSession[] = [];
  client.startSession = (options) => sessions[sessions.push(start(options)) - 1];
  return () => {
    assert.ok(sessions.length > 0, "No session was started.");
    return sessions.filter((session) => !session.hasEnded).length;
  };
}

/** Has the connected default configuration treat its server as one before MongoDB 8. */
export function withoutBulkWrite() {
  poolOf(undefined).connection.servers.hasBulkWrite = false;
}

export const hasBulkWrite = () => poolOf(undefined).connection.servers.hasBulkWrite;

/** What the work returns, and the names of the commands that it sent, other than its questions about indexes. */
export async function namingCommands<T>(work: () => Promise<T>): Promise<[T, string]> {
  const sent = await sentCommands(connect());
  const result = await work();
  return [result, sent.flatMap(({ commandName }) => (commandName === "listIndexes" ? [] : commandName)).join(" ")];
}
