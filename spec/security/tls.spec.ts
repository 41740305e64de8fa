import assert from "node:assert/strict";
import { once } from "node:events";
import { copyFileSync, readFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { createServer } from "node:tls";
import { configure, connect } from "../../lib";
import { Member } from "../../lib/testing/mongod/member";
import { sharedStandalone, START_TIMEOUT, until } from "../support";
import { newAuthority } from "./certificates";
import { assertDiscreet, failureOf, SECRET, useSecured } from "./helpers";
import { authority, tlsArgs } from "./servers";

const X509 = { authMechanism: "MONGODB-X509" };

for (const kind of ["replica set", "cluster"] as const) {
  describe(`TLS and X.509 on a ${kind}`, () => {
    const test = useSecured(kind);

    async function certifiedUser() {
      const { file, subject } = authority().issue(test.name);
      await test.root.db("$external").command({ createUser: subject, roles: [{ role: "readWrite", db: test.name }] });
      return file;
    }

    /** A first connection is tried for all of `connectTimeout`, which must be long enough for one try on a busy machine. */
    async function assertRefused(settings, advice: RegExp) {
      let connectTimeout = 100;
      const error = await until("the server has answered in time", async () => {
        const failure = await failureOf(
          test.configure({ ...settings, connectTimeout: (connectTimeout *= 2) }).insert("rows", { text: SECRET }),
        );
        return !failure.message.includes("no usable server answered") && failure;
      });
      assert.deepEqual([error.name, error.code, error.outcome], ["ConnectionError", "CONNECTION", undefined]);
      assert.match(error.message, advice);
      assert.doesNotMatch(error.message, /password/);
      assertDiscreet(error);
    }

    const LOGINS = {
      "a password": () => test.logIn("readWrite"),
      "a certificate": async () =>
        test.configure({ driver: { ...X509, tlsCertificateKeyFile: await certifiedUser() } }),
      async "a certificate that the URI names"() {
        const options = { tls: "true", tlsCAFile: authority().file, tlsCertificateKeyFile: await certifiedUser() };
        configure("app", {
          uri: `mongodb://${test.address}/${test.name}?${new URLSearchParams({ ...options, ...X509 })}`,
        });
        return connect("app");
      },
    };
    for (const [how, logIn] of Object.entries(LOGINS)) {
      it(`runs a transaction, a feed and a dedicated pin, logged in by ${how}`, async () => {
        const db = await logIn();
        const rows = db.collection("rows");
        await rows.insert({ _id: 1 });
        const feed = await rows.where({ _id: 2 }).watch();
        await db.transaction(() => rows.insert({ _id: 2 }));
        for await (const { type, id } of feed) {
          assert.deepEqual([type, id], ["insert", 2]);
          break;
        }
        assert.equal(await db.pin(() => rows.count(), { dedicated: true }), 2);
      });
    }

    it("asks for a certificate where an X.509 login has none", () =>
      assertRefused({ driver: X509 }, /needs a client certificate.*tlsCertificateKeyFile/));

    it("names a subject that is no user", () =>
      assertRefused(
        { driver: { ...X509, tlsCertificateKeyFile: authority().issue("stranger").file } },
        /CN=stranger,O=clients.*"\$external" has a user of that name/,
      ));

    if (kind === "cluster") return;

    it("asks for the authority of a certificate that it does not trust", async () => {
      for (const tlsCAFile of [undefined, newAuthority("Another").file])
        await assertRefused({ driver: { tlsCAFile } }, /not signed by an authority.*Set driver.tlsCAFile/);
    });

    it("blames a client certificate that has expired, or that the server does not trust", async () => {
      for (const { file } of [authority().issue("app", { expired: true }), newAuthority("Another").issue("app")])
        await assertRefused(
          { driver: { tlsCertificateKeyFile: file } },
          /client's certificate has expired, or is from/,
        );
    });

    it("asks for TLS where the server requires it", () =>
      assertRefused({ tls: false, driver: { tlsCAFile: undefined } }, /requires TLS. Set tls: true/));

    it("says that a server has no TLS", async function () {
      this.timeout(START_TIMEOUT);
      await assertRefused({ uri: (await sharedStandalone()).uri + "shop" }, /has no TLS.*set tls: false/);
    });

    it("says that a server's certificate has expired", async () => {
      // A mongod does not start with such a certificate, and the client ends the handshake before any command.
      const pem = readFileSync(authority().issue("server", { names: "IP:127.0.0.1", expired: true }).file);
      const server = createServer({ cert: pem, key: pem }).listen(0, "127.0.0.1");
      await once(server, "listening");
      const uri = `mongodb://127.0.0.1:${(server.address() as AddressInfo).port}/shop`;
      await assertRefused({ uri }, /certificate has expired.*Renew it/).finally(() => server.close());
    });

    it("says that a server wants a client certificate, or has one for another host, at first or later on", async function () {
      this.timeout(START_TIMEOUT);
      const { file } = authority().issue("server", { names: "IP:127.0.0.1" });
      const member = await Member.start({ args: tlsArgs(file) });
      try {
        const uri = `mongodb://${member.address}/shop`;
        await assertRefused({ uri }, /requires a client certificate. Set driver.tlsCertificateKeyFile/);

        const driver = { tlsCertificateKeyFile: authority().issue("app").file, serverSelectionTimeoutMS: 1000 };
        const db = test.configure({ uri, driver });
        await until("it has connected", () => db.insert("rows", {}).catch(() => false));
        copyFileSync(authority().issue("server", { names: "DNS:db.invalid" }).file, file);
        await member.restart();
        const advice = /certificate is for another host. Connect by a name that it lists/;
        await until("it names the cause", async () => advice.test((await failureOf(db.count("rows"))).message));
        await test.startAfresh();
        await assertRefused({ uri, driver }, advice);
      } finally {
        await member.stop();
      }
    });
  });
}
