import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import dns from "node:dns/promises";
import { once } from "node:events";
import { MongoClient } from "mongodb";
import { withDatabase } from "../../lib/testing/with-database";

/** Answers a question about a host under "atlas" with a TXT record, and any other with no record. */
function answer(question: Buffer) {
  const reply = Buffer.from(question.subarray(0, question.indexOf(0, 12) + 5));
  const hasRecord = question.includes("atlas");
  reply.set([0x81, 0x80, 0, 1, 0, Number(hasRecord), 0, 0, 0, 0], 2);
  const text = Buffer.from("authSource=admin&replicaSet=main");
  const record = Buffer.from([0xc0, 12, 0, 16, 0, 1, 0, 0, 0, 0, 0, text.length + 1, text.length, ...text]);
  return hasRecord ? Buffer.concat([reply, record]) : reply;
}

describe("the URI of a test database on a running server", () => {
  it("has the login that the driver reads in the given one, for every mechanism", async () => {
    const logins = [
      ...["", "DEFAULT", "SCRAM-SHA-1", "SCRAM-SHA-256", "scram-sha-256", "PLAIN"].map((name) => ["ada:curds@", name]),
      ...["ada@", ""].map((user) => [user, "MONGODB-X509"]),
      ["ada@", "GSSAPI"],
      ["", "MONGODB-AWS"],
    ];
    for (const [user, mechanism] of logins)
      for (const path of ["", "people", "r&d", "caf%C3%A9"])
        for (const option of ["w=1", "AUTHSOURCE=$external"]) {
          const uri = `mongodb://${user}127.0.0.1/${path}?${option}${mechanism && `&authMechanism=${mechanism}`}`;
          const [given, made] = [uri, await withDatabase(uri, "test-1")].map((one) => new MongoClient(one).options);
          assert.deepEqual([made.dbName, made.credentials], ["test-1", given.credentials], uri);
        }
  });

  it("names the login's database for mongodb+srv, unless a TXT record does", async () => {
    const server = createSocket("udp4");
    server.on("message", (question, { port, address }) => server.send(answer(question), port, address));
    await once(server.bind(0, "127.0.0.1"), "listening");
    const usual = dns.getServers();
    dns.setServers([`127.0.0.1:${server.address().port}`]);
    try {
      const made = (host) => withDatabase(`mongodb+srv://ada:curds@${host}/people`, "test-1");
      assert.equal(await made("db.atlas.test"), "mongodb+srv://ada:curds@db.atlas.test/test-1");
      assert.equal(await made("db.own.test"), "mongodb+srv://ada:curds@db.own.test/test-1?authSource=people");
    } finally {
      dns.setServers(usual);
      server.close();
    }
  });
});
