import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { Binary, BSONRegExp, Double, Int32, Long, ObjectId, UUID } from "mongodb";
import { ConfigError, configure, connect, disconnect, Model } from "../../../lib";
import { clientOf, failureOf, numbered, range, sentCommands } from "../../pool/helpers";
import { folderWith, ROOT, startRelay, until, useDatabase } from "../../support";
import { ROUTES } from "./routes";

interface Case {
  readonly driver?: object;
  readonly uri?: string;
  /** The routes that cannot work, and what their `ConfigError` names. */
  readonly refused?: Record<string, RegExp>;
  readonly ignored?: string[];
}

/** Options that cannot disturb each other share a row. */
const CASES: Case[] = [
  {
    driver: { minPoolSize: 2, maxConnecting: 1, maxIdleTimeMS: 60_000, waitQueueTimeoutMS: 60_000, retryReads: false },
  },
  {
    uri: "minPoolSize=2&maxPoolSize=0&compressors=zlib&zlibCompressionLevel=1&directConnection=true&retryWrites=false",
  },
  {
    driver: {
      ...{ maxPoolSize: 20, connectTimeoutMS: 60_000, socketTimeoutMS: 60_000, serverSelectionTimeoutMS: 60_000 },
      ...{
        heartbeatFrequencyMS: 1000,
        minHeartbeatFrequencyMS: 100,
        serverMonitoringMode: "poll",
        localThresholdMS: 1,
      },
      ...{ noDelay: true, family: 4, monitorCommands: true, driverInfo: { name: "spec" }, appName: "spec" },
      ...{ maxAdaptiveRetries: 0, enableOverloadRetargeting: true, mongodbLogMaxDocumentLength: 10 },
      ...{ mongodbLogPath: { write() {} }, mongodbLogComponentSeverities: { client: "error" } },
      ...{ ignoreUndefined: true, enableUtf8Validation: false, serverApi: { version: "1" } },
    },
  },
  { driver: { useBigInt64: true, bsonRegExp: true } },
  { uri: "useBigInt64=true&promoteBuffers=true" },
  { driver: { promoteLongs: false, fieldsAsRaw: { list: true, notes: true } } },
  { driver: { serverApi: { version: "1", strict: true } } },
  { driver: { promoteValues: false } },
  { driver: { raw: true }, ignored: ["raw"] },
  {
    uri: "raw=true&forceServerObjectId=true&serializeFunctions=true&checkKeys=true&ignoreUndefined=false&tlsCAFile=ca.pem",
    ignored: ["raw", "forceServerObjectId", "serializeFunctions", "ignoreUndefined", "checkKeys", "tlsCAFile"],
  },
  { driver: { pkFactory: { createPk: () => new UUID() } }, ignored: ["pkFactory"] },
  { uri: "w=majority&journal=true&wtimeoutMS=60000&readConcernLevel=majority&readPreference=nearest" },
  { driver: { readConcern: { level: "local" }, writeConcern: { w: 1 }, readPreference: "secondaryPreferred" } },
  {
    uri: "readConcernLevel=available&readPreference=secondaryPreferred&maxStalenessSeconds=90&readPreferenceTags=dc:a",
  },
  { uri: "readConcernLevel=snapshot&w=majority" },
  { uri: "readConcernLevel=linearizable", refused: { "a transaction": /"linearizable"/, $out: /"linearizable"/ } },
];

