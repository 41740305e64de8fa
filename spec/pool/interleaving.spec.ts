import assert from "node:assert/strict";
import fc from "fast-check";
import { connect, DuplicateKeyError, type Database } from "../../lib";
import { useDatabase } from "../support";
import { assertIdle, clientOf, MONITORED, numbered, watchSessions } from "./helpers";

const POOL = 2;
const THROWN = new Error("thrown on purpose");

type Step =
  | { is: "write" | "duplicate" | "cancelled" | "pause" | "throw" }
  | { is: "begin" | "pin" | "unreserved" | "transaction" | "cursor"; steps: Step[] };

const { steps } = fc.letrec<{ step: Step; steps: Step[] }>((tie) => ({
  step: fc.oneof(
    { maxDepth: 3, depthIdentifier: "nesting" },
    fc.record({ is: fc.constantFrom("write", "write", "write", "duplicate", "cancelled", "pause", "throw") }),
    fc.record({ is: fc.constantFrom("begin", "pin", "unreserved", "transaction", "cursor"), steps: tie("steps") }),
  ),
  steps: fc.array(tie("step"), { minLength: 1, maxLength: 4 }),
}));

/** One caller. It appends numbers to its own row, and works out what that row must hold in the end. */
class Actor {
  expected: number[] = [];
  readonly db: Database = connect();
  #next = 0;
  #unawaited: Promise<unknown>[] = [];
  #transaction: { doomed: boolean } | undefined;

  constructor(readonly id: string) {}

  async play(steps: Step[]) {
    await this.#run(steps, false).catch(unlessForeseen);
    await Promise.all(this.#unawaited);
  }

  async #run(steps: Step[], pinned: boolean) {
    for (const step of steps) await this.#take(step, pinned);
  }

  /** In a pin nothing is awaited, so only the pin can keep the order. */
  #issue(work: Promise<unknown>, pinned: boolean) {
    this.#unawaited.push(work.catch(unlessForeseen));
    return pinned ? undefined : this.#unawaited.at(-1);
  }

  #append(n: number, options = {}) {
    return this.db.update("logs", this.id, { $push: { log: n } }, options);
  }

  async #take(step: Step, pinned: boolean) {
    const { db } = this;
    switch (step.is) {
      case "write":
        this.expected.push(++this.#next);
        return this.#issue(this.#append(this.#next), pinned);
      case "duplicate":
        if (this.#transaction) this.#transaction.doomed = true;
        return this.#issue(db.insert("rows", { _id: 0 }), pinned);
      case "cancelled": {
        const controller = new AbortController();
        const reading = db.find("rows").options({ signal: controller.signal }).count();
        controller.abort(THROWN);
        return this.#issue(reading, pinned);
      }
      case "pause":
        return db.count("rows");
      case "throw":
        throw THROWN;
      case "begin": {
        const end = db.begin();
        return this.#run(step.steps, true).finally(() => Promise.all([end(), end()]));
      }
      case "pin":
      case "unreserved":
        return db.pin(() => this.#run(step.steps, true), { reserve: step.is === "pin" });
      case "cursor":
        for await (const { _id } of db.find("rows").options({ batchSize: 1 })) {
          if (_id === 1) return await this.#run(step.steps, pinned);
        }
        return assert.fail("The cursor lost a row.");
      case "transaction":
        return this.#transaction ? this.#join(step.steps) : this.#transact(step.steps);
    }
  }

  #join(steps: Step[]) {
    return this.db.transaction(() => this.#run(steps, true));
  }

  async #transact(steps: Step[]) {
    const before = [...this.expected];
    const attempt = () => {
      this.expected = [...before];
      this.#transaction = { doomed: false };
      return this.#run(steps, true);
    };
    try {
      await this.db.transaction(attempt);
      assert.equal(this.#transaction.doomed, false);
    } catch (error) {
      unlessForeseen(error);
      this.expected = before;
    } finally {
      this.#transaction = undefined;
    }
  }
}

function unlessForeseen(error) {
  const first = error.code === "TRANSACTION" ? error.cause : error;
  if (first !== THROWN && !(first instanceof DuplicateKeyError)) throw error;
}

describe("any interleaving of pins, transactions, cursors and failures", () => {
  const test = useDatabase({ replicaSet: true, pool: POOL, ...MONITORED });

  it("lends no more than the pool, keeps each pin's order, and returns everything", async () => {
    const db = connect();
    const logs = test.native.collection<{ _id: string; log: number[] }>("logs");
    await db.insert("rows", numbered(5));
    const openSessions = await watchSessions(db);
    const client = await clientOf(db);
    const inFlight = new Set<number>();
    let [mostInFlight, mostBorrowed, actorCount] = [0, 0, 0];
    client.on("commandStarted", ({ requestId, commandName }) => {
      // Closing a cursor takes no connection from the pool.
      if (commandName !== "killCursors") mostInFlight = Math.max(mostInFlight, inFlight.add(requestId).size);
      mostBorrowed = Math.max(mostBorrowed, db.stats().borrowed);
    });
    for (const end of ["commandSucceeded", "commandFailed"] as const)
      client.on(end, ({ requestId }) => inFlight.delete(requestId));

    const property = fc.asyncProperty(fc.array(steps, { minLength: 3, maxLength: 6 }), async (scripts) => {
      const actors = scripts.map(() => new Actor(`actor-${actorCount++}`));
      await logs.insertMany(actors.map(({ id }) => ({ _id: id, log: [] })));
      await Promise.all(actors.map((actor, place) => actor.play(scripts[place])));
      for (const { id, expected } of actors) assert.deepEqual((await logs.findOne({ _id: id })).log, expected);
      assertIdle(db);
      assert.deepEqual([openSessions(), await test.openCursors()], [0, 0]);
    });
    const unhandled = [];
    const note = (error) => unhandled.push(error);
    process.on("unhandledRejection", note);
    await fc.assert(property, { seed: 1, numRuns: 60 }).finally(() => process.off("unhandledRejection", note));
    assert.deepEqual(unhandled, []);
    assert.deepEqual([mostInFlight, mostBorrowed], [POOL, POOL]);
  });
});
