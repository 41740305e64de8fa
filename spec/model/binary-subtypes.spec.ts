import assert from "node:assert/strict";
import { belongsTo, Binary, connect, hasMany, Model, ObjectId, persist, UUID } from "../../lib";
import { useDatabase } from "../support";

const FIELDS = { name: String, token: Buffer, keys: [Buffer], logins: [{ token: Buffer }] };
const bytes = Buffer.from("00112233445546778899aabbccddeeff", "hex");
const uuid = new UUID(bytes);

describe("the subtype of a Binary in a Buffer field", () => {
  const test = useDatabase();
  const _id = new ObjectId();
  const rows = (name = "users") => test.native.collection(name);
  const plain = (binary) => new Binary(binary.buffer, binary.sub_type);
  let User;
  beforeEach(() => {
    User = class User extends Model.define("users", FIELDS) {};
  });

  const existing = (write) => async (values) => write(values, await User.create({ _id }));
  const WRITES = {
    create: (values) => User.create(values),
    "an instance's update": existing((values, user) => user.update(values)),
    "save of plain values": (values) => User.save({ _id, ...values }),
    replace: existing((values) => User.replace(_id, values)),
    $set: existing(($set) => User.update(_id, { $set })),
    $push: existing(({ token }) => User.update(_id, { $set: { token }, $push: { keys: token, logins: { token } } })),
    upsert: ($setOnInsert) => User.upsert({ name: "a" }, { $setOnInsert }),
    "an upsert's filter": ({ token, ...$set }) => User.upsert({ token }, { $set }),
    modify: existing(($set) => User.modify(_id, { $set })),
    bulk: (document) => User.bulk([{ insertOne: { document } }]),
    "a bare constructor": (values) => {
      class Account {
        static collection_name = "users";
        static fields = FIELDS;
      }
      return connect().save(Object.assign(new Account(), values));
    },
    "a persisted class": (values) => {
      class Account {}
      persist(Account, { collection: "users" });
      return connect().save(Object.assign(new Account(), values));
    },
  };
  for (const [route, write] of Object.entries(WRITES)) {
    it(`is stored by ${route}`, async () => {
      for (const token of [uuid, new Binary(bytes, 0x80), bytes]) {
        await rows().deleteMany({});
        await write({ token, keys: [token], logins: [{ token }] });
        const row = await rows().findOne();
        for (const stored of [row.token, row.keys[0], row.logins[0].token])
          assert.deepEqual(plain(stored), new Binary(bytes, token.sub_type));
      }
    });
  }

  it("is stored from a default", async () => {
    await Model.define("users", { token: { type: Buffer, default: () => uuid } }).create({});
    assert.deepEqual((await rows().findOne()).token, uuid);
  });

  describe("once it is stored", () => {
    beforeEach(() => rows().insertOne({ _id, name: "a", token: uuid, keys: [new Binary(bytes), uuid] }));

    it("reads as a Buffer, and is no change", async () => {
      const user = await User.one();
      for (const { token } of [user, await User.lean().one(), await User.create({ token: uuid })])
        assert.ok(Buffer.isBuffer(token) && token.equals(bytes));
      user.token = uuid;
      assert.equal(user.changed(), false);
    });

    it("goes with the loaded value into another row", async () => {
      for (const { token } of [await User.one(), await User.lean().one()]) {
        const copy = await User.create({ token });
        assert.deepEqual((await rows().findOne({ _id: copy._id })).token, uuid);
      }
    });

    it("survives a save of the lean row", async () => {
      await User.save({ ...(await User.lean().one()), name: "b" });
      assert.deepEqual((await rows().findOne()).token, uuid);
    });

    it("survives a rewrite of its array, and an edit of its bytes", async () => {
      const user = await User.one();
      user.keys.reverse();
      user.token[0] = 1;
      await user.save();
      const { keys, token } = await rows().findOne();
      assert.deepEqual([keys[0].sub_type, keys[1].sub_type, token.sub_type, token.buffer[0]], [4, 0, 4, 1]);
    });

    it("can be changed alone", async () => {
      await (await User.one()).update({ token: new Binary(bytes, 0x80) });
      assert.equal((await rows().findOne()).token.sub_type, 0x80);
    });

    it("is matched by filters, as given and as loaded", async () => {
      await rows().insertOne({ name: "generic", token: bytes });
      for (const token of [uuid, (await User.byId(_id)).token]) {
        for (const scope of [
          User.where({ token }),
          User.where({ token: { $in: [token] } }),
          User.whereEqual({ token }),
        ])
          assert.deepEqual(await scope.map("name"), ["a"]);
        assert.deepEqual(await User.where({ token: { $ne: token } }).map("name"), ["generic"]);
        assert.equal((await User.aggregate([{ $match: { token } }]))[0].name, "a");
      }
    });

    it("is matched by $pull", async () => {
      await User.update(_id, { $pull: { keys: uuid } });
      assert.deepEqual(
        (await rows().findOne()).keys.map(({ sub_type }) => sub_type),
        [0],
      );
    });
  });

  describe("as a key", () => {
    let Team, Player;
    beforeEach(async () => {
      Team = class extends Model.define("teams", { _id: Buffer, name: String }) {
        get players() {
          return hasMany(this, Player, "team_id");
        }
      };
      Player = class extends Model.define("players", { name: String, team_id: Buffer }) {
        get team() {
          return belongsTo(this, Team, "team_id");
        }
      };
      await rows("teams").insertOne({ _id: uuid, name: "Curds" });
      await rows("players").insertOne({ name: "Ada", team_id: uuid });
    });

    it("finds, saves, reloads and removes its row", async () => {
      const team = await Team.byId(uuid);
      await team.update({ name: "Gravy" });
      assert.equal((await team.reload()).name, "Gravy");
      const batch = await Promise.all([Team.byId(team._id), Team.byId(uuid), Team.one(team)]);
      assert.deepEqual(
        batch.map((found) => found?.name),
        ["Gravy", "Gravy", "Gravy"],
      );
      assert.equal(await team.remove(), true);
    });

    it("is followed by relations", async () => {
      assert.deepEqual(await (await Team.one()).players.map("name"), ["Ada"]);
      assert.equal((await (await Player.one()).team.one())?.name, "Curds");
    });

    it("is followed by include, under lean too", async () => {
      assert.equal((await Team.include("players").one()).players.loaded.length, 1);
      assert.equal((await Player.include("team").one()).team.loaded?.name, "Curds");
      assert.equal((await Player.include("team").lean().one()).team?.name, "Curds");
    });

    it("is written by a relation's create and set", async () => {
      const team = await Team.one();
      await team.players.create({});
      const player = new Player();
      player.team.set(team);
      await player.save();
      assert.equal(await rows("players").countDocuments({ team_id: uuid }), 3);
    });

    it("is followed by counters and copies", async () => {
      Player.counterCache(Team, { key: "team_id" });
      Player.embeds(Team, { at: "club", fields: ["name"] });
      const { _id } = await Player.create({ team_id: uuid, club: await Team.one() });
      await Team.update({}, { $set: { name: "Gravy" } });
      assert.equal((await rows("teams").findOne()).players_count, 1);
      assert.deepEqual((await rows("players").findOne({ _id })).club, { _id: uuid, name: "Gravy" });
    });
  });
});
