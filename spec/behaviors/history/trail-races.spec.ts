import assert from "node:assert/strict";
import { connect, disconnect } from "../../../lib";
import { forgetDeclarations } from "../../../lib/behaviors/declarations";
import { forgetConfigurations } from "../../../lib/config/registry";
import { forEachOrder, interleave } from "../../races/orders";
import { startSide } from "../../races/side";
import { sharedStandalone, START_TIMEOUT } from "../../support";

const DATABASE = "trail-races";

/** Each resolves to how many rows it wrote. */
const WRITES = {
  update: async (rows, who) => (await rows.where(1).update({ $set: { text: who } })).matched,
  remove: (rows) => rows.where(1).remove(),
};

describe("the trail, with a rival between each two commands", function () {
  this.timeout(START_TIMEOUT);
  let [client, sides] = [];
  const rowsOf = (name) => connect(name).collection("rows").context({ user: name });
  const listed = async () => (await rowsOf("left").trail(1)).slice(1).map(({ kind, by }) => `${kind} ${by}`);

  before(async () => {
    const server = await sharedStandalone();
    client = server.client;
    sides = await Promise.all(["left", "right", "unaudited"].map((name) => startSide(name, server.uri, DATABASE)));
    for (const name of ["left", "right"])
      connect(name)
        .collection("rows")
        .versioned({ by: ({ user }) => user });
    connect("unaudited").collection("rows").versioned();
  });

  after(async () => {
    await disconnect();
    await Promise.all(sides.map((side) => side.stop()));
    forgetConfigurations();
    forgetDeclarations();
    await client.db(DATABASE).dropDatabase();
  });

  async function reset() {
    for (const name of ["rows", "rows.vermongo"]) await client.db(DATABASE).collection(name).deleteMany();
    await rowsOf("left").insert({ _id: 1, text: "first" });
  }

  const start = (side, kind, how) => side.run(() => WRITES[kind](rowsOf(side.name), side.name), how);
  const named = (side, kind) => `${kind} ${side.name === "unaudited" ? null : side.name}`;
  const PAIRS = [1, 2].flatMap((rival) =>
    Object.keys(WRITES).flatMap((one) => Object.keys(WRITES).map((other) => ({ rival, kinds: [one, other] }))),
  );

  for (const { rival, kinds } of PAIRS) {
    const title = `${kinds.join(" and ")}${rival === 2 ? " with no audit" : ""}`;

    it(`names those who wrote the row: ${title}`, async () => {
      const pair = [sides[0], sides[rival]];
      await forEachOrder([5, 5], { most: 16, seed: 27 }, async (order) => {
        await reset();
        const running = pair.map((side, place) => start(side, kinds[place], { held: true }));
        const { choices, trace } = await interleave(pair, order, [client]);
        const counts = await Promise.all(running);
        const winners = pair.flatMap((side, place) => (counts[place] ? named(side, kinds[place]) : []));
        assert.deepEqual((await listed()).sort(), winners.sort(), trace.join("\n"));
        for (const { kind, by, changes } of await rowsOf("left").trail(1))
          if (kind === "update") assert.equal(changes.text[1], by ?? "unaudited");
        return choices;
      });
    });
  }

  for (const { kinds } of PAIRS.filter(({ rival }) => rival === 1)) {
    it(`keeps the author with the write, wherever the writer stops: ${kinds.join(" stopped, then ")}`, async () => {
      for (let stopAfter = 0; stopAfter <= 8; stopAfter++) {
        await reset();
        // It has archived the row, and stops before it writes.
        await assert.rejects(start(sides[0], kinds[0], { stopAfter: 2 }), { code: 8000 });
        await start(sides[1], kinds[1], { stopAfter }).catch((error) => assert.equal(error.code, 8000));
        const row = await client.db(DATABASE).collection("rows").findOne();
        const written = row?.text === "first" ? [] : [`${kinds[1]} right`];
        assert.deepEqual(await listed(), written, `after ${stopAfter} commands`);
        await rowsOf("left")
          .where(1)
          .upsert({ $set: { text: "last" } });
        assert.deepEqual(await listed(), [...written, row ? "update left" : "insert left"]);
      }
    });
  }

  for (const kind of Object.keys(WRITES)) {
    it(`is read as from before or after a rival's ${kind}`, async () => {
      await forEachOrder([3, 3], { most: 20, seed: 27 }, async (order) => {
        await reset();
        const running = [sides[0].run(listed, { held: true }), start(sides[1], kind, { held: true })];
        const { choices } = await interleave(sides.slice(0, 2), order, [client]);
        const [seen] = await Promise.all(running);
        assert.deepEqual(seen, [`${kind} right`].slice(0, seen.length));
        return choices;
      });
    });
  }
});