/** Each is refused by its own name, or by the words of whoever refuses it. */
const MISTAKES: [Case, RegExp][] = [
  [{ driver: { minPoolSize: 3, maxPoolSize: 2 } }, /minimum size/],
  [{ driver: { useBigInt64: true, promoteLongs: false } }, /bigint or Long/],
  [{ driver: { replicaSet: "another" } }, /replicaSet is "another", but the server that answered belongs to "rs.*"/],
  [{ uri: "readPreference=secondary" }, /none suits the readPreference.*secondary/],
  [{ uri: "readPreference=nearest&readPreferenceTags=dc:a" }, /none suits the readPreference.*"dc"/],
  [{ uri: "readPreference=nearest&maxStalenessSeconds=20" }, /maxStalenessSeconds/],
  [{ uri: "tls=true&tlsCAFile=missing.pem" }, /missing\.pem/],
  [{ uri: "tls=true&tlsCRLFile=." }, /EISDIR/],
  [{ driver: { tls: true, tlsCertificateKeyFile: join(folderWith({ "key.pem": "text" }), "key.pem") } }, /PEM/],
  [{ driver: { tls: true, secureProtocol: "none" } }, /Unknown method/],
  [{ driver: { localAddress: "here" } }, /Invalid IP address/],
  [{ uri: "loadBalanced=true" }, /load balancing/],
  [{ uri: "compressors=snappy" }, /snappy/],
  [{ uri: "proxyHost=127.0.0.1&proxyPort=PORT" }, /socks/],
  [{ driver: { authMechanism: "GSSAPI", auth: { username: "ada", password: "secret" } } }, /kerberos/],
  [{ driver: { autoEncryption: { keyVaultNamespace: "a.b" } } }, /mongodb-client-encryption/],
];

/** These only say how to reach a server and log in, or need a server that the specs do not have. */
const OF_THE_WAY = /^(tls|ssl|auth|srv|proxy|zstd|keepAlive|runtimeAdapters$|timeoutMS$)/;

