import assert from "node:assert/strict";
import { connect, ConnectionError, DuplicateKeyError } from "../../lib";
import { useDatabase } from "../support";
import { assertIdle, failureOf, MONITORED, numbered, range, sentCommands } from "./helpers";

const DROPPED = { closeConnection: true };
/** The write is made, and then the primary says that it stepped down before the others had it. */
const STEPPED_DOWN = { writeConcernError: { code: 189, errmsg: "Primary stepped down" } };

describe("a connection that breaks", () => {
  // The driver retries no write on a standalone server, and a read only once, so what carries over is the library's doing.
  const test = useDatabase(MONITORED);
  const rows = () => connect().collection("rows");
  const storedCount = () => test.native.collection("rows").countDocuments();

  function assertUnknown(error) {
    assert.ok(error instanceof ConnectionError, error);
    assert.equal(error.outcome, "unknown");
    assert.match(error.message, /may or may not have taken effect/);
  }

  it("does not fail a read", async () => {
    await rows().insert(numbered(2));
    for (const [command, read] of [
      ["find", async () => (await rows().all()).length],
      ["aggregate", () => rows().count()],
      ["find", () => connect().pin(async () => (await rows().map("_id")).length)],
    ] as const) {
      await test.failCommand([command], DROPPED, { times: 2 });
      assert.equal(await read(), 2);
    }
  });

  it("fails a read in the end, if it breaks every time", async () => {
    await test.failCommand(["find"], DROPPED, "alwaysOn");
    const error = await failureOf(rows().all());
    assert.ok(error instanceof ConnectionError);
    assert.equal(error.outcome, undefined);
  });

  it("fails a cursor that is half way", async () => {
    await rows().insert(numbered(6));
    await test.failCommand(["getMore"], DROPPED);
    const seen = [];
    await assert.rejects(
      rows()
        .options({ batchSize: 2 })
        .each(({ _id }) => seen.push(_id)),
      ConnectionError,
    );
    assert.deepEqual(seen, [0, 1]);
    assertIdle(connect());
  });

  for (const [when, failure] of Object.entries({ before: DROPPED, after: STEPPED_DOWN })) {
    for (const [what, insert] of Object.entries({
      "in one list": (documents) => rows().insert(documents),
      "in one unordered list": (documents) => rows().insert(documents, { ordered: false }),
      "in one batch": (documents) => Promise.all(documents.map((document) => rows().insert(document))),
      "in a pin": (documents) => connect().pin(() => Promise.all(documents.map((document) => rows().insert(document)))),
    })) {
      it(`stores rows ${what} once, when it breaks ${when} the write and their ids are ours`, async () => {
        await rows().index({ n: 1 }, { unique: true });
        await test.failCommand(["insert"], failure);
        await insert(range(3).map((n) => ({ n })));
        assert.equal(await storedCount(), 3);
      });
    }
  }

  it("still reports a true duplicate of a row that is sent again", async () => {
    await rows().index({ n: 1 }, { unique: true });
    await rows().insert({ n: 1 });
    await test.failCommand(["insert"], DROPPED);
    await assert.rejects(rows().insert({ n: 1 }), DuplicateKeyError);
  });

  it("never repeats another write, and says that its outcome is unknown", async () => {
    await rows().insert({ _id: 1, n: 0 });
    const sent = await sentCommands(connect());
    await test.failCommand(["insert", "update", "delete"], STEPPED_DOWN, "alwaysOn");
    assertUnknown(await failureOf(rows().insert({ _id: 2 })));
    assertUnknown(await failureOf(rows().update(1, { $inc: { n: 1 } })));
    assertUnknown(await failureOf(rows().remove(2)));
    assert.deepEqual(
      sent.map(({ commandName }) => commandName),
      ["insert", "update", "delete"],
    );
    assert.deepEqual(await rows().all(), [{ _id: 1, n: 1 }]);
  });

  it("carries over only the rows of a batch whose ids are ours", async () => {
    await test.failCommand(["insert"], DROPPED);
    const [theirs] = await Promise.all([failureOf(rows().insert({ _id: 1 })), rows().insert({}), rows().insert({})]);
    assertUnknown(theirs);
    assert.equal(await storedCount(), 2);
  });
});
