import assert from "node:assert/strict";
import { inspect } from "node:util";
import type { Document } from "mongodb";
import { configure, connect, disconnect } from "../../lib";
import { forgetDeclarations } from "../../lib/behaviors/declarations";
import { forgetConfigurations } from "../../lib/config/registry";
import { START_TIMEOUT } from "../support";
import { authority, type Secured, startSecured } from "./servers";

/** A value of a row, which no error may quote. */
export const SECRET = "s3cret";
export const PASSWORD = "pa55word";

/** Actions by collection. "" is the whole database, and "*" is every database. */
export type Privileges = Record<string, string[]>;

let count = 0;

export function forgetAll() {
  return disconnect().finally(() => {
    forgetConfigurations();
    forgetDeclarations();
  });
}

/** Call it inside `describe`. Each test then has a new database on a server that demands TLS and a login. */
export function useSecured(kind: Parameters<typeof startSecured>[0]) {
  let server: Secured;
  let name: string;

  const test = {
    /** Of the database, and of the user that `logIn` makes in it. */
    get name() {
      return name;
    },
    get address() {
      return server.address;
    },
    get root() {
      return server.root;
    },
    get native() {
      return server.root.db(name);
    },

    /** Makes "app" the default configuration, with TLS and no login. */
    configure({ driver = {}, ...more }: Document = {}) {
      const uri = `mongodb://${server.address}/${name}`;
      configure("app", { uri, tls: true, ...more, driver: { tlsCAFile: authority().file, ...driver } });
      configure.default = "app";
      return connect();
    },

    /** Connects as a new user with a built-in role, or with these privileges and no others. */
    async logIn(allowed: string | Privileges, settings = {}) {
      const role = typeof allowed === "string" ? allowed : { role: name, db: "admin" };
      if (typeof allowed !== "string") {
        const privileges = Object.entries(allowed)
          .filter(([, actions]) => actions.length > 0)
          .map(([collection, actions]) => ({
            resource: collection === "*" ? { db: "", collection: "" } : { db: name, collection },
            actions,
          }));
        await server.root.db("admin").command({ createRole: name, privileges, roles: [] });
      }
      await test.native.command({ createUser: name, pwd: PASSWORD, roles: [role], mechanisms: ["SCRAM-SHA-256"] });
      return test.configure({ user: name, password: PASSWORD, ...settings });
    },

    /** Goes on in a new database, with nothing declared or configured. */
    async startAfresh() {
      await forgetAll();
      name = `secured-${++count}`;
    },
  };

  before(async function () {
    this.timeout(START_TIMEOUT);
    server = await startSecured(kind);
  });
  beforeEach(() => test.startAfresh());
  afterEach(forgetAll);
  after(() => server?.stop());
  return test;
}

export function failureOf(work: PromiseLike<unknown>, otherwise = "It should have failed."): PromiseLike<Document> {
  return work.then(
    () => assert.fail(otherwise),
    (error) => error,
  );
}

/** Looks at all that a logger may print of an error and its causes. */
export function assertDiscreet(error) {
  const printed = [inspect(error, { depth: null, maxStringLength: null }), error.message, error.stack].join();
  for (const hidden of [SECRET, PASSWORD]) assert.ok(!printed.includes(hidden), printed);
  if (error.cause) assertDiscreet(error.cause);
}
