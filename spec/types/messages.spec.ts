// What a user reads in the editor: the errors for the commonest mistakes, and the types under the pointer.
import assert from "node:assert/strict";
import { join } from "node:path";
import ts from "typescript";
import { CASES, COMPILE_TIMEOUT, userProgram } from "./compiler";

const PRELUDE = `
  import { connect, Model } from "poutine";
  class User extends Model.define(
    "users",
    { name: { type: String, required: true }, age: Number, tags: [String], address: { city: String } },
    { timestamps: true, scopes: { adults: (users) => users.where({ age: { $gte: 18 } }) } },
  ) {}
  interface Post { title: string; views: number }
  const posts = connect().collection<Post>("posts");
  const user = new User({ name: "a" });`;

const each = (calls: string, args: string) => calls.split(" ").map((call) => `${call}(${args})`);

/** Each mistake, with the field that it is about and the calls that make it. */
const MISTAKES: [mistake: string, field: string, calls: string[]][] = [
  [
    "a misspelt field in a filter",
    "nmae",
    [
      ...each("User.where User.find User.one User.all User.count User.exists User.remove", `{ nmae: "a" }`),
      ...each("User.adults().where posts.where posts.find posts.one posts.all posts.count", `{ nmae: "a" }`),
      ...each("User.one User.all User.count posts.one posts.all", `{ nmae: "a" }, { limit: 1 }`),
      ...each("User.update User.updateAll User.modify posts.update", `{ nmae: "a" }, { $set: {} }`),
      `User.where({ $or: [{ nmae: "a" }] })`,
    ],
  ],
  [
    "a misspelt field in a new row",
    "aeg",
    [
      `User.create({ name: "a", aeg: 1 })`,
      `User.create([{ name: "a", aeg: 1 }])`,
      `User.create({ name: "a", aeg: 1 }, { timeout: 1 })`,
      `connect().collection(User).create({ name: "a", aeg: 1 })`,
      `new User({ name: "a", aeg: 1 })`,
      `user.update({ aeg: 1 })`,
      `posts.save({ title: "a", views: 1, aeg: 1 })`,
    ],
  ],
  [
    "a misspelt field in $set",
    "aeg",
    [
      ...each("User.update User.updateAll User.upsert User.modify posts.update", `{}, { $set: { aeg: 1 } }`),
      ...each("User.update posts.update", `{}, { $set: { aeg: 1 } }, { multi: true }`),
      ...each("User.adults().update User.adults().updateAll posts.find().modify", `{ $set: { aeg: 1 } }`),
    ],
  ],
  [
    "a value of the wrong type in a filter",
    "age",
    each("User.where User.adults().where User.find User.one User.count", `{ age: "1" }`),
  ],
  [
    "a value of the wrong type in a write",
    "age",
    [
      `User.create({ name: "a", age: "1" })`,
      `User.create([{ name: "a", age: "1" }])`,
      `User.update({}, { $set: { age: "1" } })`,
    ],
  ],
  [
    "a wrong value for a required field",
    "name",
    [`User.create({ name: 1 })`, `User.update({}, { $set: { name: 1 } })`],
  ],
  ["a wrong value at a path", "address.city", [`User.update({}, { $set: { "address.city": 1 } })`]],
  [
    "a missing required field",
    "name",
    [`User.create({ age: 1 })`, `User.create([{ age: 1 }])`, `new User({ age: 1 })`],
  ],
  ["a missing field of a plain row", "views", each("posts.save", `{ title: "a" }`)],
];

const HOVERS = {
  "await User.one()": "User | null",
  'await User.create({ name: "a" })': "User",
  "await User.adults().all()": "User[]",
  "User.adults().limit(1)": "ModelScope<typeof User>",
  "User.find({ age: 1 })": "ModelScope<typeof User>",
  "user.address": "{ city?: string | undefined; } | undefined",
  "User.lean()": "LeanScope<typeof User>",
  "posts.where({ views: 1 })": "Scope<Post, Post & { _id: ObjectId; }, never>",
  "await posts.one()": "(Post & { _id: ObjectId; }) | null",
  'await posts.fields("title").all()': "{ title: string; _id: ObjectId; }[]",
};

describe("the compiler", function () {
  this.timeout(COMPILE_TIMEOUT);
  const calls = MISTAKES.flatMap(([, , calls]) => calls);
  const expressions = [...new Set([...calls, ...Object.keys(HOVERS)])];
  let program: ts.Program, file: ts.SourceFile;

  before(() => {
    const path = join(CASES, "messages.ts").replaceAll("\\", "/");
    const source = `${PRELUDE}\n${expressions.map((expression) => `async () => ${expression};`).join("\n")}`;
    program = userProgram([path], new Map([[path, source]]));
    file = program.getSourceFile(path);
  });
  after(() => void (program = file = undefined));

  function nodeOf(expression: string) {
    const statement = file.statements.at(expressions.indexOf(expression) - expressions.length);
    return ((statement as ts.ExpressionStatement).expression as ts.ArrowFunction).body;
  }

  function errorOf(call: string) {
    const { pos, end } = nodeOf(call);
    const errors = program.getSemanticDiagnostics(file).filter(({ start }) => start >= pos && start < end);
    assert.equal(errors.length, 1, call);
    return ts.flattenDiagnosticMessageText(errors[0].messageText, "\n").split("\n");
  }

  for (const [mistake, field, calls] of MISTAKES) {
    it(`names the field within two lines for ${mistake}`, () => {
      for (const call of calls) {
        const lines = errorOf(call);
        const shown = `${call}\n${lines.join("\n")}`;
        // In quotes, or in the argument as it was written: the expected type lists every field.
        assert.match(
          lines.slice(0, 2).join("\n"),
          new RegExp(`'${field}'|<"${field}"|^Argument of type '[^']* ${field}:`),
          shown,
        );
        assert.doesNotMatch(shown, /overload/);
      }
    });
  }

  it("shows scopes and rows in the user's own words", () => {
    const checker = program.getTypeChecker();
    const flags = ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;
    const hover = (code: string) => checker.typeToString(checker.getTypeAtLocation(nodeOf(code)), undefined, flags);
    assert.deepEqual(Object.fromEntries(Object.keys(HOVERS).map((code) => [code, hover(code)])), HOVERS);
  });
});
