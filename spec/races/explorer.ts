// Runs two calls in many orders of their commands, and one call stopped after each command, and judges what they leave.
import { inspect, isDeepStrictEqual } from "node:util";
import { connect, disconnect } from "../../lib";
import { forgetDeclarations } from "../../lib/behaviors/declarations";
import { forgetConfigurations } from "../../lib/config/registry";
import { sharedCluster, sharedReplicaSet, sharedStandalone } from "../support";
import { CALLS } from "./calls";
import { forEachOrder, interleave } from "./orders";
import { allowedAfterRace, allowedAfterStop, type Ending, type Outcome, type Setting } from "./promises";
import { comparable, plain, putRows, readRows } from "./rows";
import { startSide } from "./side";
import { COLLECTIONS, defineWorld, seed, type Feature } from "./world";

/** They differ in length, which the calls use for a number of their own. */
const SIDES = ["left", "right"];
const DATABASE = "races";

export const SETTINGS: Setting[] = ["standalone", "replica set", "transaction", "cluster"];

async function serverFor(setting: Setting) {
  if (setting !== "cluster") {
    const server = await (setting === "standalone" ? sharedStandalone() : sharedReplicaSet());
    return { ...server, members: [server.client] };
  }
  const cluster = await sharedCluster();
  return { uri: `mongodb://${cluster.routers[0].address}/`, client: cluster.client, members: cluster.shardClients };
}

export type Explorer = Awaited<ReturnType<typeof startExplorer>>;

export async function startExplorer(setting: Setting) {
  const { uri, client, members } = await serverFor(setting);
  const db = client.db(DATABASE);
  const sides = await Promise.all(SIDES.map((name) => startSide(name, uri, DATABASE)));
  for (const name of COLLECTIONS) await db.createCollection(name);
  // The orders have a unique code, so they stay on one shard.
  for (const name of setting === "cluster" ? ["shops", "orders.vermongo", "lines", "notes", "taggings"] : [])
    await client.db("admin").command({ shardCollection: `${DATABASE}.${name}`, key: { _id: "hashed" } });
  const counts = { races: 0, interleavings: 0, stops: 0 };
  let [features, worlds, start] = [[], [], undefined];

  /** Puts the rows back, and loads what the calls need. Gives a function for each side that makes its call. */
  async function prepare(names: readonly (string | undefined)[], rows = start) {
    if (rows) await putRows(db, rows);
    const preparing = names.map(async (name, place) => {
      if (name === undefined) return undefined;
      const [call, world, side] = [CALLS[name], worlds[place], sides[place]];
      const loaded = await world.within(() => call.load?.(world));
      const run = () => world.within(() => call.run(world, side.name, loaded));
      const whole = setting === "transaction" ? () => connect(side.name).transaction(run) : run;
      return (how?): Promise<Outcome> => side.run(() => outcomeOf(whole), how);
    });
    return Promise.all(preparing);
  }

  const ending = async (outcomes: Outcome[]): Promise<Ending> => ({ outcomes, rows: comparable(await readRows(db)) });

  /** The endings with the first call alone, and with the second after it. */
  async function inTurn(names: readonly string[], first: number) {
    const calls = await prepare(names);
    const outcomes = [];
    outcomes[first] = await calls[first]();
    const [length, alone] = [sides[first].sent.length, await ending([...outcomes])];
    outcomes[1 - first] = await calls[1 - first]();
    return { length, alone, both: await ending(outcomes) };
  }

  return {
    counts,

    async declare(names: Feature[]) {
      forgetDeclarations();
      await putRows(db, Object.fromEntries(COLLECTIONS.map((name) => [name, []])));
      [features, worlds] = [names, SIDES.map((side) => defineWorld(side, names))];
      await connect(SIDES[0]).sync([worlds[0].Order], { drop: true });
      await seed(worlds[0]);
      start = await readRows(db);
    },

    /** Gives a report of the first order that breaks a promise, if one does. */
    async race(names: [string, string], sample: { most: number; seed: number }) {
      const turns = [await inTurn(names, 0), await inTurn(names, 1)];
      const lengths = turns.map(({ length }) => length);
      if (lengths.every((length) => length < 2)) return undefined;
      counts.races++;
      let report: string | undefined;
      await forEachOrder(lengths, sample, async (order) => {
        const running = (await prepare(names)).map((call) => call({ held: true }));
        const { choices, trace } = await interleave(sides, order, members);
        const got = await ending(await Promise.all(running));
        counts.interleavings++;
        const facts = { setting, features, names, start: comparable(start), turns };
        if (!allowedAfterRace(got, facts))
          report ??= reportOf(
            `${names.join(" against ")}`,
            trace,
            got,
            turns.map(({ both }) => both),
          );
        return choices;
      });
      return report && `${setting}, [${features}]: ${report}`;
    },

    /** Stops the call after each of its commands, as a crash would, and makes it again. */
    async stopAndRepeat(name: string) {
      const again = async () => ending([await (await prepare([name], null))[0]()]);
      const once = await ending([await (await prepare([name]))[0]()]);
      const trace = sides[0].sent.map(({ name, collection }) => `${name} ${collection ?? ""}`);
      const expected = [once, await again()];
      for (let stopAfter = 1; stopAfter < trace.length; stopAfter++) {
        const stopped = await (await prepare([name]))[0]({ stopAfter });
        const got = await again();
        counts.stops++;
        const mend = async () => (await worlds[0].Order.recount(), ending(got.outcomes));
        if (await allowedAfterStop(got, { setting, features, name, expected, mend })) continue;
        return `${setting}, [${features}]: ${reportOf(`${name}, stopped and repeated`, trace.slice(0, stopAfter), { ...got, outcomes: [stopped, ...got.outcomes] }, expected)}`;
      }
      return undefined;
    },

    async stop() {
      await disconnect();
      forgetConfigurations();
      forgetDeclarations();
      await Promise.all([...sides.map((side) => side.stop()), db.dropDatabase()]);
    },
  };
}

async function outcomeOf(call: () => Promise<unknown>): Promise<Outcome> {
  try {
    return { result: plain(await call()) };
  } catch (error) {
    // A call that is simply wrong would fail in every order alike, and so prove nothing.
    if (["QueryError", "TypeError", "ConfigError"].includes(error.name)) throw error;
    return { error: error.name, isUnknown: error.outcome === "unknown" };
  }
}

function reportOf(title: string, trace: string[], got: Ending, expected: Ending[]) {
  const show = (value) => inspect(value, { depth: 6, breakLength: Infinity, compact: true });
  const lacking = (one: Ending, other: Ending) =>
    Object.entries(one.rows).flatMap(([name, rows]) =>
      rows
        .filter((row) => !other.rows[name].some((twin) => isDeepStrictEqual(row, twin)))
        .map((row) => `${name} ${show(row)}`),
    );
  const differences = expected.flatMap((ending) => [
    `  in turn: ${show(ending.outcomes)}`,
    ...lacking(ending, got).map((row) => `    missing ${row}`),
    ...lacking(got, ending).map((row) => `    instead ${row}`),
  ]);
  return [title, `  sent: ${trace.join(", ")}`, `  gave: ${show(got.outcomes)}`, ...differences].join("\n");
}
