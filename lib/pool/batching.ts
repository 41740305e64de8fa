import { afterIo, nextTick, performance } from "../timers";
import { isError } from "../values/objects";
import type { Deadline } from "./deadline";
import { type Connection, connectionFor, ignore, inSharedSession, type Sharer } from "./lender";
import type { Pool } from "./pool";

const MAX_MEMBERS = 1000;
/** Well under one command's limit, so that a batch is sent whole or not at all. */
export const MAX_BATCH_BYTES = 4 * 1024 * 1024;
/** Members time out together, so a member that joins late loses at most this share of its `acquireTimeout`. */
const JOINING_TIME = 0.05;
/** For `handOut`. With smaller chunks or more of them, the further commands cost more than they gain. */
const [MIN_CHUNK, MAX_CHUNKS] = [20, 3];

interface Batchable {
  readonly pool: Pool;
  readonly database: string;
  readonly deadline: Deadline | undefined;
}

/** One operation's request to share a command. */
export interface Sharing<Item> {
  readonly item: Item;
  /** Lends a connection if the operation turns out to need a command of its own. */
  readonly sharer: Sharer;
}

interface Member<Item, Answer> extends Sharing<Item> {
  readonly deadline: Deadline | undefined;
  resolve(answer: Answer | Promise<Answer>): void;
  reject(error: unknown): void;
}

interface Batch<Item, Answer> {
  readonly members: Member<Item, Answer>[];
  /** Takes the members that joined later out of the pool's count of waiting operations. */
  readonly leaving: (() => void)[];
  /** Set while the batch has to wait for a connection. */
  joinUntil: number | undefined;
  bytes: number;
}

/** Returns each member's answer, in order. An answer that is still a promise must not need this connection. */
export type Send<Item, Answer> = (
  members: readonly Sharing<Item>[],
  connection: Connection,
) => Promise<(Answer | Promise<Answer>)[]>;

/** Lets operations with the same key share the connection that the first of them is waiting for. */
export class Batcher<Item extends Batchable, Answer> {
  readonly #open = new WeakMap<Pool, Map<string, Batch<Item, Answer>>>();
  readonly #send: Send<Item, Answer>;

  constructor(send: Send<Item, Answer>) {
    this.#send = send;
  }

  join(sharer: Sharer, kind: string, item: Item, bytes: number): Promise<Answer> {
    const { pool, database, deadline } = item;
    const key = sharer === pool && database === "" ? kind : `\0${sharer.sharingKey}\0${database}\0${kind}`;
    const answer = new Promise<Answer>((resolve, reject) => {
      let open = this.#open.get(pool);
      if (open === undefined) this.#open.set(pool, (open = new Map()));
      deadline?.check();
      const member = { item, sharer, deadline, resolve, reject };
      const batch = open.get(key);
      if (batch === undefined || !hasRoom(batch, bytes)) return this.#start(pool, open, key, member, bytes);
      if (batch.joinUntil !== undefined) batch.leaving.push(pool.queueUp(deadline));
      batch.members.push(member);
      batch.bytes += bytes;
    });
    // A member that gave up is left out of its batch, so it would never get an answer.
    return deadline?.waitFor(answer) ?? answer;
  }

  #start(
    pool: Pool,
    open: Map<string, Batch<Item, Answer>>,
    key: string,
    first: Member<Item, Answer>,
    bytes: number,
  ): void {
    const joinUntil = first.sharer.ready ? undefined : performance.now() + pool.settings.acquireTimeout * JOINING_TIME;
    const batch: Batch<Item, Answer> = { members: [first], leaving: [], joinUntil, bytes };
    // The first member's place in the queue is the whole batch's, so a first member that may give up waits alone.
    const alone = joinUntil !== undefined && first.deadline !== undefined;
    if (!alone) open.set(key, batch);
    const stopWaiting = (): void => {
      batch.joinUntil = undefined;
      for (const leave of batch.leaving) leave();
    };
    const seal = (): void => void (open.get(key) === batch && open.delete(key));
    let members: Member<Item, Answer>[];
    const send = async (lent: Connection): Promise<(Answer | Promise<Answer>)[]> => {
      const connection = connectionFor(first.item, lent);
      stopWaiting();
      // Under load, the requests that arrived together with this one get to join.
      const mayOthersJoin = pool.borrowed > 1 && !connection.session?.inTransaction();
      await (mayOthersJoin ? afterIo() : new Promise<void>((resolve) => nextTick(resolve)));
      // Sealed before it is sent, so that no read shares an answer that is older than the read itself.
      seal();
      members = batch.members.filter(({ deadline }) => !deadline?.gaveUp);
      if (members.length === 0) return [];
      const sharers = members.map(({ sharer }) => sharer);
      for (const sharer of sharers) sharer.takePart();
      return sharers.every(({ progress }) => progress === first.sharer.progress)
        ? this.#send(members, connection)
        : inSharedSession(sharers, connection, (shared) => this.#send(members, shared));
    };
    // Answered once the connection is back, as an operation of its own would be.
    const answer = (answers: (Answer | Promise<Answer>)[]): void => handOut(answers, members, pool);
    const fail = (error: unknown): void => {
      stopWaiting();
      seal();
      for (const member of batch.members) member.reject(member === first ? error : copyOfError(error));
    };
    first.sharer.lend(send, alone ? first.deadline : undefined).then(answer, fail);
  }
}

/**
 * A crowd that is answered all at once also asks again all at once, so that this process and the server take turns to
 * sit idle. Answered in chunks, the first chunk's next command is at the server while the other chunks' callers run.
 */
function handOut<Answer>(
  answers: readonly (Answer | Promise<Answer>)[],
  members: readonly Member<unknown, Answer>[],
  pool: Pool,
): void {
  const chunks =
    pool.borrowed > 0 ? 1 : Math.min(MAX_CHUNKS, pool.settings.pool, Math.floor(members.length / MIN_CHUNK));
  const size = Math.ceil(members.length / Math.max(1, chunks));
  // A failure must not count as unhandled while it waits for its chunk.
  for (const answer of answers.slice(size)) if (answer instanceof Promise) answer.catch(ignore);
  const give = (from: number): void => {
    const end = Math.min(from + size, members.length);
    for (let place = from; place < end; place++) members[place].resolve(answers[place]);
    if (end < members.length) void afterIo().then(() => give(end));
  };
  give(0);
}

/** A caller may add to its error, and the batch's other callers must not see the addition. */
export function copyOfError(error: unknown): unknown {
  if (!isError(error)) return error;
  const { stack: _stack, ...properties } = Object.getOwnPropertyDescriptors(error);
  const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error)) as Error;
  copy.stack = error.stack;
  return Object.defineProperties(copy, properties as PropertyDescriptorMap);
}

function hasRoom({ members, joinUntil, bytes }: Batch<unknown, never>, more: number): boolean {
  if (joinUntil !== undefined && performance.now() > joinUntil) return false;
  return members.length < MAX_MEMBERS && bytes + more <= MAX_BATCH_BYTES;
}
