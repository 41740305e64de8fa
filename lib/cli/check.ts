import { configure } from "../index";
import { performance } from "../timers";
import type { Command } from "./call";
import { table } from "./output";
import { openProject } from "./project";

const PINGS = 5;

/** It is only read, and need not exist. */
const PROBED = "_migrations";

export const check: Command = {
  summary: "Connect, and report what the server can do",
  flags: ["config", "models"],
  async run({ flags, output }) {
    const { db } = await openProject(flags);
    const hello = await db.command({ hello: 1 });
    const { version } = await db.command({ buildInfo: 1 }).catch(() => ({ version: "unknown" }));
    // The commands above need no login, and so say nothing of its rights.
    await db.command({ listCollections: 1, nameOnly: true, authorizedCollections: true });

    const trips: number[] = [];
    while (trips.length < PINGS) {
      const since = performance.now();
      await db.command({ ping: 1 });
      trips.push(performance.now() - since);
    }
    const roundTrip = Number(trips.sort((left, right) => left - right)[PINGS >> 1].toFixed(2));
    const transactions = await whyNot(() => db.transaction(() => db.count(PROBED, { _id: null }), { timeout: 5000 }));
    const feeds = await whyNot(async () => (await db.collection(PROBED).watch()).close());

    const topology = hello.msg === "isdbgrid" ? "sharded" : hello.setName ? "replica set" : "standalone";
    const hosts = await db.driver(({ client }) => client.options.hosts.map(String));
    const configuration = configure.default;
    output.result(
      {
        configuration,
        database: db.name,
        hosts,
        version,
        topology,
        roundTrip,
        transactions: !transactions,
        feeds: !feeds,
      },
      table([
        ["Configuration", String(configuration)],
        ["Database", `${db.name} at ${hosts.join(", ")}`],
        ["Version", `MongoDB ${version}`],
        ["Topology", hello.setName ? `${topology} "${hello.setName}" of ${hello.hosts.length}` : topology],
        ["Round trip", `${roundTrip} ms`],
        ["Transactions", transactions ? `no. ${transactions}` : "yes"],
        ["Feeds", feeds ? `no. ${feeds}` : "yes"],
      ]),
    );
  },
};

/** Nothing, if it works. */
function whyNot(trial: () => Promise<unknown>): Promise<string | undefined> {
  return trial().then(
    () => undefined,
    (error: Error) => error.message,
  );
}
