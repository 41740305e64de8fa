import assert from "node:assert/strict";
import fc from "fast-check";
import { configure, connect, disconnect } from "../../../lib";
import { startRelay, useDatabase } from "../../support";

const SEED = 20_260_113;
const CITIES = ["laval", "Laval", "Hull"];

/** Each filter, and the same in JavaScript. The collection's collation ignores case. */
const FILTERS = {
  none: [{}, () => true],
  city: [{ city: "laval" }, ({ city }) => city?.toLowerCase() === "laval"],
  negated: [{ n: { $not: { $gt: 1 } } }, ({ n }) => !(n > 1)],
  expression: [
    { $or: [{ city: "hull" }, { $expr: { $eq: ["$n", "$_id"] } }] },
    ({ city, n, _id }) => city === "Hull" || n === _id,
  ],
} as const;

const id = fc.integer({ min: 0, max: 3 });
const values = fc.record(
  { city: fc.constantFrom(...CITIES), n: fc.integer({ min: 0, max: 3 }) },
  { noNullPrototype: true },
);
const write = fc.oneof(
  fc.tuple(id, values).map(([_id, $set]) => ({ updateOne: { filter: { _id }, update: { $set }, upsert: true } })),
  fc.tuple(id, values).map(([_id, replacement]) => ({ replaceOne: { filter: { _id }, replacement, upsert: true } })),
  fc.constantFrom(-1, 1).map((n) => ({ updateMany: { filter: {}, update: { $inc: { n } } } })),
  id.map((_id) => ({ deleteOne: { filter: { _id } } })),
);
const step = fc.record({
  writes: fc.array(write, { minLength: 1, maxLength: 5 }),
  inTransaction: fc.boolean(),
  /** How many of the events that are due are read before the trouble. */
  share: fc.constantFrom(0, 0.5, 1),
  trouble: fc.constantFrom("none", "resume", "resume", "before", "after", "twice"),
});
const run = fc.record({
  filter: fc.constantFrom(...Object.keys(FILTERS)),
  removals: fc.constantFrom("all", "matching"),
  batchSize: fc.constantFrom(1, 2, undefined),
  steps: fc.array(step, { minLength: 4, maxLength: 8 }),
});

describe("a feed with post-images, under random writes, cuts and resumes", () => {
  const test = useDatabase({ replicaSet: true });
  const seen = { events: 0, passedOver: 0, cuts: 0, resumes: 0 };
  let runs = 0;

  async function check({ filter, removals, batchSize, steps }, relay) {
    const [where, matches] = FILTERS[filter];
    const native = await test.native.createCollection(`rows${++runs}`, {
      collation: { locale: "en", strength: 2 },
      changeStreamPreAndPostImages: { enabled: true },
    });
    const { operationTime } = await test.native.command({ ping: 1 });
    const images = { fullDocument: "required", fullDocumentBeforeChange: "required" };
    await using plain = native.watch([], { ...images, startAtOperationTime: operationTime });
    const scope = connect("relayed").collection(native.collectionName).where(where).options({ batchSize });
    const watch = async (resumeAfter?) => (await scope.watch({ resumeAfter, removals }))[Symbol.asyncIterator]();
    const [expected, heard] = [[], []];
    let feed = await watch();

    async function apply(writes, inTransaction) {
      const result = await test.client.withSession((session) => {
        const send = () => native.bulkWrite(writes, { session });
        return inTransaction ? session.withTransaction(send) : send();
      });
      for (let left = result.upsertedCount + result.modifiedCount + result.deletedCount; left > 0; left--) {
        const { _id, operationType, documentKey, fullDocument = null, fullDocumentBeforeChange } = await plain.next();
        const type = { insert: "insert", delete: "remove" }[operationType] ?? "update";
        const passes = fullDocument ? matches(fullDocument) : removals === "all" || matches(fullDocumentBeforeChange);
        if (passes) expected.push({ type, id: documentKey._id, document: fullDocument, token: _id._data });
        else seen.passedOver++;
      }
    }
    async function read(count) {
      for (let left = count; left > 0; left--) heard.push((await feed.next()).value);
      assert.deepEqual(heard, expected.slice(0, heard.length));
    }

    for (const { writes, inTransaction, share, trouble } of steps) {
      await apply(writes, inTransaction);
      await read(Math.ceil((expected.length - heard.length) * share));
      if (trouble === "resume" && heard.length > 0) {
        await feed.return();
        feed = await watch(heard.at(-1).token);
        seen.resumes++;
      } else if (trouble !== "none" && trouble !== "resume") {
        void relay.cut("getMore", { when: trouble === "before" ? "before" : "after" }).then(() => seen.cuts++);
        if (trouble === "twice") void relay.cut("aggregate", { when: "after" });
      }
    }
    // Every filter takes this row, so an event too many would come in its place.
    await apply([{ replaceOne: { filter: { _id: -1 }, replacement: { city: "laval", n: -1 }, upsert: true } }], false);
    await read(expected.length - heard.length);
    await feed.return();
    seen.events += heard.length;
  }

  it("gives exactly the events of a plain change stream that is filtered here", async () => {
    const property = fc.asyncProperty(run, async (chosen) => {
      const relay = await startRelay(test.uri);
      configure("relayed", { uri: relay.uri, driver: { minHeartbeatFrequencyMS: 10 } });
      try {
        await check(chosen, relay);
      } finally {
        await disconnect();
        await relay.stop();
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: 12, endOnFailure: true });
    for (const [what, count] of Object.entries(seen)) assert.ok(count >= 10, `Only ${count} ${what}.`);
  });
});
