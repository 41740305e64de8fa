import assert from "node:assert/strict";
import { connect, Model, persist } from "../../lib";
import { failureOf } from "../pool/helpers";
import { assertUnknown, IMPATIENT, useRelay } from "./helpers";

describe("an object whose write has an unknown outcome", () => {
  const setup = useRelay({ replicaSet: true });
  const { test } = setup;
  const stored = () => test.native.collection("users").find().toArray();
  let User;
  let created: number;
  beforeEach(async () => {
    created = 0;
    User = Model.define(
      "users",
      { name: String, password: String, token: String, tags: [String] },
      { timestamps: true },
    );
    User.before("save", (user) => void (user.changed("password") && (user.password = `#${user.password}`)));
    User.before("create", (user) => void (user.token = "made"));
    User.after("create", () => void created++);
    await test.native.createCollection("users");
    await setup.reconnect(IMPATIENT);
  });

  async function cutOff(command: string, when: "before" | "after", write: () => Promise<unknown>) {
    void setup.relay.cut(command, { when, stayAway: true });
    assertUnknown(await failureOf(write()));
    const sessions = setup.relay.commands.flatMap(({ body }) => (body.startTransaction ? [body.lsid] : []));
    if (sessions.length > 0) await test.client.db("admin").command({ killSessions: sessions });
    await setup.comeBack();
  }
  const inTransaction = (work) => () => connect().transaction(work, { timeout: 1 });

  it("stores the edits that were taken back, even after a second save that was never applied", async () => {
    const Place = Model.define("places", {
      name: String,
      note: String,
      tags: [String],
      at: { city: String, zip: String },
    });
    const place = await Place.create({ name: "a", tags: ["x"], at: { city: "Laval" } });
    const before = await Place.lean().all();
    Object.assign(place, { name: "b", note: "new" });
    Object.assign(place.at, { city: "Lévis", zip: "G6V" });
    place.tags.push("y");
    await cutOff("update", "after", () => place.save());
    Object.assign(place, { name: "a", note: undefined });
    Object.assign(place.at, { city: "Laval", zip: undefined });
    place.tags.pop();
    await cutOff("update", "before", () => place.save());
    await place.save();
    assert.deepEqual(await Place.lean().all(), before);
  });

  for (const when of ["before", "after"] as const) {
    it(`is stored once by its next save, with its hooks' work done once, after a cut ${when} its insert`, async () => {
      const user = new User({ name: "a", password: "p" });
      await cutOff("insert", when, () => user.save());
      user.name = "b";
      await user.save();
      const [{ name, password, token, created_at }, more] = await stored();
      assert.deepEqual([name, password, token, more, created, user.isNew], ["b", "#p", "made", undefined, 1, false]);
      assert.deepEqual(user.created_at, created_at);
    });

    it(`is right after its transaction is repeated, which was cut ${when} the commit`, async () => {
      const [old, young] = [await User.create({ tags: ["a"] }), new User({ password: "p", tags: [] })];
      old.tags.push("b");
      const work = async () => {
        await old.save();
        await young.save();
        if (young.tags.length === 0) young.tags.push("c");
        await young.save();
      };
      await cutOff("commitTransaction", when, inTransaction(work));
      await work();
      assert.deepEqual(
        (await stored()).map(({ tags, password }) => [tags, password]),
        [
          [["a", "b"], undefined],
          [["c"], "#p"],
        ],
      );
    });

    it(`is stored once if it is of a persisted class, after a cut ${when} its insert`, async () => {
      class Person {
        name = "a";
      }
      persist(Person, { collection: "users" });
      const person = new Person();
      await cutOff("insert", when, () => connect().save(person));
      person.name = "b";
      await connect().save(person);
      assert.deepEqual(
        (await stored()).map(({ name }) => name),
        ["b"],
      );
    });
  }

  it("can be removed, if its insert took effect", async () => {
    const user = new User({});
    await cutOff("insert", "after", () => user.save());
    await user.remove();
    assert.deepEqual(await stored(), []);
  });

  it("takes a row under its caller's id for its own only if that is as it was sent", async () => {
    const Tag = Model.define("users", { _id: String, name: String });
    const [mine, late] = [new Tag({ _id: "a", name: "mine" }), new Tag({ _id: "a", name: "late" })];
    for (const tag of [mine, late]) await cutOff("insert", "after", () => tag.save());
    await mine.save();
    await assert.rejects(late.save(), { name: "ValidationError" });
    assert.deepEqual([mine.isNew, late.isNew, await Tag.find().map("name")], [false, true, ["mine"]]);
  });
});
