import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import mongoose9 from "mongoose";
import mongoose8 from "mongoose8";
import { connect } from "../../lib";
import { convertModels } from "../../lib/cli/import";
import { folderWith, ROOT, START_TIMEOUT, useDatabase } from "../support";
import { assertCompiles, load, poutine, summaryOf } from "./generated";
import { defineApp } from "./mongoose-app";

const converted = (library) => convertModels(Object.values(defineApp(library).models));

describe("poutine import", function () {
  this.timeout(START_TIMEOUT);

  it("writes a model as a person would", () => {
    assert.equal(
      converted(mongoose9).files["person.ts"],
      `import { belongsTo, hasMany, Model, ObjectId } from "poutine";
import { Story } from "./story.js";

export class Person extends Model.define(
  "people",
  {
    // TODO: The custom message for required was left out.
    email: { type: String, required: true, match: /@/, lowercase: true, trim: true, unique: true },
    password: { type: String, min: 8, max: 99, select: false },
    // TODO: The custom message for max was left out.
    nick: { type: String, max: 20, unique: true, sparse: true },
    // TODO: The custom message for enum was left out.
    role: { type: String, enum: ["member", "admin"], default: "member" },
    address: { city: { type: String, index: true }, type: { type: String } },
    favourite: ObjectId,
  },
  { mongoose: true, undeclared: "drop", timestamps: true },
) {
  get stories() {
    return hasMany(this, Story, "author");
  }

  get latest() {
    return hasMany(this, Story, "author").where({ live: true }).sort({ made: -1 }).limit(2);
  }

  override get favourite() {
    return belongsTo(this, Story, "favourite");
  }
}
`,
    );
  });

  it("reads a typeKey, a date's bound as text, and a default that was meant for the array", () => {
    const mongoose = new mongoose9.Mongoose();
    const fields = { at: { $type: Date, min: "2020-01-01" }, ids: [{ $type: "ObjectId", default: [] }] };
    const { files, notes } = convertModels([mongoose.model("Trip", new mongoose.Schema(fields, { typeKey: "$type" }))]);
    assert.deepEqual(notes, []);
    assert.match(files["trip.ts"], /min: new Date\("2020-01-01T00:00:00.000Z"\) \},\s+ids: \[ObjectId\],/);
  });

  it("moves a select: false from inside a Map's values to the Map, and says so", async () => {
    const mongoose = new mongoose9.Mongoose();
    const login = new mongoose.Schema({ name: String, keys: [{ secret: { type: String, select: false } }] });
    const generated = convertModels([
      mongoose.model("User", new mongoose.Schema({ logins: { type: Map, of: login } })),
    ]);
    assert.match(summaryOf(generated), /^User.logins: "secret" had select: false.* the whole Map/);
    const { User } = await load(generated.files);
    assert.equal(new User({ logins: { mail: { keys: [{ secret: "a" }] } } }).toJSON().logins, undefined);
  });

  it("moves a select: false to a field that is declared to hold anything", () => {
    const mongoose = new mongoose9.Mongoose();
    const token = { type: String, select: false };
    const loose = new mongoose.Schema({ token }, { strict: false });
    const fields = { oauth: loose, apps: [loose], odd: { $odd: String, token } };
    const generated = convertModels([mongoose.model("User", new mongoose.Schema(fields))]);
    for (const name of Object.keys(fields))
      assert.match(generated.files["user.ts"], new RegExp(`${name}: \\{ type: (Object|Array), select: false`));
    assert.match(summaryOf(generated), /A path inside it had select: false/);
  });

  it("gives a variant only the fields that it adds", () => {
    const { files, models } = converted(mongoose9);
    assert.match(files["event.ts"], /class Visit extends Event\.extend\(\{ page: String \}\)/);
    assert.deepEqual(models, ["Person", "Story", "Event", "Click", "Visit", "MapModel", "Log", "Reading"]);
  });

  it("writes the same for Mongoose 8 and 9, and that compiles strictly", () => {
    assert.deepEqual(converted(mongoose8), converted(mongoose9));
    assertCompiles(converted(mongoose9).files);
  });

  it("has a comment and a line of the summary for all that it leaves, and none for Mongoose's own code", () => {
    const generated = converted(mongoose9);
    const summary = summaryOf(generated);
    const LEFT = [
      /Story: The hook pre\("save"\) was left out\./,
      /Story: The method publish/,
      /Story: The static popular/,
      /Story: The virtual length/,
      /Story: The plugin owned/,
      /Story: The schema's option toJSON/,
      /Story.t: Has only its alias "title"/,
      /Story.changes: Is called changesField/,
      /Story.ghost: .*"Ghost" was not loaded/,
      /Story.slug: A validator/,
      /Story.slug: A setter/,
      /Story.slug: The function in default/,
      /Story.reason: The function in required/,
      /Story.reason: The option "require"/,
      /Story.reason: The option max .* ignores/,
      /Story.notes.updatedAt: /,
      /Story.pinned.updatedAt: /,
      /Story.tree.children: Its schema contains itself/,
    ];
    for (const line of LEFT) assert.match(summary, line);
    assert.equal(generated.notes.filter(({ where }) => !where.startsWith("Person")).length, LEFT.length, summary);
    assert.equal(Object.values(generated.files).join().match(/TODO/g)?.length, generated.notes.length);
  });

  for (const [title, library, needs] of [
    ["Mongoose 9", mongoose9, {}],
    ["Mongoose 8, through a router", mongoose8, { cluster: true }],
  ] as const)
    describe(`on the database of ${title}`, () => {
      const test = useDatabase(needs);

      it("leaves sync nothing to do, stores the same rows, and follows the refs", async () => {
        const mongoose = defineApp(library);
        const { files } = convertModels(Object.values(mongoose.models));
        await mongoose.connect(test.uri);
        try {
          await Promise.all(Object.values(mongoose.models).map((model) => model.init()));
          const { Person, Story, Event, Click, Wait, ...rest } = await load(files);
          const all = [Person, Story, Event, rest.MapModel, rest.Log, rest.Reading];
          assert.deepEqual(await connect().sync(all, { dryRun: true, drop: true }), []);

          const ann = await mongoose.models.Person.create({ email: "Ann@example.com", password: "curds and gravy" });
          const values = {
            ...{ title: "Curds", live: true, slug: "curds", author: ann._id, editor_id: ann._id, fans: [ann._id] },
            ...{ about: ann._id, aboutModel: "Person", notes: [{ by: ann._id }], pinned: { text: "a" } },
            ...{ points: [{ x: 1 }], byLanguage: { fr: { text: "b" } } },
          };
          const { _id } = await mongoose.models.Story.create(values);
          await Story.create(values);
          const shapeOf = (row) => JSON.parse(JSON.stringify(row).replace(/"[\da-f]{24}"|"\d{4}-[^"]+"/g, "0"));
          const [theirs, ours] = await test.native.collection("stories").find().toArray();
          assert.deepEqual(shapeOf(ours), shapeOf(theirs));

          const names = ["author", "editor", "fans", "about", "notesBy"];
          const story = await Story.include(...names).byId(_id.toString());
          for (const name of names) assert.equal([story[name].loaded].flat()[0].email, "ann@example.com", name);
          assert.equal(story.author.loaded.password, undefined);
          assert.equal(await story.author.loaded.latest.count(), 2);

          await mongoose.models.Click.create({ url: "/", steps: [{ kind: "Wait", seconds: 1 }] });
          const event = await Event.one();
          assert.ok(event instanceof Click && event.steps[0] instanceof Wait);
        } finally {
          await mongoose.disconnect();
        }
      });
    });

  describe("as a command", () => {
    const project = (files) => {
      const folder = folderWith(files);
      symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
      return folder;
    };

    it("loads CommonJS, ES modules and TypeScript, and never connects", async () => {
      let connections = 0;
      const server = createServer((socket) => void (connections++, socket.destroy())).listen(0, "127.0.0.1");
      await once(server, "listening");
      const uri = `mongodb://127.0.0.1:${server.address().port}/shop`;
      const cwd = project({
        "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
        "src/a.cjs": `const m = require("mongoose8"); console.log("hello");
          m.createConnection("${uri}").model("Audit", new m.Schema({ at: Date }));`,
        "src/b.mjs": `import m from "mongoose"; await m.connect("${uri}");
          export default m.model("Box", new m.Schema({ size: Number }));`,
        "src/c.ts": `import { model, Schema } from "mongoose"; import Box from "@/b.mjs";
          export const Crate = model<{ box: unknown }>("Crate", new Schema({ box: { type: Schema.ObjectId, ref: Box } }));
          export const spare = new Schema({ a: String });`,
        "src/d.js": `module.exports = (db) => db.model("Later", {});`,
      });
      try {
        const { stdout, stderr } = await poutine("import --mongoose src --out out --json", cwd);
        const result = JSON.parse(stdout);
        assert.deepEqual([result.models, connections], [["Audit", "Box", "Crate"], 0], stderr);
        assert.match(
          summaryOf(result),
          /^Audit: .*connection.*\nc\.ts: Exports a schema.*\nd\.js: Exports a function.*$/,
        );
        assert.match(readFileSync(join(cwd, "out/crate.ts"), "utf8"), /belongsTo\(this, Box, "box"\)/);
      } finally {
        server.close();
      }
    });

    it("names a module that does not load, and writes nothing", async () => {
      const good = `const m = require("mongoose"); m.model("Post", new m.Schema({}));`;
      const cwd = project({
        "throws/a.js": good,
        "throws/b.js": `${good} throw new Error("No secret is set");`,
        "exits.js": "process.exit(0);",
        "waits.mjs": "await new Promise(() => {});",
        "none.js": "",
        "post.ts": good,
      });
      const MISTAKES = {
        "--mongoose throws --out out": /b\.js could not be loaded: No secret is set/,
        "--mongoose exits.js --out out": /exits\.js could not be loaded: it called process\.exit/,
        "--mongoose waits.mjs --out out": /waits\.mjs could not be loaded: it waits/,
        "--mongoose none.js --out out": /defines no Mongoose model/,
        "--mongoose post.ts --out . --force": /one of the files to import from/,
      };
      for (const [flags, message] of Object.entries(MISTAKES)) {
        const { code, stderr } = await poutine(`import ${flags}`, cwd);
        assert.deepEqual([code, existsSync(join(cwd, "out"))], [1, false], flags);
        assert.match(stderr, message);
      }
    });
  });
});
