import assert from "node:assert/strict";
import { connect, DuplicateKeyError, ObjectId } from "../../lib";
import { useDatabase } from "../support";
import { assertIdle, MONITORED, range, sentCommands } from "./helpers";

describe("a crowd that shared a command", () => {
  const test = useDatabase({ replicaSet: true, ...MONITORED });
  const ids = range(60).map(() => new ObjectId());
  const rows = () => connect().collection("rows");
  const copy = async (id) => rows().insert({ from: (await rows().byId(id)).n });
  beforeEach(() => test.native.collection("rows").insertMany(ids.map((_id, n) => ({ _id, n }))));

  /** How many rows each insert of the work carried. */
  async function insertsOf(work: () => Promise<{ from: number }[]>) {
    const sent = await sentCommands(connect());
    assert.deepEqual(
      (await work()).map(({ from }) => from),
      range(60),
    );
    assert.equal(await rows().count(), 120);
    assertIdle(connect());
    return sent.filter(({ commandName }) => commandName === "insert").map(({ command }) => command.documents.length);
  }

  it("sends the next step of its first callers before the others have run", async () => {
    const inPin = (id) => connect().pin(() => copy(id), { reserve: false });
    assert.equal((await insertsOf(() => Promise.all(ids.map(inPin))))[0], 20);
  });

  it("stays together where there is no second connection", async () => {
    test.configure({ pool: 1 });
    assert.deepEqual(await insertsOf(() => Promise.all(ids.map(copy))), [60]);
  });

  it("stays together for one caller who awaits all of it", async () => {
    const copyAll = async () => {
      const found = await Promise.all(ids.map((id) => rows().byId(id)));
      return Promise.all(found.map(({ n }) => rows().insert({ from: n })));
    };
    assert.deepEqual(await insertsOf(copyAll), [60]);
  });

  it("gives the last callers their failures, none of which counts as unhandled", async () => {
    await test.failCommand(["insert"], { writeConcernError: { code: 64, errmsg: "timed out" } });
    const unhandled = [];
    const note = (error) => unhandled.push(error);
    process.on("unhandledRejection", note);
    const results = await Promise.allSettled(ids.map(() => rows().insert({})));
    process.off("unhandledRejection", note);
    assert.equal(unhandled.length, 0);
    assert.deepEqual(
      results.map((result) => result.status === "rejected" && result.reason.outcome),
      ids.map(() => "unknown"),
    );
  });

  it("gives a refusal only to its own caller, in whichever part that is", async () => {
    const results = await Promise.allSettled(ids.map((_id, n) => rows().insert(n % 20 === 19 ? { _id } : {})));
    assert.deepEqual(
      results.map((result) => result.status === "rejected" && result.reason instanceof DuplicateKeyError),
      range(60).map((n) => n % 20 === 19),
    );
  });
});
