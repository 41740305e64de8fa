import assert from "node:assert/strict";
import { configure, connect, disconnect } from "../../lib";
import { failureOf, range } from "../pool/helpers";
import { START_TIMEOUT, startReplicaSet, until, useSandbox } from "../support";
import { assertUnknown, IMPATIENT, useRelay } from "./helpers";

const INC = { $inc: { n: 1 } };
const rows = () => connect().collection("rows");

describe("an insert that loses its reply", () => {
  const setup = useRelay();
  const { test, losing, countOf } = setup;
  const storedCount = () => test.native.collection("rows").countDocuments();
  const ROUTES = {
    alone: () => [rows().insert({ at: new Date() })],
    "in a list": () => [rows().insert([{ at: new Date() }, { at: new Date() }])],
    "in a batch": () => range(2).map(() => rows().insert({ at: new Date() })),
  };

  for (const [route, insert] of Object.entries(ROUTES)) {
    const size = route === "alone" ? 1 : 2;
    async function assertSentOnce() {
      for (const error of await losing("insert", () => Promise.all(insert().map(failureOf)))) assertUnknown(error);
      assert.deepEqual([await storedCount(), countOf("insert")], [size, 1]);
    }

    it(`is not sent again ${route} to a time series`, async () => {
      await test.native.createCollection("rows", { timeseries: { timeField: "at" } });
      await assertSentOnce();
    });

    it(`is not sent again ${route} with retryWrites: false`, async () => {
      await setup.reconnect({ retryWrites: false });
      await assertSentOnce();
    });

    it(`is stored once ${route} under the strict Stable API`, async () => {
      await setup.reconnect({ serverApi: { version: "1", strict: true } });
      await losing("insert", () => Promise.all(insert()));
      assert.equal(await storedCount(), size);
    });
  }

  it("stays unknown if the second sending is refused as a whole, and its row cannot be looked for", async () => {
    const meanwhile = () => test.failCommand(["insert", "find"], { errorCode: 13 }, "alwaysOn");
    void setup.relay.cut("insert", { when: "after", meanwhile });
    assertUnknown(await failureOf(rows().insert({})));
    assert.equal(await storedCount(), 1);
  });

  it("is unknown for each of a batch that disconnect gives up on", async () => {
    void setup.relay.cut("insert", { when: "after", meanwhile: () => disconnect({ timeout: 0 }) });
    const errors = Promise.all(range(3).map(() => failureOf(rows().insert({}))));
    for (const error of await errors) {
      assertUnknown(error);
      assert.equal(error.code, "DISCONNECTED");
    }
    assert.equal(await storedCount(), 3);
  });

  it("leaves the true old state in an archive that had a stale entry", async () => {
    await test.native.collection("rows").insertOne({ _id: 1, text: "true", _version: 1 });
    await test.native
      .collection("rows.vermongo")
      .insertOne({ _id: { _id: 1, _version: 1 }, text: "stale", _version: 1 });
    const pages = rows().versioned();
    await losing("insert", () => pages.update(1, { $set: { text: "new" } }), "rows.vermongo");
    assert.deepEqual([(await pages.history(1))[0].text, (await pages.one(1)).text], ["true", "new"]);
  });

  it("does so too where it is the live row's reply that is lost", async () => {
    await test.native.collection("rows").insertOne({ _id: 1, text: "true", _version: 1 });
    await test.native
      .collection("rows.vermongo")
      .insertOne({ _id: { _id: 1, _version: 1 }, text: "stale", _version: 1 });
    const pages = rows().versioned();
    const error = await losing("update", () => failureOf(pages.update(1, { $set: { text: "new" } })), "rows");
    assert.deepEqual([error.outcome, (await pages.history(1))[0].text], ["unknown", "true"]);
  });
});

describe("a write that the driver retries", () => {
  const setup = useRelay({ replicaSet: true });
  const { test } = setup;
  beforeEach(() => test.native.collection("rows").insertOne({ _id: 1, n: 0 }));

  it("is unknown if only its retry is refused", async () => {
    const meanwhile = () => test.failCommand(["update"], { errorCode: 13 });
    void setup.relay.cut("update", { when: "after", meanwhile });
    const error = await failureOf(rows().update(1, INC));
    assert.deepEqual([error.code, error.outcome, await rows().map("n")], [13, "unknown", [1]]);

    await meanwhile();
    assert.equal((await failureOf(rows().update(1, INC))).outcome, undefined);
  });

  it("is called unsent, in every form, while the server is away", async () => {
    await setup.reconnect(IMPATIENT);
    const client = await connect().driver((native) => native.client);
    let isKnownAway = false;
    client.on("serverDescriptionChanged", ({ newDescription }) => (isKnownAway = newDescription.type === "Unknown"));
    setup.relay.stayAway();
    await until("the driver has noticed", () => failureOf(rows().count()).then(() => isKnownAway));
    const writes = [
      rows().update(1, INC),
      rows().updateAll({}, INC),
      rows().insert({}),
      rows().insert({ _id: 2 }),
      rows().insert([{}, {}]),
      rows().bulk([{ deleteMany: { filter: {} } }]),
    ];
    for (const error of await Promise.all(writes.map(failureOf))) {
      assert.deepEqual([error.code, error.outcome], ["CONNECTION", undefined]);
      assert.match(error.message, /try again/);
    }
  });
});

describe("a write to a replica set that has no primary", () => {
  useSandbox();

  it("is called unsent, though reads use a secondary meanwhile", async function () {
    this.timeout(START_TIMEOUT);
    const set = await startReplicaSet();
    try {
      configure("app", { uri: set.uri, name: "app", driver: { serverSelectionTimeoutMS: 300 } });
      const scope = connect("app").collection("rows");
      const client = await until("it has connected", () =>
        connect("app")
          .driver((db) => db.client)
          .catch(() => undefined),
      );
      let type;
      client.on("topologyDescriptionChanged", ({ newDescription }) => (type = newDescription.type));
      await client.db("admin").command({ replSetStepDown: 600, force: true });
      const read = () =>
        scope.count({}, { readPreference: "secondary" }).then(
          () => true,
          () => false,
        );
      await until("the driver has noticed", async () => (await read()) && type === "ReplicaSetNoPrimary", 30_000);
      const [error, hasRead] = await Promise.all([failureOf(scope.update(1, INC)), read()]);
      assert.deepEqual([error.code, error.outcome, hasRead], ["CONNECTION", undefined, true]);
    } finally {
      await disconnect({ timeout: 0 }).finally(set.stop);
    }
  });
});
