// Every kind of write, with the connection cut at each of its commands. What the caller is told must be true.
import assert from "node:assert/strict";
import { connect, ConnectionError, Model, ObjectId } from "../../lib";
import type { Cut } from "../support";
import { assertUnknown, IMPATIENT, useRelay } from "./helpers";

const INC = { $inc: { n: 1 } };
const [POST, A, B] = [new ObjectId(), new ObjectId(), new ObjectId()];
const rows = () => connect().collection("rows");
const versioned = () => connect().collection("rows").versioned();
const fresh = (key: string) => ({ key, n: 0, post_id: POST });

function counted() {
  const Post = Model.define("posts", { key: String });
  const Row = Model.define("rows", { key: String, n: Number, post_id: ObjectId });
  Row.counterCache(Post, { key: "post_id", field: "n" });
  return Row;
}

interface Kind {
  /** Gives what `write` writes to. */
  readonly on?: () => unknown;
  /** One call, or one for each of the keys that it names. */
  write(to, options: { timeout?: number }): Promise<unknown> | Record<string, Promise<unknown>>;
  /** It is carried across a cut by the library alone, or only where the driver retries writes. */
  readonly survives?: "always" | "on a replica set";
  readonly isTransaction?: boolean;
}

const KINDS: Record<string, Kind> = {
  "an insert": { write: (to) => to.insert(fresh("c")), survives: "always" },
  "an insert with its own id": { write: (to) => to.insert({ _id: 1, ...fresh("c") }), survives: "on a replica set" },
  "a list": { write: (to) => to.insert([fresh("c"), fresh("d")]), survives: "always" },
  "a batch": {
    write: (to) => ({ c: to.insert(fresh("c")), d: to.insert({ _id: 1, ...fresh("d") }), e: to.insert(fresh("e")) }),
    survives: "on a replica set",
  },
  "an $inc": { write: (to) => to.update(A, INC), survives: "on a replica set" },
  "a modify": { write: (to) => to.modify(A, INC), survives: "on a replica set" },
  "an updateAll": { write: (to) => to.updateAll({}, INC) },
  "a window": { write: (to) => to.asc("key").limit(2).remove({ all: true }) },
  "a bulk": {
    write: (to) =>
      to.bulk([{ insertOne: { document: fresh("c") } }, { updateOne: { filter: { _id: A }, update: INC } }]),
    survives: "on a replica set",
  },
  "a versioned $inc": { on: versioned, write: (to) => to.update(A, INC), survives: "on a replica set" },
  "a versioned bulk": {
    on: versioned,
    write: (to) => to.bulk([{ insertOne: { document: fresh("c") } }, { deleteOne: { filter: { _id: A } } }]),
    survives: "on a replica set",
  },
  "a counted insert": { on: counted, write: (Row) => Row.create(fresh("c")), survives: "on a replica set" },
  "a counted removal": { on: counted, write: (Row) => Row.remove(A) },
  "an insert in a pin": { write: (to) => connect().pin(() => to.insert(fresh("c"))), survives: "always" },
  "an $inc in a pin": { write: (to) => connect().pin(() => to.update(A, INC)), survives: "on a replica set" },
  "a transaction": {
    on: counted,
    write: (Row, options) => connect().transaction(() => Row.create(fresh("c")), options),
    survives: "always",
    isTransaction: true,
  },
};

for (const replicaSet of [false, true]) {
  describe(`a write whose connection is cut, on a ${replicaSet ? "replica set" : "standalone server"}`, () => {
    const setup = useRelay({ replicaSet });
    const { test } = setup;

    async function reset() {
      // A transaction that lost its client would keep its locks for a minute.
      const sessions = setup.relay.commands.splice(0).flatMap(({ body }) => (body.startTransaction ? [body.lsid] : []));
      if (sessions.length > 0) await test.client.db("admin").command({ killSessions: sessions });
      const seeds = {
        rows: [
          { _id: A, ...fresh("a") },
          { _id: B, ...fresh("b") },
        ],
        posts: [{ _id: POST, key: "post", n: 2 }],
        "rows.vermongo": [],
      };
      const refill = ([name, documents]) =>
        test.native
          .collection(name)
          .bulkWrite([{ deleteMany: { filter: {} } }, ...documents.map((document) => ({ insertOne: { document } }))], {
            writeConcern: { w: 1 },
          });
      await Promise.all(Object.entries(seeds).map(refill));
    }

    /** The `n` of each row with a key, so that one which is stored twice shows. */
    async function held() {
      const found = await Promise.all(["rows", "posts"].map((name) => test.native.collection(name).find().toArray()));
      const state: Record<string, number[]> = {};
      for (const { key, n } of found.flat()) (state[key] ??= []).push(n);
      return state;
    }

    /** Gives each caller's error, or `null`, and the one key that its call concerns, if it has its own. */
    function told(calls: ReturnType<Kind["write"]>) {
      const each = calls instanceof Promise ? [[undefined, calls] as const] : Object.entries(calls);
      return Promise.all(
        each.map(async ([key, call]) => ({
          key,
          error: await call.then(
            () => null,
            (error) => error,
          ),
        })),
      );
    }

    for (const [title, { on = rows, write, survives, isTransaction }] of Object.entries(KINDS)) {
      if (isTransaction && !replicaSet) continue;
      it(`tells the truth about ${title}`, async () => {
        const to = on();
        await reset();
        const before = await held();
        for (const { error } of await told(write(to, {}))) assert.ifError(error);
        const after = await held();
        assert.notDeepEqual(after, before);
        const names = setup.relay.commands.map(({ name }) => name);

        async function check(name: string, cut: Cut) {
          const cell = `${name} ${JSON.stringify(cut)}`;
          await reset();
          void setup.relay.cut(name, cut);
          const answers = await told(write(to, cut.stayAway ? { timeout: 1 } : {}));
          assert.equal(setup.relay.pendingCuts, 0, cell);
          const now = await held();
          for (const { key: own, error } of answers) {
            if (!cut.stayAway && (survives === "always" || (survives && replicaSet))) assert.ifError(error);
            if (error) assert.ok(error instanceof ConnectionError, error);
            if (error?.outcome) assertUnknown(error);
            else if (error) assert.match(error.message, /try again/);
            const allowed = error?.outcome ? [before, after] : [error ? before : after];
            for (const key of own ? [own] : Object.keys({ ...before, ...after, ...now })) {
              const isTrue = allowed.some((state) => String(state[key]) === String(now[key]));
              assert.ok(isTrue, `${cell}: "${key}" holds ${now[key]} after ${error ?? "success"}`);
            }
            for (const item of error?.stored ?? []) assert.ok(now[(item.insertOne?.document ?? item).key], cell);
            if (isTransaction) assert.equal(now.post[0], now.c ? 3 : 2, cell);
          }
          if (cut.stayAway) await setup.comeBack();
        }

        for (const stayAway of [false, true]) {
          if (stayAway) await setup.reconnect(IMPATIENT);
          for (const [place, name] of names.entries()) {
            const skip = names.slice(0, place).filter((other) => other === name).length;
            for (const when of ["before", "after"] as const) await check(name, { when, skip, stayAway });
          }
        }
      });
    }
  });
}
