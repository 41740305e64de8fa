import assert from "node:assert/strict";
import { belongsTo, hasMany, Model, ObjectId, persist } from "../../lib";
import { useDatabase } from "../support";

describe("habits from Mongoose, and other first mistakes", () => {
  useDatabase();
  const define = (fields) => Model.define("things", fields);
  const refused = (call, message) => assert.throws(call, { name: "ConfigError", message });
  class User extends Model.define("users", { name: String }) {}
  class Post extends Model.define("posts", { title: String, author_id: ObjectId }) {
    get author() {
      return belongsTo(this, User, "author_id");
    }
    get shout() {
      return this.title.toUpperCase();
    }
  }

  it("takes Date.now as the default of a date, but no number from a caller", async () => {
    const Thing = define({ at: { type: Date, default: Date.now }, due: { type: Date, default: () => 5 } });
    const start = Date.now();
    await Thing.create({});
    await Thing.upsert({ _id: new ObjectId() }, { $set: { due: new Date(5) } });
    const things = await Thing.all();
    assert.equal(things.length, 2);
    for (const { at, due } of things) assert.ok(at.getTime() >= start && due.getTime() === 5);
    await assert.rejects(Thing.create({ at: 5 }), { name: "ValidationError" });
  });

  it("refuses a class as a default", () => {
    refused(() => define({ at: { type: Date, default: Date } }), /Use Date\.now/);
    refused(() => define({ key: { type: ObjectId, default: ObjectId } }), /\(\) => new ObjectId\(\)/);
  });

  it("says what does the job of a Mongoose option", () => {
    for (const [options, instead] of [
      [{ ref: "User" }, /"ref".*belongsTo/],
      [{ set: () => 1 }, /"set".*setter/],
      [{ maxLength: 3 }, /"maxLength"\. Use max\./],
    ])
      refused(() => define({ a: { type: String, ...options } }), instead);
    assert.deepEqual(define({ a: { ref: String, set: Number } }).fields.a.fields.names, ["ref", "set"]);
  });

  it("says why a getter or an operator is no value", async () => {
    await assert.rejects(Post.create({ author: new User(), shout: "A", $set: {} }), {
      errors: {
        author: ['has only a getter, so it cannot be set. Did you mean "author_id"?'],
        shout: ["has only a getter, so it cannot be set. Leave it out."],
        $set: ["is an operator, but an instance takes values. Give it to the class's update."],
      },
    });
  });

  it("names the fix for a relation or a copy that is declared wrongly", () => {
    refused(() => hasMany(new User(), Post), /name of a field of Post third, but got undefined/);
    refused(() => Post.embeds(User, { at: "author", fields: ["name"] }), /Give "at" another name/);
    assert.throws(() => User.include("posts"), /One is a getter/);
    refused(() => persist(User, { collection: "users" }), /A model is stored without it/);
  });

  it("ignores no argument of a declaration", () => {
    const Thing = define({ name: String });
    refused(() => Thing.validate(() => {}, "is wrong"), /The call is validate\(\(instance, check\)/);
    refused(() => Thing.afterLoad(() => {}, { name: "x" }), /Too many arguments/);
    refused(() => Thing.field("age", Number, true), /options as an object/);
    assert.equal(Thing.fields.age, undefined);
  });
});
