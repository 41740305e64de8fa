import assert from "node:assert/strict";
import { belongsTo, connect, Decimal128, Double, hasMany, Long, Model, ObjectId, UUID } from "../../../../lib";
import { joinKey } from "../../../../lib/values/join-key";
import { useDatabase } from "../../../support";
import { useTenants } from "../../../tenants/helpers";

function club(id, key, { path = "team_id", by = undefined } = {}) {
  class Team extends Model.define("teams", { _id: id, code: { type: String, lowercase: true } }) {
    get members() {
      return hasMany(this, Member, path, { by });
    }
  }
  class Member extends Model.define("members", { name: String, team_id: key }) {
    get team() {
      return belongsTo(this, Team, path, { by });
    }
  }
  return { Team, Member };
}

describe("keys", () => {
  const test = useDatabase();

  /** The members that have a team, once it is known that a load, `include` and `whereHasNo` agree on them. */
  async function joined(Member) {
    const loaded = [];
    for (const member of await Member.asc("name").all()) if (await member.team.one()) loaded.push(member.name);
    const included = (await Member.asc("name").include("team").all()).filter(({ team }) => team.loaded);
    assert.deepEqual(
      included.map(({ name }) => name),
      loaded,
    );
    await Member.whereHasNo("team").remove();
    assert.deepEqual(await Member.asc("name").map("name"), loaded);
    return loaded;
  }

  it("that are the text of a UUID keep their rows from whereHasNo", async () => {
    const { Team, Member } = club(UUID, String);
    const text = String((await Team.create({ _id: new UUID("3b241101-e2bb-4255-8caf-4136c566a962") }))._id);
    const keys = { lower: text, upper: text.toUpperCase(), mixed: text.replace("b", "B"), other: String(new UUID()) };
    await Member.create(Object.entries(keys).map(([name, team_id]) => ({ name, team_id })));
    assert.deepEqual(await joined(Member), ["lower", "upper"]);
  });

  it("that are stored in another type than the declared one keep their rows too", async () => {
    const { Team, Member } = club(ObjectId, ObjectId);
    const team = await Team.create({});
    const keys = { own: team._id, text: team.id, number: 5 };
    await connect().insert(
      "members",
      Object.entries(keys).map(([name, team_id]) => ({ name, team_id })),
    );
    assert.deepEqual(await joined(Member), ["own", "text"]);
  });

  it("that only a normalizer joins keep their rows too", async () => {
    const { Team, Member } = club(ObjectId, String, { by: "code" });
    await Team.create({ code: "Reds" });
    await Member.create(["ReDs", "reds", "blues"].map((name) => ({ name, team_id: name })));
    assert.deepEqual(await joined(Member), ["ReDs", "reds"]);
  });

  it("are not written where they would name another row", async () => {
    const { Team, Member } = club(String, Number);
    const [odd] = await Team.create([{ _id: "1.0" }, { _id: "1" }]);
    const refusal = { name: "QueryError", message: /"team_id" of Member cannot hold the "_id" of this Team/ };
    assert.throws(() => new Member().team.set(odd), refusal);
    await assert.rejects(odd.members.create({}), refusal);
  });

  it("join a compound id that is stored in another order", async () => {
    const parts = { type: { org: Number, n: Number } };
    const { Member } = club(parts, parts);
    await test.native.collection("teams").insertOne({ _id: { n: 1, org: Long.fromNumber(7) } });
    await Member.create([1, 2].map((n) => ({ name: `${n}`, team_id: { org: 7, n } })));
    assert.deepEqual(await joined(Member), ["1"]);
  });

  it("are added to a list of compound ids by create, beside the others", async () => {
    const parts = { type: { org: Number, n: Number } };
    const { Team } = club(parts, [parts]);
    const [own, other] = [1, 2].map((n) => ({ org: 7, n }));
    const team = await Team.create({ _id: own });
    assert.deepEqual((await team.members.create({ team_id: [other, own] })).team_id, [other, own]);
  });

  it("are found by an upsert in any spelling", async () => {
    const { Team, Member } = club(UUID, String);
    const team = await Team.create({});
    await Member.create({ name: "a", team_id: team.id.toUpperCase().replaceAll("-", "") });
    assert.equal((await team.members.upsert({ $set: { name: "b" } })).matched, 1);
    assert.deepEqual(await Member.map("name"), ["b"]);
  });

  it("are the same number just where the server finds one by the other", async () => {
    const decimals = ["1", "1.00", "10E-1", "0.5", "0.1", "0.10", "-0", "1E+3", "1152921504606846976", "1E-7"];
    const numbers = [1, 0.5, 0.1, 0, 1000, 2 ** 60, 1e-7, -1, new Double(1), 2n ** 60n, 2n ** 60n + 1n];
    const values = [...decimals.map((text) => Decimal128.fromString(text)), ...numbers];
    const rows = test.native.collection("numbers");
    await rows.insertMany(values.map((value, _id) => ({ _id, value })));
    for (const value of values) {
      const same = [...values.keys()].filter((place) => joinKey(values[place]) === joinKey(value));
      assert.deepEqual(await rows.distinct("_id", { value }), same, String(value));
    }
  });

  describe("that could join no row are a ConfigError:", () => {
    const Team = () => Model.define("teams", { _id: ObjectId });
    const relate = (fields, relation) => () => relation(new (Model.define("members", fields))());
    const CASES = {
      "a Map": [{ slots: { type: Map, of: ObjectId } }, ["slots"], /names one entry/],
      "a field of each entry": [{ slots: { type: Map, of: { id: ObjectId } } }, ["slots.id"], /names one entry/],
      "an object": [{ by: { id: ObjectId } }, ["by"], /the path of the id inside it/],
      "another type": [{ n: Number }, ["n"], /"n" of .* \(number\) can never hold "_id" of .* \(objectId\)/],
      "a position": [{ ids: [ObjectId] }, ["ids.0"], /has a position/],
      "a type in each item": [{ items: [{ ref: ObjectId, kind: String }] }, ["items.ref", "items.kind"], /in an array/],
      "a type that is no text": [{ ref: ObjectId, kind: Number }, ["ref", "kind"], /none of the names team/],
    };
    for (const [title, [fields, [key, type], message]] of Object.entries(CASES)) {
      it(title, () => {
        const relation = (row) =>
          type ? belongsTo(row, { team: Team() }, key, { type }) : belongsTo(row, Team(), key);
        assert.throws(relate(fields, relation), { name: "ConfigError", message });
      });
    }

    it("but a hasMany still loads by a position", async () => {
      const { Team, Member } = club(ObjectId, [ObjectId], { path: "team_id.0" });
      const teams = await Team.create([{}, {}]);
      await Member.create({ team_id: teams.map(({ _id }) => _id) });
      assert.deepEqual(await Promise.all(teams.map(({ members }) => members.count())), [1, 0]);
      for (const call of ["include", "whereHas"])
        assert.throws(() => Team[call]("members"), { name: "ConfigError", message: /has a position/ });
    });
  });

  describe("of another tenant's instance", () => {
    const tenants = useTenants(test, 2);

    it("are refused by set, add and drop, and taken in its own database", async () => {
      class User extends Model.define("users", { login: String }) {}
      class Tie extends Model.define("ties", { post_id: ObjectId, user_id: ObjectId }) {}
      class Post extends Model.define("posts", { user_id: ObjectId, login: String, kind: String }) {
        get user() {
          return belongsTo(this, User, "user_id");
        }
        get named() {
          return belongsTo(this, User, "login", { by: "login" });
        }
        get target() {
          return belongsTo(this, { post: Post, user: User }, "user_id", { type: "kind" });
        }
        get readers() {
          return hasMany(this, User, { through: Tie, from: "post_id", to: "user_id" });
        }
      }
      const [inA, inB] = tenants.names.map((name) => (work) => connect().withDatabase(name, work));
      const [ann, own] = await inA(() => Promise.all([User.create({ login: "ann" }), Post.create({})]));
      const other = await inB(() => Post.create({}));
      const refusal = { name: "QueryError", message: /This User belongs to the database ".*tenant0"/ };

      for (const name of ["user", "named", "target"]) {
        inB(() => assert.throws(() => new Post()[name].set(ann), refusal));
        inA(() => assert.throws(() => other[name].set(ann), refusal));
        inB(() => own[name].set(ann));
      }
      for (const call of ["add", "drop"]) await inB(() => assert.rejects(other.readers[call](ann), refusal));
      await inB(() => own.readers.add(ann));
      assert.deepEqual([other.changed(), own.user_id], [false, ann._id]);
      assert.deepEqual([await inA(() => Tie.count()), await inB(() => Tie.count())], [1, 0]);
    });
  });
});

describe("a key to a model that leaves its numeric _id undeclared", () => {
  const test = useDatabase();

  it("joins in every direction", async () => {
    class User extends Model.define("users", { name: String }) {
      get posts() {
        return hasMany(this, Post, "user_id");
      }
    }
    class Post extends Model.define("posts", { user_id: Number }) {
      get user() {
        return belongsTo(this, User, "user_id");
      }
    }
    Post.counterCache(User, { key: "user_id" }).dependsOn(User, { key: "user_id", onRemove: "cascade" });
    await test.native.collection("users").insertOne({ _id: 1, name: "Ann" });
    const post = await (await User.one()).posts.create({});

    assert.equal((await post.user.one()).posts_count, 1);
    assert.equal((await User.include("posts").one()).posts.loaded.length, 1);
    assert.equal((await Post.include("user").one()).user.loaded.name, "Ann");
    assert.deepEqual([await User.whereHas("posts").count(), await Post.whereHasNo("user").count()], [1, 0]);
    await User.remove({ name: "Ann" });
    assert.equal(await Post.count(), 0);
  });
});