describe("client options", () => {
  const test = useDatabase({ replicaSet: true });
  const rows = () => connect().collection("rows");
  let warnings: string[];
  const noteWarning = ({ code, message }) => code === "POUTINE_IGNORED_OPTION" && warnings.push(message);
  const title = ({ driver, uri }: Case) => uri ?? inspect(driver, { breakLength: Infinity }).slice(0, 110);

  function use({ driver, uri = "" }: Case, more = {}) {
    const address = new URL(test.uri);
    address.search = uri.replace("PORT", address.port);
    configure(test.name, { uri: address.href, driver, ...more });
  }

  beforeEach(() => ((warnings = []), process.on("warning", noteWarning)));
  afterEach(() => process.off("warning", noteWarning));

  it("are all in these tables", () => {
    const types = readFileSync(join(ROOT, "node_modules/mongodb/mongodb.d.ts"), "utf8");
    const [body] = /interface MongoClientOptions .*?\n}/s.exec(types);
    const names = [...body.matchAll(/^ {4}(\w+)\?:/gm)].map(([, name]) => name);
    const tried = [...CASES, ...MISTAKES.map(([one]) => one)].flatMap(({ driver = {}, uri }) => [
      ...Object.keys(driver),
      ...new URLSearchParams(uri).keys(),
    ]);
    assert.ok(names.length > 50);
    assert.deepEqual(
      names.filter((name) => !tried.includes(name) && !OF_THE_WAY.test(name)),
      [],
    );
  });

  for (const { refused = {}, ignored = [], ...options } of CASES) {
    it(`work on every route: ${title(options)}`, async () => {
      use(options);
      const faults = {};
      const trying = Object.entries(ROUTES).map(async ([name, route]) => {
        const error = await route(test.native).catch((error) => error);
        const isRight = name in refused ? error instanceof ConfigError && refused[name].test(error.message) : !error;
        if (!isRight) faults[name] = error?.stack ?? "It was not refused.";
      });
      await Promise.all(trying);
      assert.deepEqual(faults, {});
      assert.deepEqual(
        warnings.map((message) => /"(\w+)" is ignored/.exec(message)[1]),
        ignored,
      );
    });
  }

  for (const [options, words] of MISTAKES) {
    it(`are not blamed on the server: ${title(options)}`, async () => {
      // Only a choice among servers that answer can take until a time limit.
      const waits = /answered|suits/.test(words.source);
      use(options, { connectTimeout: waits ? 1000 : 600_000 });
      const count = () => failureOf((async () => rows().count())());
      // On a busy machine the server may not have answered within that limit.
      const error = waits
        ? await until("it is refused", () => count().then((error) => error.code === "CONFIG" && error))
        : await count();
      assert.ok(error instanceof ConfigError, error);
      assert.match(error.message, words);
      assert.doesNotMatch(error.message, /is running/);
    });
  }

  for (const [driver, stored, loaded] of [
    [{ useBigInt64: true }, Long.fromNumber(5), 5n],
    [{ promoteLongs: false }, Long.fromNumber(5), Long.fromNumber(5)],
    [{ promoteValues: false }, [new Double(2), 1], [new Double(2), new Int32(1)]],
    [{ promoteBuffers: true }, new Binary(Buffer.from("a"), 0x80), Buffer.from("a")],
    [{ bsonRegExp: true }, new BSONRegExp("a", "x"), new BSONRegExp("a", "x")],
    [
      { fieldsAsRaw: { list: true } },
      { list: [{}], constructor: [{}] },
      { list: [Buffer.from([5, 0, 0, 0, 0])], constructor: [{}] },
    ],
  ] as const) {
    it(`decode every kind of answer: ${inspect(driver)}`, async () => {
      use({ driver });
      const feed = await rows().watch();
      await test.native.collection("rows").insertOne({ part: { value: stored } });
      const parts = {
        one: (await rows().one()).part,
        stream: (await rows().map("part"))[0],
        aggregate: (await rows().aggregate([]))[0].part,
        distinct: (await rows().distinct("part"))[0],
        modify: (await rows().modify({}, { $set: { n: 1 } })).part,
        feed: (await feed[Symbol.asyncIterator]().next()).value.document.part,
      };
      for (const [name, part] of Object.entries(parts)) assert.deepEqual(part, { value: loaded }, name);
      await rows().save(await rows().one());
      assert.equal(await test.native.collection("rows").countDocuments({ part: { value: stored } }), 1);
    });
  }

  it("leave error codes as numbers, so that a read is sent again", async () => {
    test.configure({ driver: { promoteValues: false } });
    await rows().versioned().insert({ n: 1 });
    // The driver repeats a read once by itself.
    await test.failCommand(["distinct"], { errorCode: 10107 }, { times: 2 });
    assert.deepEqual(await rows().distinct("n"), [new Int32(1)]);
    await test.failCommand(["find"], { errorCode: 10107 }, { times: 2 });
    assert.equal((await rows().update({ n: 1 }, { $inc: { n: 1 } })).modified, 1);
  });

  it("hold in db.driver, where Poutine ignores them", async () => {
    use({ driver: { raw: true } });
    await rows().insert({});
    assert.ok(Buffer.isBuffer(await connect().driver((db) => db.collection("rows").findOne())));
  });

  it("leave an answer to all that needs one under w: 0", async () => {
    use({ uri: "w=0" });
    await test.native.collection("rows").insertMany(numbered(3));
    const some = rows().options({ batchSize: 1 });
    const read = async () => [
      await some.map("_id"),
      await some.distinct("_id"),
      (await some.pipeline([]).next())._id,
      await some.count(),
    ];
    for (const answers of [await read(), await connect().pin(read)])
      assert.deepEqual(answers, [range(3), range(3), 0, 3]);
    await rows().aggregate([{ $out: "copy" }]);
    await connect().transaction(() => connect().insert("copy", {}));
    assert.equal(await test.native.collection("copy").countDocuments(), 4);
  });

  it("read text that is not UTF-8 on every route, without enableUtf8Validation", async () => {
    use({ uri: "enableUtf8Validation=false" });
    const firstByte = { $getField: { field: "match", input: { $regexFind: { input: "é", regex: "\\C" } } } };
    await test.native.collection("rows").insertMany(range(2).map((_id) => ({ _id, long: Long.ONE })));
    await test.native.collection("rows").updateMany({}, [{ $set: { text: firstByte } }]);
    await assert.rejects(test.native.collection("rows").findOne(), /UTF-8/);
    assert.ok((await rows().scroll({ size: 1 })).next);
    assert.equal(
      (
        await rows()
          .versioned()
          .updateAll({}, { $set: { n: 1 } })
      ).modified,
      2,
    );
  });

  it("keep the sockets of minPoolSize open, and still put no limit on them", async () => {
    test.configure({ driver: { minPoolSize: 120 } });
    assert.ok((await clientOf(connect())).options.maxPoolSize > 1e9);
    await until("they are open", async () => (await test.openSockets()) > 10);
  });

  it("keep a quiet feed within socketTimeoutMS", async () => {
    test.configure({ driver: { socketTimeoutMS: 1800, monitorCommands: true } });
    const sent = await sentCommands(connect());
    await rows().watch();
    const { command } = await until("it asks for more", () =>
      sent.find(({ commandName }) => commandName === "getMore"),
    );
    assert.equal(command.maxTimeMS, 900);
  });

  describe("pkFactory", () => {
    const counting = () => ({
      made: 0,
      createPk() {
        return `id${++this.made}`;
      },
    });

    it("makes the ids of rows, and of models that can have such ids", async () => {
      use({ driver: { pkFactory: counting() } });
      assert.deepEqual(await rows().insert([{}, { _id: 0 }]), [{ _id: "id1" }, { _id: 0 }]);
      assert.equal((await Model.define("tags", { _id: String }).create({}))._id, "id2");
      assert.ok((await Model.define("posts", {}).create({}))._id instanceof ObjectId);
      assert.deepEqual(await test.native.collection("rows").distinct("_id"), [0, "id1"]);
    });

    it("may repeat an id, whose history then goes on", async () => {
      use({ driver: { pkFactory: { createPk: () => "same" } } });
      await rows().versioned().insert({});
      await rows().remove("same");
      await rows().insert({});
      assert.equal((await rows().one())._version, 2);
    });

    it("is refused if it gives no id", async () => {
      use({ driver: { pkFactory: { createPk: async () => 1 } } });
      await assert.rejects(rows().insert({}), { code: "CONFIG", message: /"pkFactory".*gave a Promise/ });
      assert.equal(await rows().count(), 0);
    });
  });

  describe("read concerns", () => {
    const reduce = () =>
      rows().mapReduce(
        function () {
          emit(1, 1);
        },
        () => 1,
      );

    for (const [level, inPin] of [
      ["majority", "majority"],
      ["available", "local"],
    ]) {
      it(`keep one pin's time out of other reads: ${level}`, async () => {
        test.configure({ driver: { readConcernLevel: level, monitorCommands: true } });
        const concerns = [];
        (await clientOf(connect())).on("commandStarted", ({ command: { readConcern } }) =>
          concerns.push({ ...readConcern }),
        );
        await connect().pin(async () => {
          await rows().insert({});
          assert.equal(await rows().count(), 1);
          await connect().transaction(() => rows().count());
        });
        await rows().count();
        assert.deepEqual([concerns[1].level, "afterClusterTime" in concerns[1]], [inPin, true]);
        assert.deepEqual(concerns.at(-1), { level });
      });
    }

    it("refuse a linearizable read from a secondary, and take a transaction's own", async () => {
      use({ uri: "readConcernLevel=linearizable" });
      await assert.rejects(rows().options({ readPreference: "secondary" }).count(), {
        code: "CONFIG",
        message: /"linearizable".*"secondary"/,
      });
      await connect().transaction(() => rows().insert({}), { readConcern: "snapshot" });
      assert.equal(await rows().count(), 1);
    });

    it("are ignored by mapReduce, which says so once", async () => {
      use({ uri: "readConcernLevel=majority" });
      await rows().insert({});
      assert.deepEqual([(await reduce()).length, (await reduce()).length], [1, 1]);
      assert.equal(warnings.length, 1);
      assert.match(warnings[0], /"majority" is ignored by mapReduce/);
    });

    it("refuse mapReduce under the strict Stable API", async () => {
      use({ driver: { serverApi: { version: "1", strict: true } } });
      await assert.rejects(reduce(), { code: "CONFIG", message: /"serverApi".*Use aggregate/ });
    });
  });

  it("let a dedicated pin behind a load balancer query while a cursor is open", async () => {
    await test.native.collection("rows").insertMany(numbered(6));
    const relay = await startRelay(test.uri, { loadBalancer: true });
    try {
      configure(test.name, { uri: relay.uri, dedicated: true, pool: 1 });
      const counts = await connect().pin(() =>
        rows()
          .options({ batchSize: 2 })
          .map(() => rows().count()),
      );
      assert.deepEqual(counts, Array(6).fill(6));
    } finally {
      await disconnect();
      await relay.stop();
    }
  });
});
